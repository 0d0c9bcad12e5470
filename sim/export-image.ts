/** Writes a simulated disk to a real directory, so that a failure can be seen with no simulator. */
import { chmodSync, linkSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type Tree, walk } from '../fs-fault/tree.js';
import { describeError } from './describe.js';
import type { Failure } from './failure.js';
import { InconclusiveError } from './inconclusive.js';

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
export function crashImage({ lives }: Failure): Tree {
  const last = lives.at(-1)!;
  const isStruck = ({ plan }: (typeof lives)[number]): boolean =>
    Boolean(plan.stop?.crash ?? plan.stop?.corruption ?? plan.error ?? plan.schedule);
  const next = lives[lives.findLastIndex(isStruck) + 1];
  return (next && next !== lives[0] ? next.start : last.end).disk.tree;
}

export function exportImage(tree: Tree, dir: string): void {
  const written = new Map<number, string>();
  for (const { path, ino, inode } of walk(tree)) {
    const real = join(dir, path);
    const twin = written.get(ino);
    written.set(ino, real);
    if (twin) linkSync(twin, real);
    else if (inode.kind === 'directory') mkdirSync(real);
    else if (inode.kind === 'symlink') symlinkSync(rooted(inode.target, dir), real);
    else {
      writeFileSync(real, inode.content.toBuffer(), { flag: 'wx' });
      chmodSync(real, inode.attributes.mode & 0o777);
    }
  }
}

function rooted(target: string, dir: string): string {
  return target.startsWith('/') ? resolve(dir) + target : target;
}
