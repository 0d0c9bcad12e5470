/** Real directories for real processes to work in. All lie under one, which goes when this process does. */
import {
  accessSync,
  chmodSync,
  constants,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmdirSync,
  rmSync,
  statfsSync,
  unlinkSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Tree } from '../../fs-fault/disk/tree.js';
import { decodePath, encodePath } from '../base/file-names.js';
import { writeTree } from './write-tree.js';

const IN_MEMORY = '/dev/shm';
const LEAST_FREE_BYTES = 2 ** 30;

let root: string | undefined;
let made = 0;

export function scratchRoot(): string {
  if (root) return root;
  root = realpathSync(mkdtempSync(join(scratchParent(), 'powercut-')));
  // A server that is started by root goes on as another user, who must still reach its directory.
  if (process.geteuid?.() === 0) chmodSync(root, 0o711);
  process.on('exit', () => removeDirectory(root!));
  return root;
}

/** In memory where that can be had: a real fsync would only cost time. */
function scratchParent(): string {
  return !process.env['TMPDIR'] && isFit(IN_MEMORY) ? IN_MEMORY : tmpdir();
}

/** A container's `/dev/shm` is often tiny, and lets no file be run. */
function isFit(dir: string): boolean {
  try {
    accessSync(dir, constants.W_OK);
    const { bavail, bsize } = statfsSync(dir);
    const mounts = readFileSync('/proc/mounts', 'utf8').split('\n');
    const mount = mounts.findLast((line) => line.split(' ')[1] === dir);
    return bavail * bsize >= LEAST_FREE_BYTES && !mount?.includes('noexec');
  } catch {
    return false;
  }
}

/** Each has a new name, so that no lock or cache of an earlier process can apply to it. */
export function directoryWith(tree: Tree): string {
  const dir = join(scratchRoot(), `disk-${String(++made).padStart(8, '0')}`);
  mkdirSync(dir);
  writeTree(tree, dir);
  return dir;
}

export function removeDirectory(dir: string): void {
  try {
    removeWhateverTheMode(dir);
  } catch {
    // A process that still runs has changed it meanwhile.
    rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
  }
}

function removeWhateverTheMode(dir: string): void {
  // To change a mode follows a link, and a program may have left one in place of its directory.
  if (!lstatSync(encodePath(dir)).isDirectory()) return unlinkSync(encodePath(dir));
  chmodSync(encodePath(dir), 0o700);
  for (const entry of readdirSync(encodePath(dir), {
    withFileTypes: true,
    encoding: 'buffer' as never,
  })) {
    const path = `${dir}/${decodePath(entry.name as unknown as Buffer)}`;
    if (entry.isDirectory()) removeWhateverTheMode(path);
    else unlinkSync(encodePath(path));
  }
  rmdirSync(encodePath(dir));
}

/** Makes the real paths in a message relative, and so the same in every process. */
export function withoutScratch(text: string): string {
  return text.replaceAll(/[^\s'"]*\/powercut-\w{6}\/disk-\d{8}(\/?)/g, (_, slash) =>
    slash ? '' : '.',
  );
}
