/**
 * A crash image: what one power loss leaves of a disk. The image is a pure function of the disk and
 * some choices. It starts from what readers saw and takes back what was lost, so it shares all the
 * rest with the disk. `disk/name-changes.ts` and `disk/file-history.ts` state the rules.
 */
import assert from 'node:assert';
import type { Choose } from './choices.js';
import { type Content, type Sector, sectorsIn } from '../disk/content.js';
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
import { oldestFirst, type Version } from '../disk/versions.js';

/** All that a power loss may leave of one epoch of a file. */
interface Leeway {
  readonly sizes: readonly number[];
  /** The sectors that have several versions, in the order of the file. */
  readonly sectors: readonly { readonly index: number; readonly versions: Version<Sector>[] }[];
}

/** Only an epoch with so few unsynced sectors has all its losses gone through, so only its leeway is worth keeping. */
const MOST_KEPT_SECTORS = 24;
const leeways = new WeakMap<Epoch, Leeway>();

export function powerLoss(disk: Disk, choose: Choose): Disk {
  return decideLoss(disk, choose)();
}

/** Asks every question of one power loss. Gives the function that makes its image, which costs more. */
export function decideLoss(disk: Disk, choose: Choose): () => Disk {
  const lost = lostChanges(disk, choose);
  const { unsynced } = disk.model === 'ext4' ? commit(disk, disk.pending.size - lost.length) : disk;
  const regained = linksRegained(lost);

  const files: [ino: number, content: () => Content][] = [];
  for (const ino of [...unsynced.keys()].toSorted((a, b) => a - b)) {
    if (inodeAt(disk.tree, ino).links + (regained.get(ino) ?? 0) === 0) continue;
    const history = unsynced.get(ino)!;
    // On ext4 the truncations that survive were committed above, with the names.
    const epoch =
      disk.model === 'ext4' ? oldestEpoch(history) : survivingEpoch(ino, history, choose);
    files.push([ino, decideContent(ino, epoch, choose)]);
  }
  return () => {
    let tree = lost.reduceRight(undo, disk.tree);
    for (const [ino, content] of files) tree = withContent(tree, ino, content());
    return settle(disk, lost.reduce(emptyLostDirectory, tree));
  };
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

/** By how much the names of each inode grow in number once these changes are taken back. */
function linksRegained(lost: readonly Change[]): Map<number | undefined, number> {
  const regained = new Map<number | undefined, number>();
  for (const { edits } of lost) {
    for (const { before, after } of edits) {
      regained.set(before, (regained.get(before) ?? 0) + 1);
      regained.set(after, (regained.get(after) ?? 0) - 1);
    }
  }
  return regained;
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

function decideContent(ino: number, epoch: Epoch, choose: Choose): () => Content {
  const { sizes, sectors } = leeways.get(epoch) ?? leewayOf(epoch);
  const size = sizes[epoch.sizes.older ? choose({ topic: 'size', place: [ino] }, sizes.length) : 0];
  assert(size !== undefined, 'A chooser stays below the count that it is given.');
  const stale: [index: number, sector: Sector][] = [];
  for (const { index, versions } of sectors) {
    if (index >= sectorsIn(size)) break;
    // 0 is the newest version, 1 the oldest, and so on upwards.
    const answer = choose({ topic: 'sector', place: [ino, index] }, versions.length);
    if (answer > 0) stale.push([index, versions[answer - 1]!.value]);
  }
  return () => epoch.content.resize(size).withSectors(stale);
}

function leewayOf(epoch: Epoch): Leeway {
  const sectors = Array.from(epoch.sectors, ([index, newest]) => ({
    index,
    versions: oldestFirst(newest),
  }));
  const leeway = {
    sizes: epoch.sizes.older ? possibleSizes(epoch) : [epoch.content.size],
    sectors: sectors.toSorted((a, b) => a.index - b.index),
  };
  if (sectors.length <= MOST_KEPT_SECTORS) leeways.set(epoch, leeway);
  return leeway;
}
