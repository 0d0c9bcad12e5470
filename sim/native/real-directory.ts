/** Real directories for real processes to work in. All lie under one, which goes when this process does. */
import {
  accessSync,
  constants,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  statSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { emptyDisk } from '../../fs-fault/disk/disk.js';
import { Kernel } from '../../fs-fault/kernel/kernel.js';
import { type Tree, walk } from '../../fs-fault/disk/tree.js';
import { writeTree } from '../base/write-tree.js';

let root: string | undefined;
let made = 0;

export function scratchRoot(): string {
  if (root) return root;
  root = realpathSync(mkdtempSync(join(scratchParent(), 'powercut-')));
  process.on('exit', () => rmSync(root!, { recursive: true, force: true, maxRetries: 3 }));
  return root;
}

/** In memory where that can be had: a real fsync would only cost time. */
function scratchParent(): string {
  try {
    accessSync('/dev/shm', constants.W_OK);
    return process.env['TMPDIR'] ? tmpdir() : '/dev/shm';
  } catch {
    return tmpdir();
  }
}

/** Each has a new name, so that no lock or cache of an earlier process can apply to it. */
export function directoryWith(tree: Tree): string {
  const dir = join(scratchRoot(), `disk-${String(++made).padStart(8, '0')}`);
  mkdirSync(dir);
  writeTree(tree, dir);
  return dir;
}

/** Makes the real paths in a message relative, and so the same in every process. */
export function withoutScratch(text: string): string {
  return text.replaceAll(/[^\s'"]*\/powercut-\w{6}\/disk-\d{8}(\/?)/g, (_, slash) =>
    slash ? '' : '.',
  );
}

export function treeOf(dir: string, isScratch: (name: string) => boolean): Tree {
  const kernel = new Kernel(emptyDisk('ext4'), () => 0);
  const copy = (parent: string): void => {
    for (const entry of readdirSync(dir + parent, { withFileTypes: true })) {
      const path = `${parent}/${entry.name}`;
      if (isScratch(basename(path))) continue;
      if (entry.isSymbolicLink()) {
        kernel.symlink(readlinkSync(dir + path).replace(dir, ''), path);
      } else if (entry.isDirectory()) {
        kernel.mkdir(path, 0o755);
        copy(path);
      } else if (entry.isFile()) {
        const fd = kernel.open(
          path,
          constants.O_CREAT | constants.O_WRONLY,
          statSync(dir + path).mode,
        );
        kernel.write(fd, readFileSync(dir + path), 0);
      }
    }
  };
  copy('');
  return kernel.disk.tree;
}

/** The first path at which two trees differ in a name or a byte. */
export function firstDifference(one: Tree, other: Tree): string | undefined {
  const [a, b] = [one, other].map(
    (tree) =>
      new Map(
        walk(tree).map(({ path, inode }) => [
          path,
          inode.kind === 'file' ? String(inode.content.hash) : inode.kind,
        ]),
      ),
  );
  return [...a!.keys(), ...b!.keys()].find((path) => a!.get(path) !== b!.get(path));
}
