/** The two kinds of file that are written once, whole, and never changed. */
import { Decoder, Encoder, header, SECTOR_BYTES, type Format, type Stream } from './lines.js';
import { piecesOf } from './pieces.js';

/** A leaf is a list of values. Whichever file refers to it also keeps its checksum. */
export function encodeLeaf(format: Format, values: readonly object[]): Encoder {
  return new Encoder(textsOf(values, header(format)));
}

export function* textsOf(values: readonly object[], ...first: string[]): Generator<string> {
  yield* first;
  for (const value of values) yield* piecesOf(value);
}

export class LeafDecoder<T> {
  readonly lines: Decoder;
  #values: T[] | undefined;

  /** `keep` gets each value as soon as it is read, and gives what to hold in its place. */
  constructor(
    private readonly format: Format,
    file: string,
    private readonly keep: (value: T) => T = (value) => value,
  ) {
    this.lines = new Decoder(file);
  }

  add(chunk: Uint8Array): void {
    for (const value of this.lines.values(chunk)) {
      if (this.#values) this.#values.push(this.keep(value as T));
      else {
        this.lines.header(this.format, value);
        this.#values = [];
      }
    }
  }

  /** Without `checksum`, a file that was cut between two lines, or swapped for another, passes. */
  finish(checksum?: number): T[] {
    const { lines } = this;
    if (!this.#values || lines.offset < lines.end) throw lines.brokenOff();
    if (checksum !== undefined && lines.checksum !== checksum) {
      throw lines.damaged('it is cut short, or holds the contents of another file');
    }
    return this.#values;
  }
}

export async function readLeaf<T>(
  format: Format,
  { file, chunks }: Stream,
  checksum?: number,
  keep?: (value: T) => T,
): Promise<{ values: T[]; lines: Decoder }> {
  const leaf = new LeafDecoder(format, file, keep);
  for await (const chunk of chunks) leaf.add(chunk);
  return { values: leaf.finish(checksum), lines: leaf.lines };
}

/**
 * A root is one value that nothing else vouches for. Padding puts its last line in a later sector
 * than its first, so that a misplaced sector cannot turn it into another valid root.
 */
export function encodeRoot(format: Format, value: object): Encoder {
  return new Encoder([header(format), JSON.stringify(value).padEnd(SECTOR_BYTES), '"end"']);
}

export async function readRoot<T>(format: Format, stream: Stream): Promise<T> {
  const { values, lines } = await readLeaf<T>(format, stream);
  if (values.length !== 2) throw lines.brokenOff();
  return values[0]!;
}
