/** The calls that make, list and remove directories and trees. */
import type { Dirent, PathLike } from 'node:fs';
import { join, resolve } from 'node:path';
import type { InodeStat, Steps } from '../../disk/syscalls.js';
import {
  check,
  encodeName,
  fileMode,
  flag,
  integer,
  type Options,
  toObject,
  toOptions,
  toPath,
} from './arguments.js';
import { Calls } from './calls.js';
import { SimulatedDir } from './dir.js';
import { runPromise, runSync } from './drivers.js';
import { failed, Failure, objection } from './errors.js';
import { nodeSupports, real } from './real.js';
import { toDirent } from './stats.js';

export function* mkdir(calls: Calls, path: PathLike, given: unknown): Steps<string | undefined> {
  const options = (
    typeof given === 'number' || typeof given === 'string' ? { mode: given } : Object(given)
  ) as Options;
  const mode = fileMode(options.mode, 0o777);
  if (flag(options.recursive)) return yield* makeTree(calls, toPath(path), mode);
  yield* calls.mkdir(toPath(path), mode);
  return undefined;
}

/** Climbs until a `mkdir` takes, then comes down again. Gives the first directory that it made. */
export function* makeTree(calls: Calls, path: string, mode: number): Steps<string | undefined> {
  const pending = [path];
  let first: string | undefined;
  for (let next; (next = pending.pop()) !== undefined;) {
    try {
      yield* calls.mkdir(next, mode);
      first ??= next;
    } catch (error) {
      if (!failed(error)) throw error;
      const parent = next.slice(0, next.lastIndexOf('/'));
      if (error.code === 'ENOENT' && parent !== '') {
        pending.push(next, parent);
        continue;
      }
      const code = yield* obstacle(calls, next, error.code, pending.length > 0);
      if (code) throw new Failure(code, 'mkdir', calls.form === 'sync' ? path : next);
    }
  }
  return first;
}

/** Why a `mkdir` that failed stops the tree, or `undefined` if the directory is there anyway. */
function* obstacle(
  calls: Calls,
  path: string,
  code: string,
  isParent: boolean,
): Steps<string | undefined> {
  if (['ENOSPC', 'ENOTDIR', 'EACCES', 'EPERM'].includes(code)) return code;
  const inTheWay = code === 'EEXIST' && isParent;
  try {
    if ((yield* calls.stat('stat', path)).kind === 'directory') return undefined;
    return inTheWay ? 'ENOTDIR' : 'EEXIST';
  } catch (error) {
    if (!failed(error)) throw error;
    return inTheWay && calls.form !== 'sync' ? 'ENOTDIR' : error.code;
  }
}

const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789';

export function* mkdtemp(calls: Calls, prefix: PathLike, options: unknown): Steps<string | Buffer> {
  const { encoding } = toOptions(options);
  for (;;) {
    let path = toPath(prefix);
    for (let i = 0; i < 6; i++) path += LETTERS[Math.floor(calls.host.random() * LETTERS.length)];
    try {
      yield* calls.mkdir(path, 0o700);
      return encodeName(path, encoding);
    } catch (error) {
      if (!failed(error)) throw error;
      if (error.code !== 'EEXIST') throw new Failure(error.code, 'mkdtemp', path);
    }
  }
}

export function* mkdtempDisposable(calls: Calls, prefix: PathLike, given: unknown): Steps<object> {
  const path = yield* mkdtemp(calls, prefix, given);
  const absolute = resolve(toPath(path));
  const [run, dispose] =
    calls.form === 'sync' ? [runSync, Symbol.dispose] : [runPromise, Symbol.asyncDispose];
  const remove = (): unknown => run(calls, removeTree(calls, absolute, 0));
  return { path, remove, [dispose]: remove };
}

export function* readdir(calls: Calls, path: PathLike, given: unknown): Steps<unknown[]> {
  const options = toOptions(given);
  flag(options.recursive ?? undefined);
  return yield* list(calls, 'scandir', path, options);
}

function* list(calls: Calls, syscall: string, path: PathLike, options: Options): Steps<unknown[]> {
  const { encoding, recursive, withFileTypes } = options;
  const root = toPath(path);
  const found: unknown[] = [];
  const pending = [''];
  // A tree comes out level by level, except from `fs.promises.readdir`, which goes deep first.
  const take = calls.form === 'promise' && syscall === 'scandir' ? 'pop' : 'shift';
  const entersLinks =
    !withFileTypes ||
    (nodeSupports.direntsThroughLinks && syscall === 'scandir' && calls.form !== 'promise');
  for (let below; (below = pending[take]()) !== undefined;) {
    const directory = below ? join(root, below) : root;
    const parent = below || !(path instanceof Uint8Array) ? directory : path;
    for (const { name, kind } of yield* calls.readdir(syscall, directory)) {
      const relative = below ? `${below}/${name}` : name;
      if (withFileTypes) found.push(toDirent(encodeName(name, encoding), kind, parent));
      else found.push(encodeName(relative, encoding));
      if (!recursive || kind === 'file') continue;
      if (
        kind === 'directory' ||
        (entersLinks && (yield* isDirectory(calls, join(root, relative))))
      ) {
        pending.push(relative);
      }
    }
  }
  return found;
}

