/** The two kinds of file that are written once, whole, and never changed. */
import { encodeLines, header, LineReader, SECTOR_BYTES } from './lines.js';
import type { Encoded, Format } from './lines.js';

/** A leaf is a list of values. Whichever file refers to it also keeps its checksum. */
export function encodeLeaf(format: Format, values: readonly object[]): Encoded {
  return encodeLines([header(format), ...values.map((value) => JSON.stringify(value))]);
}

/** Without `checksum`, a file that was cut between two lines, or swapped for another, passes. */
export function decodeLeaf<T>(format: Format, lines: LineReader, checksum?: number): T[] {
  lines.header(format);
  const values: T[] = [];
  while (!lines.atEnd) values.push(lines.next());
  if (checksum !== undefined && lines.checksum !== checksum) {
    throw lines.damaged('it is cut short, or holds the contents of another file');
  }
  return values;
}

/**
 * A root is one value that nothing else vouches for. Padding puts its last line in a later sector
 * than its first, so that a misplaced sector cannot turn it into another valid root.
 */
export function encodeRoot(format: Format, value: object): Buffer {
  return encodeLines([header(format), JSON.stringify(value).padEnd(SECTOR_BYTES), '"end"']).bytes;
}

export function decodeRoot<T>(format: Format, lines: LineReader): T {
  lines.header(format);
  const value = lines.next<T>();
  lines.next();
  if (!lines.atEnd) throw lines.damaged('it goes on past its last line');
  return value;
}
