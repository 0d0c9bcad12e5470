/** The calls that open a file, work on it and close it again. */
import { constants, type PathLike } from 'node:fs';
import type { Steps } from '../../disk/syscalls.js';
import {
  bytesOf,
  check,
  fileMode,
  flag,
  modeBits,
  openFlags,
  type Options,
  toOptions,
  toPath,
} from './arguments.js';
import { type Calls, waitFor, type Work } from './calls.js';
import { fileSize } from './descriptors.js';
import { abortError, codedError, failed, Failure } from './errors.js';
import { nodeSupports, real } from './real.js';

const { COPYFILE_EXCL, COPYFILE_FICLONE_FORCE, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_WRONLY } =
  constants;

/** The most that Node's asynchronous `readFile` and promised `writeFile` move in one call. */
const CHUNK_SIZE = 512 * 1024;

/** For reads of unknown size. What lands in it is copied out within the same step. */
const SCRATCH = Buffer.alloc(64 * 1024);

type File = PathLike | number;

/** Node does a synchronous call that names UTF-8 as its encoding in C++, with fewer system calls. */
function isFastPath({ form }: Calls, { encoding }: Options): boolean {
  return form === 'sync' && (encoding === 'utf8' || encoding === 'utf-8');
}

/** Gives `undefined` for a failed system call. */
function* quietly<T>(work: Work<T>): Work<T | undefined> {
  try {
    return yield* work;
  } catch (error) {
    if (failed(error)) return undefined;
    throw error;
  }
}

/**
 * Opens a path for the length of `use`. A descriptor stays open, as it is the caller's. `use` should
 * only call a generator: for each one that is declared anew, V8 makes a hidden class, and that keeps
 * the whole simulated process in memory until the next full collection.
 */
function* withFile<T>(
  calls: Calls,
  file: File,
  flags: number,
  mode: number,
  use: (fd: number) => Work<T>,
): Work<T> {
  if (typeof file === 'number') return yield* use(file);
  const fd = yield* calls.open(toPath(file), flags, mode);
  let result: T;
  try {
    result = yield* use(fd);
  } catch (error) {
    yield* quietly(calls.onDescriptor('close', fd));
    throw error;
  }
  yield* calls.onDescriptor('close', fd);
  return result;
}

function* heed(calls: Calls, { signal }: Options): Steps<void> {
  if (calls.form === 'sync' || !signal?.aborted) return;
  // Node reports an abort to the callback. An error before the first `yield` would be thrown instead.
  yield;
  throw abortError(signal);
}

export function* readFile(calls: Calls, file: File, given: unknown): Work<string | Buffer> {
  const options = toOptions(given);
  const flags = openFlags(options.flag);
  const supplied = nodeSupports.readFileBuffer ? options.buffer : undefined;
  check(supplied === undefined || typeof supplied === 'function' || ArrayBuffer.isView(supplied));
  yield* heed(calls, options);
  const bytes = yield* withFile(calls, file, flags, 0o666, (fd) =>
    readOpenFile(calls, fd, options, supplied, typeof file === 'number'),
  );
  return options.encoding ? bytes.toString(options.encoding as BufferEncoding) : bytes;
}

/** `supplied` is the caller's buffer, or a function that makes one. */
function* readOpenFile(
  calls: Calls,
  fd: number,
  options: Options,
  supplied: unknown,
  isCallersFd: boolean,
): Work<Buffer> {
  const sizeless = supplied === undefined && isFastPath(calls, options);
  const stat = sizeless ? undefined : yield* calls.stat('fstat', fd);
  const size = stat?.kind === 'file' ? stat.size : 0;
  // Given a descriptor and a callback, Node drops a read error and answers with what it has.
  const heedless = calls.form === 'callback' && isCallersFd;
  const contents = yield* readAll(calls, fd, size, options, heedless);
  if (supplied === undefined) return contents;
  return copyInto(typeof supplied === 'function' ? supplied(size) : supplied, contents);
}

/** Reads the `size` bytes that the file had, or to its end if it seemed to have none. */
function* readAll(
  calls: Calls,
  fd: number,
  size: number,
  options: Options,
  heedless = false,
): Work<Buffer> {
  const limit = calls.form === 'sync' ? Infinity : CHUNK_SIZE;
  const parts: Buffer[] = [];
  let total = 0;
  do {
    yield* heed(calls, options);
    const part = size === 0 ? SCRATCH : Buffer.allocUnsafeSlow(Math.min(size - total, limit));
    const reading = calls.read(fd, part, null);
    const count = yield* heedless ? quietly(reading) : reading;
    if (!count) break;
    if (count === size) return part;
    parts.push(Buffer.from(part.subarray(0, count)));
    total += count;
  } while (total !== size);
  return parts.length === 1 ? parts[0]! : Buffer.concat(parts);
}

function copyInto(view: unknown, contents: Buffer): Buffer {
  const { buffer, byteOffset, length } = bytesOf(view);
  if (length < contents.length) {
    const message = `The buffer of ${length} bytes is too small to contain the entire file`;
    throw codedError('ERR_INVALID_ARG_VALUE', message);
  }
  return Buffer.from(buffer, byteOffset, contents.length).fill(contents);
}

export function writeFile(calls: Calls, file: File, data: unknown, given: unknown): Work<void> {
  return save(calls, file, data, given, 'w');
}

export function appendFile(calls: Calls, file: File, data: unknown, given: unknown): Work<void> {
  return save(calls, file, data, given, 'a');
}

