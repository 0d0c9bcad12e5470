/** The calls that read, write and resize through a descriptor. */
import { FIRST_FD, type Steps } from '../../disk/syscalls.js';
import { BadArgument, bytesOf, check, integer, isInteger, toObject } from './arguments.js';
import type { Calls } from './calls.js';
import { nodeSupports, real } from './real.js';

/** The most buffers that one system call takes. libuv writes the others too, but does not read into them. */
const IOV_MAX = 1024;

/** Puts in the buffer that the asynchronous forms of `read` let the caller leave out. */
export function withReadBuffer(args: unknown[]): unknown[] {
  const [fd, options] = args;
  if (ArrayBuffer.isView(options) || args[2] !== undefined) return args;
  if (options !== undefined && typeof options !== 'object') return args;
  const { buffer = Buffer.alloc(16384) } = (options ?? {}) as { buffer?: unknown };
  return [fd, buffer, options];
}

/** Offset, length and position, which come one by one or as an object. */
function span(rest: unknown[]): unknown[] {
  const [first] = rest;
  if (typeof first !== 'object' || first === null) return rest;
  const { offset, length, position } = toObject(first);
  return [offset, length, position];
}

/** Node silently takes the descriptor's own position for a bigint, a fraction or a negative number. */
function lenientPosition(position: unknown): number | null {
  return isInteger(position, 0) ? position : null;
}

export function* read(
  calls: Calls,
  fd: number,
  buffer: unknown,
  ...rest: unknown[]
): Steps<number> {
  const bytes = bytesOf(buffer);
  // `readSync` takes an offset of `null` for empty options, and drops the length and the position.
  const [offset, length, position] = rest[0] === null && calls.form === 'sync' ? [] : span(rest);
  const start = integer(offset ?? 0, 0);
  // Among positional arguments, only a `FileHandle` has a default for the length.
  const optional = calls.form === 'promise' || rest.length < 2 || typeof rest[0] === 'object';
  const count = Number(length ?? (optional ? bytes.length - start : 0)) | 0;
  if (count === 0) return 0;
  const at = readPosition(calls, position);
  if (count < 0 || start + count > bytes.length || at === undefined) {
    throw new BadArgument(() => real.readSync(FIRST_FD, bytes, start, count, position as number));
  }
  return yield* calls.read(fd, bytes.subarray(start, start + count), at);
}

/** `null` for the descriptor's own position, and `undefined` for a position that Node rejects. */
function readPosition({ form }: Calls, position: unknown): number | null | undefined {
  if (form === 'promise' && !nodeSupports.handleChecksPosition) return lenientPosition(position);
  const at = typeof position === 'bigint' ? Number(position) : (position ?? -1);
  return isInteger(at, -1) ? lenientPosition(at) : undefined;
}

export function* write(calls: Calls, fd: number, data: unknown, ...rest: unknown[]): Steps<number> {
  if (typeof data === 'string') {
    const [position, name] = rest;
    const encoding = typeof name === 'string' && Buffer.isEncoding(name) ? name : 'utf8';
    check(encoding !== 'hex' || data.length % 2 === 0);
    return yield* calls.write(fd, Buffer.from(data, encoding), lenientPosition(position));
  }
  const bytes = bytesOf(data);
  if (bytes.length === 0 && calls.form === 'promise') return 0;
  const [offset, length, position] = rest[0] === null ? [] : span(rest);
  const start = integer(offset ?? 0, 0, bytes.length);
  const room = bytes.length - start;
  const count = typeof length === 'number' ? integer(length, 0, room) : room;
  return yield* calls.write(fd, bytes.subarray(start, start + count), lenientPosition(position));
}

function vector(buffers: unknown): Uint8Array[] {
  check(Array.isArray(buffers));
  return buffers.map(bytesOf);
}

export function* readv(calls: Calls, fd: number, buffers: unknown, at: unknown): Steps<number> {
  const parts = vector(buffers).slice(0, IOV_MAX);
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  const count = yield* calls.read(fd, whole, lenientPosition(at));
  let rest = whole.subarray(0, count);
  for (const part of parts) {
    part.set(rest.subarray(0, part.length));
    rest = rest.subarray(part.length);
  }
  return count;
}

export function* writev(calls: Calls, fd: number, buffers: unknown, at: unknown): Steps<number> {
  const parts = vector(buffers);
  if (parts.length === 0) return 0;
  return yield* calls.writev(fd, parts, lenientPosition(at));
}

export function fileSize(size: unknown = 0): number {
  if (isInteger(size, -Infinity)) return Math.max(0, size);
  throw new BadArgument(() => real.ftruncateSync(FIRST_FD, size as number));
}
