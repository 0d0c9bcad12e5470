/**
 * A disk at one moment: what a reader sees, and what of that a power loss could still take.
 * It is immutable, so a journal keeps the disk as it was after every call for the price of what
 * the call changed, and a `kill` is simply the same value handed to a new process.
 */
import assert from 'node:assert';
import { List, PersistentMap } from './persistent.js';
import { SECTOR_BYTES } from './content.js';
import {
  afterCommit,
  afterFailedSync,
  afterFlush,
  afterRangeFlush,
  afterTruncate,
  afterWrite,
  type ByteRange,
  type FileHistory,
  hasAbandoned,
  isSynced,
  syncedHistory,
} from './file-history.js';
import {
  type Change,
  committedBySync,
  type DiskModel,
  type Edit,
  replacesName,
  withoutDirectory,
} from './name-changes.js';
import type { Attributes } from './syscalls.js';
import {
  directoryAt,
  emptyTree,
  fileAt,
  type Inode,
  inodeAt,
  withAttributes,
  type Tree,
  withContent,
  withEntry,
} from './tree.js';

const PAGE_BYTES = 4096;

export interface Disk {
  readonly model: DiskModel;
  readonly tree: Tree;
  /** Counts what has been done to the disk, so that each write and change has a number. */
  readonly step: number;
  readonly unsynced: PersistentMap<number, FileHistory>;
  readonly pending: List<Change>;
}

/** A place in a directory, whether or not anything is there. */
export interface Name {
  readonly dir: number;
  readonly name: string;
}

export function emptyDisk(model: DiskModel): Disk {
  return { model, tree: emptyTree(), step: 0, unsynced: PersistentMap(), pending: List() };
}

/** The disk with `tree` on it, and all of it durable. */
export function settle(disk: Disk, tree: Tree = disk.tree): Disk {
  return { model: disk.model, tree, step: disk.step, unsynced: PersistentMap(), pending: List() };
}

/** A copy of the disk with some fields replaced. A spread would be slow in V8, at every system call. */
export function changed(
  disk: Disk,
  { tree = disk.tree, step = disk.step, unsynced = disk.unsynced, pending = disk.pending },
): Disk {
  return { model: disk.model, tree, step, unsynced, pending };
}

export function write(disk: Disk, ino: number, bytes: Uint8Array, position: number): Disk {
  const step = disk.step + 1;
  const content = fileAt(disk.tree, ino).content.write(bytes, position);
  const end = position + bytes.length;
  const history = afterWrite(historyOf(disk, ino), step, content, position, end);
  return withHistory(
    changed(disk, { step, tree: withContent(disk.tree, ino, content) }),
    ino,
    history,
  );
}

export function truncate(disk: Disk, ino: number, size: number): Disk {
  const before = fileAt(disk.tree, ino).content;
  if (size === before.size) return disk;
  const content = before.resize(size);
  const next =
    disk.model === 'ext4'
      ? change(disk, 'truncate', ino, [])
      : changed(disk, { step: disk.step + 1 });
  const history = afterTruncate(historyOf(disk, ino), next.step, content);
  return withHistory(changed(next, { tree: withContent(next.tree, ino, content) }), ino, history);
}

/** Modes, owners and times take effect at once: no fault touches them. */
export function setAttributes(disk: Disk, ino: number, given: Partial<Attributes>): Disk {
  return changed(disk, { tree: withAttributes(disk.tree, ino, given) });
}

export function create(disk: Disk, at: Name, inode: Inode): Disk {
  const ino = disk.tree.size;
  return change(changed(disk, { tree: disk.tree.set(ino, inode) }), 'create', ino, [
    edit(disk, at, ino),
  ]);
}

export function link(disk: Disk, ino: number, at: Name): Disk {
  return change(disk, 'link', ino, [edit(disk, at, ino)]);
}

/** Removes the name of a file, or an empty directory. */
export function unlink(disk: Disk, at: Name): Disk {
  const removal = edit(disk, at, undefined);
  assert(removal.before !== undefined, 'The kernel unlinks only a name that exists.');
  return change(disk, 'unlink', removal.before, [removal]);
}

export function rename(disk: Disk, from: Name, to: Name): Disk {
  const removal = edit(disk, from, undefined);
  const ino = removal.before;
  assert(ino !== undefined, 'The kernel renames only a name that exists.');
  const arrival = edit(disk, to, ino);
  if (disk.model === 'ext4' || from.dir === to.dir) {
    return change(disk, 'rename', ino, [arrival, removal]);
  }
  // No filesystem leaves a directory with two names.
  if (inodeAt(disk.tree, ino).kind === 'directory') {
    return change(disk, 'move-directory', ino, [arrival, removal]);
  }
  const arrived = change(disk, 'rename', ino, [arrival]);
  return change(arrived, 'unlink', ino, [removal], arrived.step);
}

