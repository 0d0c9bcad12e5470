/**
 * A crash image: what one power loss leaves of a disk. The image is a pure function of the disk and
 * some choices. It starts from what readers saw and takes back what was lost, so it shares all the
 * rest with the disk. `disk/name-changes.ts` and `disk/file-history.ts` state the rules.
 */
import assert from 'node:assert';
import type { Choose } from './choices.js';
import { type Content, sectorsIn } from '../disk/content.js';
import { commit, type Disk, settle } from '../disk/disk.js';
import {
  type Epoch,
  epochBefore,
  type FileHistory,
  oldestEpoch,
  possibleSizes,
} from '../disk/file-history.js';
import { type Change, needsOf } from '../disk/name-changes.js';
import { inodeAt, type Tree, withContent, withEntry } from '../disk/tree.js';
import { oldestFirst } from '../disk/versions.js';

export function powerLoss(disk: Disk, choose: Choose): Disk {
  const lost = lostChanges(disk, choose);
  const { unsynced } = disk.model === 'ext4' ? commit(disk, disk.pending.size - lost.length) : disk;

  let tree = lost.reduceRight(undo, disk.tree);
  for (const [ino, history] of [...unsynced].toSorted(([a], [b]) => a - b)) {
    if (inodeAt(tree, ino).links === 0) continue;
    // On ext4 the truncations that survive were committed above, with the names.
    const epoch =
      disk.model === 'ext4' ? oldestEpoch(history) : survivingEpoch(ino, history, choose);
    tree = withContent(tree, ino, survivingContent(ino, epoch, choose));
  }
  return settle(disk, lost.reduce(emptyLostDirectory, tree));
}

/** The pending changes that do not survive, oldest first. */
export function lostChanges({ model, pending }: Disk, choose: Choose): Change[] {
  if (pending.size === 0) return [];
  if (model === 'ext4') {
    return pending.takeLast(choose({ topic: 'changes', place: [] }, pending.size + 1)).toArray();
  }

  const lost = new Map<number, Change>();
  for (const [change, needs] of needsOf(pending)) {
    const isDoomed = needs.some((step) => lost.has(step));
    if (isDoomed || choose({ topic: 'change', place: [change.step] }, 2) === 1) {
      lost.set(change.step, change);
    }
  }
  return [...lost.values()];
}

function undo(tree: Tree, change: Change): Tree {
  return change.edits.reduce((t, { dir, name, before }) => withEntry(t, dir, name, before), tree);
}

/** Keeps link counts true: a name in a directory that never came to be is no name. */
function emptyLostDirectory(tree: Tree, { ino }: { readonly ino: number }): Tree {
  const inode = inodeAt(tree, ino);
  if (inode.kind !== 'directory' || inode.links > 0) return tree;
  return inode.entries.reduce(
    (t, child, name) => emptyLostDirectory(withEntry(t, ino, name, undefined), { ino: child }),
    tree,
  );
}

function survivingEpoch(ino: number, history: FileHistory, choose: Choose): Epoch {
  const lost =
    history.length > 1 ? choose({ topic: 'truncations', place: [ino] }, history.length) : 0;
  return epochBefore(history, lost);
}

function survivingContent(ino: number, epoch: Epoch, choose: Choose): Content {
  let { content } = epoch;
  if (epoch.sizes.older) {
    const sizes = possibleSizes(epoch);
    const size = sizes[choose({ topic: 'size', place: [ino] }, sizes.length)];
    assert(size !== undefined, 'A chooser stays below the count that it is given.');
    content = content.resize(size);
  }
  const inside = [...epoch.sectors.keys()].filter((index) => index < sectorsIn(content.size));
  for (const index of inside.toSorted((a, b) => a - b)) {
    const versions = oldestFirst(epoch.sectors.get(index)!);
    // 0 is the newest version, 1 the oldest, and so on upwards.
    const answer = choose({ topic: 'sector', place: [ino, index] }, versions.length);
    if (answer > 0) content = content.withSector(index, versions[answer - 1]!.value);
  }
  return content;
}