function* isDirectory(calls: Calls, path: string): Steps<boolean> {
  try {
    return (yield* calls.stat('stat', path)).kind === 'directory';
  } catch (error) {
    if (failed(error)) return false;
    throw error;
  }
}

/** Reads every entry at once, as POSIX allows. That serves for real directories too. */
export function* opendir(calls: Calls, path: PathLike, given: unknown): Steps<SimulatedDir> {
  const { encoding, recursive, bufferSize = 32 } = toOptions(given);
  check(typeof bufferSize === 'number' && bufferSize >= 1);
  const options = { encoding, recursive: Boolean(recursive), withFileTypes: true } as const;
  const text = toPath(path);
  const entries: unknown[] = calls.isReal(text)
    ? yield* calls.readReal('opendir', text, () => real.readdirSync(path, options as object))
    : yield* list(calls, 'opendir', path, options);
  const later = new Calls(calls.host, 'promise', calls.name, calls.args);
  return new SimulatedDir(later, path instanceof Uint8Array ? path : text, entries as Dirent[]);
}

function removalOptions(given: unknown): { recursive: boolean; retries: number } {
  const { recursive, maxRetries = 0, retryDelay = 0 } = toObject(given);
  integer(retryDelay, 0, 2 ** 31 - 1);
  return { recursive: flag(recursive), retries: integer(maxRetries, 0, 2 ** 32 - 1) };
}

export function* rmdir(calls: Calls, file: PathLike, options: unknown): Steps<void> {
  const path = toPath(file);
  const { recursive, retries } = removalOptions(options);
  const syscall = calls.form === 'promise' ? 'stat' : 'lstat';
  if (recursive && (yield* calls.stat(syscall, path)).kind === 'directory') {
    yield* removeTree(calls, path, retries);
  } else {
    yield* calls.remove('rmdir', path);
  }
}

export function* rm(calls: Calls, file: PathLike, options: unknown): Steps<void> {
  const path = toPath(file);
  const { recursive, retries } = removalOptions(options);
  const force = flag(toObject(options).force);
  let found: InodeStat;
  try {
    found = yield* calls.stat('lstat', path);
  } catch (error) {
    if (force && failed(error, 'ENOENT')) return;
    if (!(force && recursive && calls.form === 'sync' && failed(error))) throw error;
    // With these options `rmSync` makes no `lstat` first, so the error is that of the removal.
    if (nodeSupports.nativeRmSync && error.code === 'ENOTDIR') return;
    throw new Failure(error.code, 'unlink', path);
  }
  if (found.kind === 'directory' && !recursive) {
    throw objection('ERR_FS_EISDIR', 'rm', path, 'is a directory');
  }
  yield* removeTree(calls, path, retries);
}

/** The errors that `maxRetries` is for, besides a directory that has filled up again. */
const PASSING = ['EBUSY', 'EMFILE', 'ENFILE', 'EPERM'];

function* removeTree(calls: Calls, path: string, retries: number): Steps<void> {
  for (let attempt = 0; ; attempt++) {
    try {
      return yield* removeOnce(calls, path, retries);
    } catch (error) {
      if (attempt >= retries || !failed(error, ...PASSING) || error.path !== path) throw error;
    }
  }
}

/** An entry that another call removes meanwhile is no error. One that another call adds uses up a retry. */
function* removeOnce(calls: Calls, path: string, retries: number): Steps<void> {
  try {
    const { kind } = yield* calls.stat('lstat', path);
    if (kind !== 'directory') return yield* calls.remove('unlink', path);
    for (let attempt = 0; ; attempt++) {
      try {
        return yield* calls.remove('rmdir', path);
      } catch (error) {
        if (attempt > retries || !failed(error, 'ENOTEMPTY')) throw error;
      }
      for (const { name } of yield* calls.readdir('scandir', path)) {
        yield* removeTree(calls, `${path}/${name}`, retries);
      }
    }
  } catch (error) {
    if (!failed(error, 'ENOENT')) throw error;
  }
}
