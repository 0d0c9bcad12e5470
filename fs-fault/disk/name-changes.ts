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
import { List } from './persistent.js';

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
  readonly kind:
    'create' | 'link' | 'unlink' | 'rename' | 'move-directory' | 'exchange' | 'truncate';
  /** What was created, named, unnamed or truncated. */
  readonly ino: number;
  readonly edits: readonly Edit[];
  /** For the removal of the old name in a move across directories: the step that gave the new name. */
  readonly follows: number | undefined;
}

const knownNeeds = new WeakMap<List<Change>, ReadonlyMap<Change, readonly number[]>>();

/**
 * For each pending change on `posix`, the steps of the nearest changes without which it cannot
 * survive. Working this out only when it is asked for keeps a change cheap, however many are pending.
 */
export function needsOf(pending: List<Change>): ReadonlyMap<Change, readonly number[]> {
  const known = knownNeeds.get(pending);
  if (known) return known;
  const needs = new Map<Change, number[]>();
  /** For each directory, the last change to each of its names. */
  const lastSteps = new Map<number | undefined, Map<string, number>>();
  let lastMove: number | undefined;
  pending.forEach((change) => {
    const { step, kind, ino, edits, follows } = change;
    // Were two moves of directories reordered, two directories could end up inside each other.
    const isMove = kind === 'move-directory' || kind === 'exchange';
    let steps = [follows, isMove ? lastMove : undefined];
    if (isMove) lastMove = step;
    for (const { dir, name, before } of edits) {
      steps.push(lastSteps.get(dir)?.get(name));
      // A directory is removed only once it is empty.
      const removed =
        (kind === 'unlink' || (kind !== 'exchange' && before !== ino)) && lastSteps.get(before);
      if (removed) steps = [...steps, ...removed.values()];
    }
    for (const { dir, name } of edits)
      lastSteps.set(dir, (lastSteps.get(dir) ?? new Map()).set(name, step));
    needs.set(
      change,
      steps.filter((one) => one !== undefined),
    );
  });
  knownNeeds.set(pending, needs);
  return needs;
}

export function replacesName(change: Change): boolean {
  if (change.kind === 'exchange') return false;
  return change.edits.some((edit) => edit.before !== undefined && edit.after !== undefined);
}

/** What is still pending on `posix` once the directory `dir` is synced as it was at the step `upTo`. */
export function withoutDirectory(pending: List<Change>, dir: number, upTo: number): List<Change> {
  const isInside = ({ step, edits }: Change): boolean =>
    step <= upTo && edits.some((edit) => edit.dir === dir);
  if (pending.every(isInside)) return List();
  if (!pending.some(isInside)) return pending;
  const needed = new Set<number>();
  const left: Change[] = [];
  for (const [change, needs] of [...needsOf(pending)].toReversed()) {
    if (needed.has(change.step) || isInside(change)) {
      for (const step of needs) needed.add(step);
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
