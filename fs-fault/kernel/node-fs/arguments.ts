/**
 * Reads the arguments of `node:fs` calls. It only tells good from bad: for a bad one the driver
 * asks Node itself for the error, which is then right in every version.
 */
import { constants, type PathLike } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';

const { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_SYNC, O_TRUNC, O_WRONLY } = constants;

export class BadArgument {
  /** `example` is a synchronous call that Node rejects, where the user's own would not do. */
  constructor(readonly example?: () => unknown) {}
}

export function check(condition: unknown): asserts condition {
  if (!condition) throw new BadArgument();
}

export function isInteger(value: unknown, min: number, max = 2 ** 53): value is number {
  return Number.isSafeInteger(value) && (value as number) >= min && (value as number) <= max;
}

export function integer(value: unknown, min: number, max?: number): number {
  check(isInteger(value, min, max));
  return value;
}

export function flag(value: unknown, fallback = false): boolean {
  check(value === undefined || typeof value === 'boolean');
  return value ?? fallback;
}

/** A path in any of its forms as a string, or `undefined` for what Node takes for no path. */
export function pathText(value: unknown): string | undefined {
  let text: string;
  if (typeof value === 'string') text = value;
  else if (types.isUint8Array(value)) text = Buffer.from(value).toString();
  else if (typeof value !== 'object' || value === null || !('href' in value)) return undefined;
  else {
    try {
      text = fileURLToPath(value as URL);
    } catch {
      return undefined;
    }
  }
  return text.includes('\0') ? undefined : text;
}

export function toPath(value: PathLike): string {
  const text = pathText(value);
  check(text !== undefined);
  return text;
}

const WRITE = O_CREAT | O_TRUNC;
const APPEND = O_CREAT | O_APPEND;
const FLAGS = new Map<unknown, number>(
  Object.entries({
    r: O_RDONLY,
    'rs sr': O_RDONLY | O_SYNC,
    w: O_WRONLY | WRITE,
    'wx xw': O_WRONLY | WRITE | O_EXCL,
    a: O_WRONLY | APPEND,
    'ax xa': O_WRONLY | APPEND | O_EXCL,
    'as sa': O_WRONLY | APPEND | O_SYNC,
  }).flatMap(([names, bits]) =>
    names.split(' ').flatMap((name): [string, number][] => [
      [name, bits],
      [`${name}+`, (bits & ~O_WRONLY) | O_RDWR],
    ]),
  ),
);

function parseFlags(value: unknown): number | undefined {
  return isInteger(value, -(2 ** 31), 2 ** 31 - 1) ? value : FLAGS.get(value ?? 'r');
}

export function openFlags(value: unknown): number {
  const bits = parseFlags(value);
  check(bits !== undefined);
  return bits;
}

/** Whether opening with these flags could lead to a change. Flags that we do not know could. */
export function opensToWrite(value: unknown): boolean {
  return ((parseFlags(value) ?? O_RDWR) & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) !== 0;
}

export function fileMode(value: unknown, fallback?: number): number {
  const mode = typeof value === 'string' && /^[0-7]+$/.test(value) ? parseInt(value, 8) : value;
  return integer(mode ?? fallback, 0, 2 ** 32 - 1) & 0o7777;
}

/** The three bits that `access` and `copyFile` take. */
export function modeBits(value: unknown): number {
  return integer(typeof value === 'number' ? Math.trunc(value) : (value ?? 0), 0, 7);
}

/** A `Date`, or seconds as a number or a string. A negative number means now. */
export function timeMs(value: unknown): number {
  if (types.isDate(value)) return value.getTime();
  if (typeof value === 'string' && !Number.isNaN(Number(value))) return Number(value) * 1000;
  check(typeof value === 'number' && Number.isFinite(value));
  return value < 0 ? Date.now() : value * 1000;
}

type Encoding = BufferEncoding | 'buffer' | null | undefined;

export interface Options {
  readonly encoding?: Encoding;
  readonly signal?: AbortSignal;
  readonly [name: string]: unknown;
}

/** Options, for which the name of an encoding may stand. */
export function toOptions(value: unknown, fallback: Options = {}): Options {
  if (value === undefined || value === null || typeof value === 'function') return fallback;
  check(typeof value === 'string' || typeof value === 'object');
  const options = (typeof value === 'string' ? { encoding: value } : value) as Options;
  const { encoding, signal } = options;
  check(!encoding || encoding === 'buffer' || Buffer.isEncoding(encoding));
  check(signal === undefined || (typeof signal === 'object' && signal && 'aborted' in signal));
  return options;
}

/** Options that must be an object, if they are given at all. */
export function toObject(value: unknown): Options {
  check(value === undefined || (typeof value === 'object' && value && !Array.isArray(value)));
  return (value ?? {}) as Options;
}

export function bytesOf(view: unknown): Uint8Array {
  if (view instanceof Uint8Array) return view;
  check(ArrayBuffer.isView(view));
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

/** A name or a path, in the encoding that the caller asked for. */
export function encodeName(name: string, encoding: Encoding): string | Buffer {
  if (!encoding || encoding === 'utf8') return name;
  return encoding === 'buffer' ? Buffer.from(name) : Buffer.from(name).toString(encoding);
}