/** Swaps what two names stand for, as `RENAME_EXCHANGE` does. */
export function exchange(disk: Disk, one: Name, other: Name): Disk {
  const [a, b] = [one, other].map((name) => edit(disk, name, undefined).before);
  assert(a !== undefined && b !== undefined, 'The kernel exchanges only names that exist.');
  return change(disk, 'exchange', a, [edit(disk, other, a), edit(disk, one, b)]);
}

/**
 * With a `range`, this is an `msync`, or the sync that ends a write under `O_SYNC` or `O_DSYNC`.
 * Otherwise it covers what was done up to the step `upTo`, at which it began.
 */
export function sync(
  disk: Disk,
  ino: number,
  dataOnly: boolean,
  range?: ByteRange,
  upTo = disk.step,
): Disk {
  const isOvertaken = upTo < disk.step;
  const isDirectory = inodeAt(disk.tree, ino).kind === 'directory';
  const flushed = revise(disk, ino, (history) => {
    if (range) return afterRangeFlush(history, writtenBack(disk, range));
    return isOvertaken || hasAbandoned(history) ? afterFlush(history, upTo) : undefined;
  });
  if (disk.model === 'ext4') {
    const covered = isOvertaken ? disk.pending.filter(({ step }) => step <= upTo) : disk.pending;
    return commit(flushed, committedBySync(covered, ino, dataOnly && !isDirectory));
  }
  return isDirectory
    ? changed(disk, { pending: withoutDirectory(disk.pending, ino, upTo) })
    : flushed;
}

/**
 * After a failed fsync a file's bytes read back, but count as clean. A directory's changes stay
 * pending.
 */
export function failSync(disk: Disk, ino: number, range?: ByteRange): Disk {
  return revise(disk, ino, (history) =>
    afterFailedSync(history, range && writtenBack(disk, range)),
  );
}

/** What a sync of `range` writes. Linux writes whole pages, which POSIX does not promise. */
function writtenBack({ model }: Disk, { start, end }: ByteRange): ByteRange {
  const unit = model === 'ext4' ? PAGE_BYTES : SECTOR_BYTES;
  return { start: start - (start % unit), end: Math.ceil(end / unit) * unit };
}

export function hasAbandonedWrites(disk: Disk): boolean {
  return disk.unsynced.some(hasAbandoned);
}

/** Makes the first `count` pending changes durable on `ext4`, with what they carry along. */
export function commit(disk: Disk, count: number): Disk {
  let result = changed(disk, { pending: disk.pending.skip(count) });
  for (const done of disk.pending.take(count)) {
    const { ino, step } = done;
    if (done.kind === 'truncate') result = revise(result, ino, (h) => afterCommit(h, step));
    else if (replacesName(done)) result = revise(result, ino, (h) => afterFlush(h, step));
  }
  return result;
}

function edit(disk: Disk, { dir, name }: Name, after: number | undefined): Edit {
  return { dir, name, before: directoryAt(disk.tree, dir).entries.get(name), after };
}

function change(
  disk: Disk,
  kind: Change['kind'],
  ino: number,
  edits: Edit[],
  follows?: number,
): Disk {
  const made = { step: disk.step + 1, kind, ino, edits, follows };
  const tree = edits.reduce((t, { dir, name, after }) => withEntry(t, dir, name, after), disk.tree);
  return changed(disk, { tree, step: made.step, pending: disk.pending.push(made) });
}

function historyOf(disk: Disk, ino: number): FileHistory {
  return disk.unsynced.get(ino) ?? syncedHistory(fileAt(disk.tree, ino).content);
}

/** A file with no history is wholly on disk. */
function withHistory(disk: Disk, ino: number, history: FileHistory | undefined): Disk {
  const { unsynced } = disk;
  const isClean = !history || isSynced(history);
  return changed(disk, { unsynced: isClean ? unsynced.delete(ino) : unsynced.set(ino, history) });
}

function revise(
  disk: Disk,
  ino: number,
  update: (history: FileHistory) => FileHistory | undefined,
): Disk {
  const history = disk.unsynced.get(ino);
  return history ? withHistory(disk, ino, update(history)) : disk;
}
