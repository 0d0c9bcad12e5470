/** Errors with the message and the properties that Node gives them. */
import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';

const ERRNOS = new Map(
  [...getSystemErrorMap()].map(([errno, [code, text]]) => [code, { errno, code, text }]),
);

/** libuv's number for an error, which is below 0 and differs between hosts. */
export function errnoOf(name: string): number {
  return (ERRNOS.get(name) ?? unknownToLibuv(name)).errno;
}

/** The error for a failed system call. */
export function systemError(
  name: string,
  syscall: string,
  path?: string,
  dest?: string,
): NodeJS.ErrnoException {
  const { errno, code, text } = ERRNOS.get(name) ?? unknownToLibuv(name);
  let message = `${code}: ${text}, ${syscall}`;
  if (path !== undefined) message += ` '${path}'`;
  if (dest !== undefined) message += ` -> '${dest}'`;
  const error: NodeJS.ErrnoException & { dest?: string } = stackless(message);
  error.errno = errno;
  error.code = code;
  error.syscall = syscall;
  if (path !== undefined) error.path = path;
  if (dest !== undefined) error.dest = dest;
  return error;
}

/** libuv has no name for some errors, such as `EDQUOT`, so only their `errno` says what they are. */
function unknownToLibuv(name: string): { errno: number; code: string; text: string } {
  const errno = -(Reflect.get(constants.errno, name) ?? 1);
  const text = `Unknown system error ${errno}`;
  return { errno, code: text, text };
}

/** A stack costs more than the call that failed, and Node's asynchronous errors have none either. */
function stackless(message: string): Error {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 0;
  const error = new Error(message);
  Error.stackTraceLimit = limit;
  return error;
}

/**
 * A failed system call, with the paths that the user gave. Most are caught on the way, as by
 * `existsSync` or a recursive `mkdir`, so only those that reach the user become an `Error`.
 */
export class Failure {
  constructor(
    readonly code: string,
    readonly syscall: string,
    readonly path?: string,
    readonly dest?: string,
  ) {}
}

/** Tells a failed system call, or one that failed with one of `codes`, from anything else. */
export function failed(error: unknown, ...codes: string[]): error is Failure {
  return error instanceof Failure && (codes.length === 0 || codes.includes(error.code));
}

const OBJECTIONS = {
  ERR_FS_EISDIR: ['EISDIR', 'Path is a directory'],
  ERR_FS_CP_EEXIST: ['EEXIST', 'Target already exists'],
  ERR_FS_CP_EINVAL: ['EINVAL', 'Invalid src or dest'],
  ERR_FS_CP_DIR_TO_NON_DIR: ['EISDIR', 'Cannot overwrite non-directory with directory'],
  ERR_FS_CP_NON_DIR_TO_DIR: ['ENOTDIR', 'Cannot overwrite directory with non-directory'],
  ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY: ['EINVAL', 'Cannot overwrite symlink in subdirectory of self'],
} as const;

/** The error for something that `rm` or `cp` declines to do, though no system call failed. */
export function objection(
  code: keyof typeof OBJECTIONS,
  syscall: string,
  path: string,
  message: string,
): Error {
  const [name, title] = OBJECTIONS[code];
  const errno = constants.errno[name];
  const error = new Error(`${title}: ${syscall} returned ${name} (${message}) ${path}`);
  Object.defineProperty(error, 'name', {
    value: 'SystemError',
    writable: true,
    configurable: true,
  });
  const info = { code: name, message, path, syscall, errno };
  return Object.assign(error, { code, info, errno, syscall, path });
}

export function codedError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

export function abortError(signal: AbortSignal): Error {
  const error = new Error('The operation was aborted', { cause: signal.reason });
  return Object.assign(error, { code: 'ABORT_ERR', name: 'AbortError' });
}
