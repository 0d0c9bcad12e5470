/** Writes a simulated disk to a real directory, so that a failure can be seen with no simulator. */
import { lutimesSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { inodeAt, ROOT, type Tree, walk } from '../../fs-fault/disk/tree.js';
import { describeError } from '../base/describe.js';
import { writeTree } from '../native/write-tree.js';
import type { Failure } from './failure.js';
import { InconclusiveError } from '../base/inconclusive.js';

/** Makes the directory, and refuses one that holds anything. */
export function prepareExport(dir: string): void {
  const cure = 'Export to a new or empty directory.';
  try {
    mkdirSync(dir, { recursive: true });
  } catch (error) {
    throw new InconclusiveError(`Cannot export to ${dir}: ${describeError(error)}`, cure);
  }
  if (readdirSync(dir).length > 0) throw new InconclusiveError(`${dir} is not empty.`, cure);
}

/** The disk as the last fault left it: before the recovery that follows has touched it. */
function crashImage({ lives }: Failure): Tree {
  const last = lives.at(-1)!;
  const isStruck = ({ plan }: (typeof lives)[number]): boolean =>
    Boolean(plan.stop?.crash ?? plan.stop?.corruption ?? plan.error ?? plan.schedule);
  const next = lives[lives.findLastIndex(isStruck) + 1];
  return (next && next !== lives[0] ? next.start : last.end).disk.tree;
}

export function exportImage(failure: Failure, dir: string): void {
  const tree = crashImage(failure);
  writeTree(tree, dir);
  // Simulated times lie in the future, which would only puzzle where they played no part.
  const looks = failure.lives.flatMap((life) => [...life.looks]);
  if (!looks.some((look) => look.endsWith('timeMs'))) return;
  for (const { path, inode } of [...walk(tree), { path: '.', inode: inodeAt(tree, ROOT) }]) {
    const { atimeMs, mtimeMs } = inode.attributes;
    lutimesSync(join(dir, path), atimeMs / 1000, mtimeMs / 1000);
  }
}
