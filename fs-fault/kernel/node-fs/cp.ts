/** `cp`: copies a file or a tree onto the simulated disk, from the disk itself or from outside. */
import type { PathLike } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { types } from 'node:util';
import type { InodeStat, Steps } from '../../disk/syscalls.js';
import { check, flag, modeBits, toObject, toPath } from './arguments.js';
import { type Calls, waitFor, type Work } from './calls.js';
import { makeTree } from './directories.js';
import { codedError, failed, objection } from './errors.js';
import { copyBytes, copyFile } from './files.js';
import { nodeSupports, real } from './real.js';

type Entry = Pick<InodeStat, 'kind' | 'ino' | 'mode' | 'atimeMs' | 'mtimeMs'>;

const NATIVELY = { mode: 0, cleansUp: false };

interface Copy {
  readonly calls: Calls;
  /** Whether Node does parts of this copy in C++, as `cpSync` of Node 24 does. */
  readonly isNative: boolean;
  readonly dereference: boolean;
  readonly errorOnExist: boolean;
  readonly force: boolean;
  readonly preserveTimestamps: boolean;
  readonly recursive: boolean;
  readonly verbatimSymlinks: boolean;
  readonly mode: number;
  readonly filter: ((source: string, dest: string) => unknown) | undefined;
}

export function* cp(calls: Calls, from: PathLike, to: PathLike, given: unknown): Work<void> {
  const options = toObject(given);
  check(options.filter === undefined || typeof options.filter === 'function');
  const copy: Copy = {
    calls,
    isNative: calls.form === 'sync' && nodeSupports.nativeCpSync,
    dereference: flag(options.dereference),
    errorOnExist: flag(options.errorOnExist),
    force: flag(options.force, true),
    preserveTimestamps: flag(options.preserveTimestamps),
    recursive: flag(options.recursive),
    verbatimSymlinks: flag(options.verbatimSymlinks),
    mode: modeBits(options.mode),
    filter: options.filter as Copy['filter'],
  };
  check(!(copy.dereference && copy.verbatimSymlinks));
  // Node reports an error of the filter to the callback, so the filter runs only after a `yield`.
  if (copy.filter) yield;
  yield* copyEntry(copy, toPath(from), toPath(to), true);
}

function* copyEntry(copy: Copy, source: string, dest: string, isTop: boolean): Work<void> {
  if (!(yield* wanted(copy, source, dest))) return;
  const { calls } = copy;
  const syscall = copy.dereference ? 'stat' : 'lstat';
  const entry = yield* look(calls, syscall, source);
  const existing = yield* lookIfThere(calls, syscall, dest);
  checkPair(source, entry, dest, existing);
  if (isTop) yield* prepareParent(calls, source, entry, dest);

  if (entry.kind === 'symlink') return yield* copyLink(copy, source, dest, existing);
  if (entry.kind === 'directory') {
    if (!copy.recursive) {
      throw objection('ERR_FS_EISDIR', 'cp', source, `${source} is a directory (not copied)`);
    }
    if (!existing) yield* calls.mkdir(dest, 0o777);
    if (copy.isNative && !copy.filter) return yield* copyTreeNatively(copy, source, dest);
    for (const name of yield* names(calls, source)) {
      yield* copyEntry(copy, join(source, name), join(dest, name), false);
    }
    if (existing) return;
  } else {
    if (existing && !mayOverwrite(copy, dest)) return;
    if (existing) yield* calls.remove('unlink', dest);
    if (existing && copy.isNative && copy.mode === 0)
      yield* copyBytes(calls, source, dest, NATIVELY);
    else yield* copyFile(calls, source, dest, copy.mode);
    yield* copyTimes(copy, entry, dest);
  }
  yield* calls.setattr('chmod', dest, { mode: entry.mode });
}

/**
 * Copies what is in a directory, as Node does in C++. A file is overwritten in place, so its other
 * names change too. Links are never followed, and directories do not get the mode of their source.
 */
function* copyTreeNatively(copy: Copy, from: string, to: string): Work<void> {
  const { calls } = copy;
  for (const name of yield* names(calls, from)) {
    const [source, dest] = [join(from, name), join(to, name)];
    const entry = yield* look(calls, 'lstat', source);
    const existing = yield* lookIfThere(calls, entry.kind === 'symlink' ? 'lstat' : 'stat', dest);
    if (entry.kind === 'symlink') {
      yield* copyLink(copy, source, dest, existing);
    } else if (entry.kind === 'directory') {
      if (existing?.kind !== 'directory') yield* calls.mkdir(dest, 0o777);
      yield* copyTreeNatively(copy, source, dest);
    } else if (!existing || mayOverwrite(copy, dest)) {
      yield* copyBytes(calls, source, dest, NATIVELY);
      yield* copyTimes(copy, entry, dest);
    }
  }
}

