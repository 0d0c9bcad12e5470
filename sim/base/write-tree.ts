/** Writes the files of a simulated disk into a real directory. */
import { chmodSync, linkSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type Tree, walk } from '../../fs-fault/disk/tree.js';

export function writeTree(tree: Tree, dir: string): void {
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