function* save(calls: Calls, file: File, data: unknown, given: unknown, how: string): Work<void> {
  const options = toOptions(given);
  const flush = flag(options.flush ?? undefined) && !ignoresFlush(calls, file, data, options);
  const isWhole = typeof data === 'string' || ArrayBuffer.isView(data);
  const contents = isWhole ? encoded(data, options) : (data as AsyncIterable<unknown>);
  check(isWhole || (calls.form === 'promise' && isIterable(data)));
  const flags = openFlags(options.flag || how);
  const mode = fileMode(options.mode, 0o666);
  yield* heed(calls, options);
  yield* withFile(calls, file, flags, mode, (fd) => fill(calls, fd, contents, options, flush));
}

function* fill(
  calls: Calls,
  fd: number,
  contents: Uint8Array | AsyncIterable<unknown>,
  options: Options,
  flush: boolean,
): Work<void> {
  if (ArrayBuffer.isView(contents)) yield* writeAll(calls, fd, contents, options);
  else {
    const chunks = each(contents);
    try {
      for (let next; !(next = yield* waitFor(chunks.next())).done;) {
        yield* writeAll(calls, fd, encoded(next.value, options), options);
      }
    } catch (error) {
      yield* waitFor(chunks.return().catch(() => {}));
      throw error;
    }
  }
  if (flush) yield* calls.onDescriptor('fsync', fd);
}

function encoded(chunk: unknown, { encoding }: Options): Uint8Array {
  if (ArrayBuffer.isView(chunk)) return bytesOf(chunk);
  return Buffer.from(chunk as string, (encoding || 'utf8') as BufferEncoding);
}

/**
 * Node drops `flush` for a string on its fast path, and for a `FileHandle`. Syncing there would
 * pass a subject that loses data.
 */
function ignoresFlush(calls: Calls, file: File, data: unknown, options: Options): boolean {
  if (calls.form === 'promise') return typeof file === 'number';
  return typeof data === 'string' && isFastPath(calls, options);
}

function isIterable(value: unknown): boolean {
  return Symbol.iterator in Object(value) || Symbol.asyncIterator in Object(value);
}

async function* each(chunks: AsyncIterable<unknown>): AsyncGenerator<unknown, void> {
  for await (const chunk of chunks) yield chunk;
}

function* writeAll(calls: Calls, fd: number, bytes: Uint8Array, options: Options): Steps<void> {
  const limit = calls.form === 'promise' ? CHUNK_SIZE : Infinity;
  yield* heed(calls, options);
  if (bytes.length === 0 && calls.form === 'callback') yield* calls.write(fd, bytes, null);
  for (let written = 0; written < bytes.length;) {
    written += yield* calls.write(fd, bytes.subarray(written, written + limit), null);
    if (written < bytes.length) yield* heed(calls, options);
  }
}

export function* truncate(calls: Calls, path: PathLike, length: unknown): Work<void> {
  const size = fileSize(length);
  yield* withFile(calls, path, O_RDWR, 0o666, (fd) => calls.ftruncate(fd, size));
}

export function* copyFile(calls: Calls, from: PathLike, to: PathLike, mode: unknown): Work<void> {
  yield* copyBytes(calls, toPath(from), toPath(to), { mode: modeBits(mode), cleansUp: true });
}

interface Copying {
  /** The `COPYFILE_` flags. */
  readonly mode: number;
  /** Whether a copy that fails removes the destination. libuv's does, and the C++ library's does not. */
  readonly cleansUp: boolean;
}

interface Source {
  readonly mode: number;
  readonly ino?: number;
}

export function* copyBytes(calls: Calls, source: string, dest: string, how: Copying): Work<void> {
  try {
    if (calls.isReal(source)) {
      const stat = yield* calls.readReal('stat', source, () => real.statSync(source));
      const contents = calls.readReal('read', source, () => real.readFileSync(source));
      yield* replace(calls, dest, how, { mode: stat.mode & 0o7777 }, contents);
    } else {
      yield* withFile(calls, source, O_RDONLY, 0, (fd) => copyOpenFile(calls, fd, dest, how));
    }
  } catch (error) {
    throw failed(error) ? new Failure(error.code, 'copyfile', source, dest) : error;
  }
}

function* copyOpenFile(calls: Calls, fd: number, dest: string, how: Copying): Work<void> {
  const stat = yield* calls.stat('fstat', fd);
  yield* replace(calls, dest, how, stat, readAll(calls, fd, stat.size, {}));
}

/** Writes `contents` over `dest`, in place and with no sync. */
function* replace(
  calls: Calls,
  dest: string,
  { mode: how, cleansUp }: Copying,
  source: Source,
  contents: Work<Buffer>,
): Work<void> {
  const flags = O_WRONLY | O_CREAT | (how & COPYFILE_EXCL ? O_EXCL : 0);
  let opened = false;
  try {
    yield* withFile(calls, dest, flags, source.mode, (fd) => {
      opened = true;
      return overwrite(calls, fd, how, source, contents);
    });
  } catch (error) {
    if (cleansUp && opened && failed(error)) yield* quietly(calls.remove('unlink', dest));
    throw error;
  }
}

function* overwrite(
  calls: Calls,
  fd: number,
  how: number,
  source: Source,
  contents: Work<Buffer>,
): Work<void> {
  if (!(how & COPYFILE_EXCL)) {
    if ((yield* calls.stat('fstat', fd)).ino === source.ino) return;
    yield* calls.ftruncate(fd, 0);
  }
  yield* calls.setattr('fchmod', fd, { mode: source.mode });
  if (how & COPYFILE_FICLONE_FORCE) throw new Failure('ENOTSUP', 'ioctl');
  yield* writeAll(calls, fd, yield* contents, {});
}
