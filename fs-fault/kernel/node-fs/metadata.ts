/** The calls that look at or change one entry: its status, attributes and links. */
import { type BigIntStats, constants, type PathLike, type Stats, type StatsFs } from 'node:fs';
import { join, parse, resolve, sep } from 'node:path';
import type { Attributes, Steps, Target } from '../../disk/syscalls.js';
import {
  check,
  encodeName,
  fileMode,
  integer,
  modeBits,
  type Options,
  timeMs,
  toOptions,
  toPath,
} from './arguments.js';
import type { Calls } from './calls.js';
import { failed, Failure } from './errors.js';
import { nodeSupports } from './real.js';
import { toStats, toStatsFs } from './stats.js';
import { watchStats } from './watched-stats.js';

type File = PathLike | number;

function toTarget(file: File): Target {
  return typeof file === 'number' ? file : toPath(file);
}

/** `stat`, `lstat` and `fstat`. */
export function* stat(
  calls: Calls,
  file: File,
  options?: Options | null,
): Steps<Stats | BigIntStats | undefined> {
  const { form, name } = calls;
  try {
    const found = yield* calls.stat(name, toTarget(file));
    return watchStats(toStats(found, options?.bigint), found.kind, calls.host);
  } catch (error) {
    const heeded = form === 'sync' || (name === 'stat' && nodeSupports.asyncThrowIfNoEntry);
    const lenient = name === 'stat' && nodeSupports.noEntryUnderFile;
    const absent = failed(error, 'ENOENT') || (lenient && failed(error, 'ENOTDIR'));
    if (heeded && absent && options?.throwIfNoEntry === false) return undefined;
    throw error;
  }
}

export function* statfs(calls: Calls, path: PathLike, options?: Options): Steps<StatsFs> {
  yield* calls.stat('statfs', toPath(path));
  return toStatsFs(options?.bigint);
}

export function* access(calls: Calls, path: PathLike, mode: unknown): Steps<void> {
  const wanted = modeBits(mode);
  const found = yield* calls.stat('access', toPath(path));
  // The subject counts as root, who is denied only the execution of a file with no execute bit.
  if (wanted & constants.X_OK && found.kind === 'file' && !(found.mode & 0o111)) {
    throw new Failure('EACCES', 'access', toPath(path));
  }
}

export function* exists(calls: Calls, path: PathLike): Steps<boolean> {
  try {
    yield* calls.stat('access', toPath(path));
    return true;
  } catch (error) {
    if (failed(error)) return false;
    throw error;
  }
}

/** `chmod`, `lchmod` and `fchmod`. */
export function* chmod(calls: Calls, file: File, mode: unknown): Steps<void> {
  yield* calls.setattr(calls.name, toTarget(file), { mode: fileMode(mode) });
}

/** `chown`, `lchown` and `fchown`. An id of -1, signed or not, is left as it is. */
export function* chown(calls: Calls, file: File, user: unknown, group: unknown): Steps<void> {
  const [uid, gid] = [user, group].map((id) => integer(id, -1, 2 ** 32 - 1)) as [number, number];
  const owner: Partial<Attributes> = {
    ...((uid | 0) !== -1 && { uid }),
    ...((gid | 0) !== -1 && { gid }),
  };
  yield* calls.setattr(calls.name, toTarget(file), owner);
}

/** `utimes`, `lutimes` and `futimes`, whose errors leave out the last letter. */
export function* utimes(calls: Calls, file: File, atime: unknown, mtime: unknown): Steps<void> {
  const times = { atimeMs: timeMs(atime), mtimeMs: timeMs(mtime) };
  yield* calls.setattr(calls.name.slice(0, -1), toTarget(file), times);
}

export function* symlink(calls: Calls, to: PathLike, path: PathLike, type: unknown): Steps<void> {
  check(typeof type !== 'string' || ['file', 'dir', 'junction'].includes(type));
  yield* calls.symlink(toPath(to), toPath(path));
}

export function* readlink(calls: Calls, path: PathLike, options: unknown): Steps<string | Buffer> {
  const { encoding } = toOptions(options);
  return encodeName(yield* calls.readlink(toPath(path)), encoding);
}

export function* nativeRealpath(calls: Calls, path: PathLike, options: unknown): Steps<unknown> {
  const { encoding } = toOptions(options);
  return encodeName(yield* calls.realpath(toPath(path)), encoding);
}

/** Outside `fs.promises`, Node follows the links itself, and its errors name the step that failed. */
export function* realpath(calls: Calls, path: PathLike, options: unknown): Steps<unknown> {
  if (calls.form === 'promise') return yield* nativeRealpath(calls, path, options);
  const { encoding } = toOptions(options);
  let [reached, ahead] = fromRoot(resolve(toPath(path)));
  for (let name; (name = ahead.shift()) !== undefined;) {
    const next = join(reached, name);
    if (calls.isReal(next) || (yield* calls.stat('lstat', next)).kind !== 'symlink') {
      reached = next;
    } else {
      yield* calls.stat('stat', next);
      [reached, ahead] = fromRoot(resolve(reached, yield* calls.readlink(next), ...ahead));
    }
  }
  return encodeName(reached, encoding);
}

function fromRoot(path: string): [root: string, names: string[]] {
  const { root } = parse(path);
  return [root, path.slice(root.length).split(sep)];
}