function mayOverwrite({ force, errorOnExist }: Copy, dest: string): boolean {
  if (force || !errorOnExist) return force;
  throw objection('ERR_FS_CP_EEXIST', 'cp', dest, `${dest} already exists`);
}

function* copyTimes(copy: Copy, { atimeMs, mtimeMs }: Entry, dest: string): Steps<void> {
  if (copy.preserveTimestamps) yield* copy.calls.setattr('utime', dest, { atimeMs, mtimeMs });
}

function* wanted({ calls, filter }: Copy, source: string, dest: string): Work<unknown> {
  const answer = filter ? filter(source, dest) : true;
  if (!types.isPromise(answer)) return answer;
  if (calls.form !== 'sync') return yield* waitFor(answer);
  throw codedError('ERR_INVALID_RETURN_VALUE', 'The "filter" function must return a boolean');
}

function checkPair(source: string, entry: Entry, dest: string, existing: Entry | undefined): void {
  const isTree = entry.kind === 'directory';
  if (existing?.ino === entry.ino) {
    throw objection('ERR_FS_CP_EINVAL', 'cp', dest, 'src and dest cannot be the same');
  }
  if (existing && isTree && existing.kind !== 'directory') {
    const message = `cannot overwrite non-directory ${dest} with directory ${source}`;
    throw objection('ERR_FS_CP_DIR_TO_NON_DIR', 'cp', dest, message);
  }
  if (!isTree && existing?.kind === 'directory') {
    const message = `cannot overwrite directory ${dest} with non-directory ${source}`;
    throw objection('ERR_FS_CP_NON_DIR_TO_DIR', 'cp', dest, message);
  }
  if (isTree && contains(source, dest)) throw intoItself(source, dest, dest);
}

/** Makes the parent of `dest`, unless a link among its ancestors leads back into the source. */
function* prepareParent(calls: Calls, source: string, entry: Entry, dest: string): Steps<void> {
  const parent = dirname(dest);
  if (!(yield* lookIfThere(calls, 'stat', parent))) {
    yield* makeTree(calls, parent, 0o777);
    return;
  }
  const stop = resolve(dirname(source));
  for (
    let at = resolve(dest);
    dirname(at) !== stop && !calls.isReal(dirname(at));
    at = dirname(at)
  ) {
    const above = yield* lookIfThere(calls, 'stat', dirname(at));
    if (above?.ino === entry.ino) throw intoItself(source, at, at);
  }
}

function* copyLink(copy: Copy, source: string, dest: string, existing?: Entry): Steps<void> {
  const { calls } = copy;
  let target = calls.isReal(source)
    ? yield* calls.readReal('readlink', source, () => real.readlinkSync(source))
    : yield* calls.readlink(source);
  if (!copy.verbatimSymlinks && !isAbsolute(target)) target = resolve(dirname(source), target);
  if (existing?.kind === 'symlink') {
    const old = resolve(dirname(dest), yield* calls.readlink(dest));
    if (contains(target, old)) throw intoItself(target, old, dest);
    if ((yield* look(calls, 'stat', source)).kind === 'directory' && contains(old, target)) {
      const message = `cannot overwrite ${old} with ${target}`;
      throw objection('ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY', 'cp', dest, message);
    }
    yield* calls.remove('unlink', dest);
  }
  yield* calls.symlink(target, dest);
}

function contains(outer: string, inner: string): boolean {
  return join(resolve(inner), '/').startsWith(join(resolve(outer), '/'));
}

function intoItself(source: string, dest: string, path: string): Error {
  const message = `cannot copy ${source} to a subdirectory of self ${dest}`;
  return objection('ERR_FS_CP_EINVAL', 'cp', path, message);
}

function* look(calls: Calls, syscall: 'stat' | 'lstat', path: string): Steps<Entry> {
  if (!calls.isReal(path)) return yield* calls.stat(syscall, path);
  const stats = yield* calls.readReal(syscall, path, () => real[`${syscall}Sync`](path));
  const kind = stats.isDirectory() ? 'directory' : stats.isSymbolicLink() ? 'symlink' : 'file';
  // The inode number of a real file says nothing here, so it gets one that equals no other.
  return { ...stats, kind, ino: NaN, mode: stats.mode & 0o7777 };
}

function* lookIfThere(
  calls: Calls,
  syscall: 'stat' | 'lstat',
  path: string,
): Steps<Entry | undefined> {
  try {
    return yield* calls.stat(syscall, path);
  } catch (error) {
    if (failed(error, 'ENOENT')) return undefined;
    throw error;
  }
}

function* names(calls: Calls, path: string): Steps<string[]> {
  if (calls.isReal(path))
    return yield* calls.readReal('opendir', path, () => real.readdirSync(path));
  return (yield* calls.readdir('opendir', path)).map(({ name }) => name);
}
