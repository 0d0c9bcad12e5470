/**
 * Changes that a directory has not synced yet, and how each disk orders them.
 *
 * `posix`, the least that portable code may count on:
 * - Only fsync of a directory makes its entries durable.
 * - Any subset of the rest survives, except that changes to one name stay in order.
 * - A rename within a directory is atomic. Across directories a file's new name may land while
 *   the old one stays, never the reverse.
 *
 * `ext4`, with its default mount options:
 * - Name changes and truncations survive as a prefix of the order in which they were made.
 * - fsync commits that prefix up to the last change that touched the file or directory. So does
 *   fdatasync, but only for a file's creation and truncations.
 * - If a rename over an existing name survives, so do the bytes written to the file before it.
 */
import { List } from 'immutable';

export const DISK_MODELS = ['posix', 'ext4'] as const;
export type DiskModel = (typeof DISK_MODELS)[number];

/** One directory entry, before and after. `undefined` is no entry. */
export interface Edit {
  readonly dir: number;
  readonly name: string;
  readonly before: number | undefined;
  readonly after: number | undefined;
}

/** A change of names, or on `ext4` a truncation. It survives a power loss whole or not at all. */
export interface Change {
  readonly step: number;
  readonly kind: 'create' | 'link' | 'unlink' | 'rename' | 'move-directory' | 'truncate';
  /** What was created, named, unnamed or truncated. */
  readonly ino: number;
  readonly edits: readonly Edit[];
  /** On `posix`, the steps of the changes without which this one cannot survive. */
  readonly needs: readonly number[];
}

export function mustFollow(later: Omit<Change, 'needs'>, earlier: Change): boolean {
  // Were two moves of directories reordered, two directories could end up inside each other.
  if (later.kind === 'move-directory' && earlier.kind === 'move-directory') return true;
  return later.edits.some((edit) =>
    earlier.edits.some(
      (other) =>
        (other.dir === edit.dir && other.name === edit.name) ||
        // A directory is removed only once it is empty.
        (other.dir === edit.before && edit.before !== renamed(later)),
    ),
  );
}

function renamed(change: Omit<Change, 'needs'>): number | undefined {
  return change.kind === 'unlink' ? undefined : change.ino;
}

export function replacesName(change: Change): boolean {
  return change.edits.some((edit) => edit.before !== undefined && edit.after !== undefined);
}

/** What is still pending on `posix` once the directory `dir` is synced. */
export function withoutDirectory(pending: List<Change>, dir: number): List<Change> {
  const needed = new Set<number>();
  const left: Change[] = [];
  for (const change of pending.toArray().toReversed()) {
    if (needed.has(change.step) || change.edits.some((edit) => edit.dir === dir)) {
      for (const step of change.needs) needed.add(step);
    } else {
      left.push(change);
    }
  }
  return List(left.toReversed());
}

/** How many pending changes a sync of `ino` commits on `ext4`. */
export function committedBySync(pending: List<Change>, ino: number, dataOnly: boolean): number {
  const touches = (change: Change): boolean =>
    dataOnly
      ? change.ino === ino && (change.kind === 'create' || change.kind === 'truncate')
      : change.ino === ino || change.edits.some(({ dir, before }) => dir === ino || before === ino);
  return pending.findLastIndex(touches) + 1;
}
