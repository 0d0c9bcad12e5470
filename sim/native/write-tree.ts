/** Writes the files of a simulated disk into a real directory. */
import {
  closeSync,
  ftruncateSync,
  linkSync,
  mkdirSync,
  openSync,
  symlinkSync,
  writeSync,
} from 'node:fs';
import { resolve } from 'node:path';
import { type Content, Sector, SECTOR_BYTES, sectorsIn } from '../../fs-fault/disk/content.js';
import { type Inode, inodeAt, ROOT, type Tree, walk } from '../../fs-fault/disk/tree.js';
import { encodePath } from '../base/file-names.js';
import { restoreAttributes } from './attributes.js';
import { PROCESSOR } from './ptrace/calls.js';
import { AT_FDCWD, checked, libc, terminated } from './ptrace/libc.js';

const NODE_TYPES = { fifo: 0o010000, socket: 0o140000 };
const CHUNK = Buffer.allocUnsafe(256 * SECTOR_BYTES);

export function writeTree(tree: Tree, dir: string): void {
  const written = new Map<number, string>();
  const root = resolve(dir);
  const entries = walk(tree);
  for (const { path, ino, inode } of entries) {
    const real = `${root}/${path}`;
    const twin = written.get(ino);
    written.set(ino, real);
    if (twin) linkSync(encodePath(twin), encodePath(real));
    else make(encodePath(real), inode, root);
  }
  // A directory may be closed to its owner, so what it holds comes first.
  for (const { path, inode } of entries.toReversed()) restoreAttributes(`${root}/${path}`, inode);
  const top = inodeAt(tree, ROOT);
  if (top.attributes.real) restoreAttributes(root, top);
}

function make(real: string | Buffer, inode: Inode, root: string): void {
  const type = inode.attributes.real?.type;
  if (inode.kind === 'directory') {
    mkdirSync(real);
  } else if (inode.kind === 'symlink') {
    const isInside = inode.target.startsWith('/') && type !== 'outside';
    symlinkSync(encodePath(isInside ? root + inode.target : inode.target), real);
  } else if (type === 'fifo' || type === 'socket') {
    const { mknodat } = PROCESSOR.numbers;
    checked('mknod', libc().syscall(mknodat, AT_FDCWD, terminated(real), NODE_TYPES[type], 0));
  } else {
    const fd = openSync(real, 'wx');
    try {
      writeContent(fd, inode.content);
    } finally {
      closeSync(fd);
    }
  }
}

/** What was never written stays a hole, since many stores set aside far more than they use. */
function writeContent(fd: number, content: Content): void {
  let end = 0;
  for (let at = 0; at < content.size; at += CHUNK.length) {
    if (isHole(content, at)) continue;
    end = at + writeSync(fd, CHUNK, 0, content.read(CHUNK, at), at);
  }
  if (end < content.size) ftruncateSync(fd, content.size);
}

function isHole(content: Content, at: number): boolean {
  for (let i = sectorsIn(at); i < sectorsIn(at + CHUNK.length); i++)
    if (content.sector(i) !== Sector.ZERO) return false;
  return true;
}
