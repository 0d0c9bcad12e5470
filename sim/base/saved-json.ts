/** Reads the JSON files that powercut writes, and says plainly what is wrong with one. */
import { readFileSync, statSync } from 'node:fs';
import { z } from 'zod';
import { describeError } from './describe.js';
import { InconclusiveError } from './inconclusive.js';

/** `z.object`, but the comments on its fields also reach the `.d.ts` files, and so a user's editor. */
export function documented<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape> {
  return z.object(shape) as z.ZodObject<Shape>;
}

type ReadonlyThroughout<T> = { readonly [Key in keyof T]: ReadonlyThroughout<T[Key]> };

/** The type of the data that a schema describes, read-only at every depth. */
export type DataOf<Schema extends z.ZodType> = ReadonlyThroughout<z.infer<Schema>>;

export interface SavedKind {
  readonly name: string;
  /** The newest format that this release can read. */
  readonly format: number;
  readonly maxBytes: number;
  /** What to do about a file that is missing or damaged. */
  readonly cure: string;
}

export function readSaved<T>(file: string, kind: SavedKind, schema: z.ZodType<T>): T {
  const stats = parseSaved(file, kind, () => statSync(file, { throwIfNoEntry: false }));
  if (!stats?.isFile()) throw new InconclusiveError(`There is no ${kind.name} ${file}.`, kind.cure);
  const data: unknown = parseSaved(file, kind, () => {
    if (stats.size > kind.maxBytes)
      throw new RangeError(`it is larger than ${kind.maxBytes} bytes`);
    return JSON.parse(decode(readFileSync(file)));
  });
  const format: unknown = Object(data).format;
  if (typeof format === 'number' && format > kind.format) {
    throw new InconclusiveError(
      `${file} is a ${kind.name} of format ${format}, and this powercut reads up to format ${kind.format}.`,
      'Upgrade powercut.',
    );
  }
  return parseSaved(file, kind, () => schema.parse(data));
}

/** Runs a parser on part of a file, and reports what it throws as damage to that file. */
export function parseSaved<T>(file: string, kind: SavedKind, parse: () => T): T {
  try {
    return parse();
  } catch (cause) {
    const issue = cause instanceof z.ZodError ? cause.issues[0] : undefined;
    const detail = issue
      ? `${issue.path.join('.') || 'the whole'}: ${issue.message}`
      : describeError(cause);
    throw new InconclusiveError(
      `${file} is damaged, or is no ${kind.name} (${detail}).`,
      kind.cure,
    );
  }
}

/** A file that has been through a Windows shell or editor has a byte-order mark. */
function decode(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}
