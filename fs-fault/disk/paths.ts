/** Path lookup on the simulated disk, with symbolic links, as Linux does it. */
import type { Name } from './disk.js';
import { SyscallError } from './syscalls.js';
import { inodeAt, ROOT, type Tree } from './tree.js';

const MAX_SYMLINKS = 40;
const MAX_NAME_BYTES = 255;
const MAX_PATH_LENGTH = 4096;

/** Where a path leads. Its directory exists; the last name need not. */
export interface Place extends Name {
  readonly ino: number | undefined;
  /** The path, with no symbolic link, `.` or `..` left in it. */
  readonly path: string;
  /** The path ended in a slash, so it can only name a directory. */
  readonly wantsDirectory: boolean;
  /** The path ended in `.` or `..`, which can be neither removed nor renamed. */
  readonly dots?: string;
}

/** A path climbs above the root. An injected error with the same code is not one of these. */
export class LeavesDisk extends SyscallError {}

const ROOT_PLACE: Place = { dir: ROOT, name: '', ino: ROOT, path: '', wantsDirectory: true };

/**
 * `follow` says whether a symbolic link in the last name is followed too. To climb above the root
 * is to leave the simulated directory: that fails with `EXDEV`, as under `RESOLVE_BENEATH`.
 */
export function lookUp(tree: Tree, path: string, follow: boolean): Place {
  if (path.length >= MAX_PATH_LENGTH) throw new SyscallError('ENAMETOOLONG');
  let wantsDirectory = path.endsWith('/');
  const names = split(path);
  let trail: Place[] = [];
  let symlinks = 0;

  for (let name = names.shift(); name !== undefined; name = names.shift()) {
    const parent = trail.at(-1) ?? ROOT_PLACE;
    if (parent.ino === undefined) throw new SyscallError('ENOENT');
    const directory = inodeAt(tree, parent.ino);
    if (directory.kind !== 'directory') throw new SyscallError('ENOTDIR');
    if (name === '..' && !trail.pop()) throw new LeavesDisk('EXDEV');
    if (name === '.' || name === '..') {
      if (names.length === 0) return { ...(trail.at(-1) ?? ROOT_PLACE), dots: name };
      continue;
    }
    if (name.length > MAX_NAME_BYTES / 3 && Buffer.byteLength(name) > MAX_NAME_BYTES)
      throw new SyscallError('ENAMETOOLONG');

    const ino = directory.entries.get(name);
    const inode = ino === undefined ? undefined : inodeAt(tree, ino);
    if (inode?.kind === 'symlink' && (follow || names.length > 0)) {
      if (++symlinks > MAX_SYMLINKS) throw new SyscallError('ELOOP');
      if (inode.target.startsWith('/')) trail = [];
      if (names.length === 0 && inode.target.endsWith('/')) wantsDirectory = true;
      names.unshift(...split(inode.target));
    } else {
      trail.push({ dir: parent.ino, name, ino, path: `${parent.path}/${name}`, wantsDirectory });
    }
  }
  return trail.at(-1) ?? ROOT_PLACE;
}

/** The inode at a place, which must exist. */
export function existing(tree: Tree, place: Place): number {
  if (place.ino === undefined) throw new SyscallError('ENOENT');
  if (place.wantsDirectory && inodeAt(tree, place.ino).kind !== 'directory') {
    throw new SyscallError('ENOTDIR');
  }
  return place.ino;
}

function split(path: string): string[] {
  const names: string[] = [];
  for (let start = 0, end = 0; start < path.length; start = end + 1) {
    end = path.indexOf('/', start);
    if (end < 0) end = path.length;
    if (end > start) names.push(path.slice(start, end));
  }
  return names;
}
