/** Reads a real directory as a whole: to copy it onto a simulated disk, or to compare it with one. */
import {
  type BigIntStats,
  closeSync,
  constants,
  lstatSync,
  openSync,
  readdirSync,
  readSync,
} from 'node:fs';
import type { Content } from '../../fs-fault/disk/content.js';
import { emptyDisk } from '../../fs-fault/disk/disk.js';
import { type Inode, type Tree, walk } from '../../fs-fault/disk/tree.js';
import { ErrorInjector } from '../../fs-fault/faults/call-errors.js';
import { Kernel } from '../../fs-fault/kernel/kernel.js';
import { Recorder } from '../../fs-fault/kernel/recorder.js';
import { decodePath, encodePath } from '../base/file-names.js';
import type { RealCall } from '../record/transcript.js';
import { attributesOf, linkAt } from './attributes.js';
import { Player, UNOBSERVED } from './player.js';

/** Whether a name is that of a file or a directory that holds no data, and is left out of every state. */
export type IsScratch = (name: string) => boolean;

const CHUNK_BYTES = 65_536;
const ZEROS = Buffer.alloc(CHUNK_BYTES);

interface RealEntry {
  /** On the simulated disk. */
  readonly path: string;
  readonly stats: BigIntStats;
}

export function scratchEndingIn(endings: readonly string[]): IsScratch {
  return (name) => endings.some((ending) => name.endsWith(ending));
}

export function statsOf(real: string): BigIntStats | undefined {
  try {
    return lstatSync(encodePath(real), { bigint: true, throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Each directory comes before what it holds. */
export function* entriesOf(dir: string, isScratch: IsScratch, parent = ''): Generator<RealEntry> {
  const names = readdirSync(encodePath(dir + parent), 'buffer').map(decodePath);
  for (const name of names.toSorted()) {
    const path = `${parent}/${name}`;
    const stats = isScratch(name) ? undefined : statsOf(dir + path);
    if (stats) yield { path, stats };
    if (stats?.isDirectory()) yield* entriesOf(dir, isScratch, path);
  }
}

/** The call that makes the likeness of what is at a path, with nothing in it. A file gets the number `file`. */
export function callToMake(dir: string, { path, stats }: RealEntry, file: number): RealCall {
  if (stats.isSymbolicLink())
    return { call: 'symlink', to: path, ...linkAt(dir + path, stats, dir) };
  const made = attributesOf(dir + path, stats);
  if (stats.isDirectory()) return { call: 'mkdir', path, mode: made.mode, made };
  const flags = constants.O_CREAT | constants.O_WRONLY;
  return { call: 'open', path, flags, mode: made.mode, file, made };
}

/** The calls that copy `dir` onto an empty disk. */
export function* callsToCopy(dir: string, isScratch: IsScratch): Generator<RealCall> {
  const file = 0;
  const paths = new Map<bigint, string>();
  yield { call: 'setattr', target: '/', attributes: attributesOf(dir, statsOf(dir)!) };
  for (const { path, stats } of entriesOf(dir, isScratch)) {
    const twin = paths.get(stats.ino);
    paths.set(stats.ino, path);
    yield twin ? { call: 'link', from: twin, to: path } : callToMake(dir, { path, stats }, file);
    if (twin || !stats.isFile() || stats.size === 0n) continue;
    yield { call: 'ftruncate', file, size: Number(stats.size) };
    for (const [position, bytes] of chunksOf(dir + path)) {
      if (!bytes.equals(ZEROS.subarray(0, bytes.length)))
        yield { call: 'write', file, base64: bytes.toString('base64'), position };
    }
  }
}

export function treeOf(dir: string, isScratch: IsScratch): Tree {
  const [kernel, errors] = [new Kernel(emptyDisk('ext4'), () => 0), new ErrorInjector(undefined)];
  const player = new Player({ kernel, errors, syscalls: new Recorder(kernel, errors, UNOBSERVED) });
  for (const call of callsToCopy(dir, isScratch)) player.play(call);
  return kernel.disk.tree;
}

/** The first path at which a tree and a real directory differ in a name or a byte. */
export function firstDifference(tree: Tree, dir: string, isScratch: IsScratch): string | undefined {
  const inodes = new Map(walk(tree).map(({ path, inode }) => [`/${path}`, inode]));
  for (const { path, stats } of entriesOf(dir, isScratch)) {
    const inode = inodes.get(path);
    if (!inode || !isLike(inode, dir + path, stats)) return path;
    inodes.delete(path);
  }
  return inodes.keys().next().value;
}

function isLike(inode: Inode, real: string, stats: BigIntStats): boolean {
  if (inode.kind === 'directory') return stats.isDirectory();
  if (inode.kind === 'symlink') return stats.isSymbolicLink();
  if (!stats.isFile()) return inode.attributes.real?.type !== undefined;
  return Number(stats.size) === inode.content.size && holds(real, inode.content);
}

function holds(real: string, content: Content): boolean {
  const own = Buffer.allocUnsafe(Math.min(content.size, CHUNK_BYTES));
  for (const [position, bytes] of content.size > 0 ? chunksOf(real) : [])
    if (!bytes.equals(own.subarray(0, content.read(own, position)))) return false;
  return true;
}

/** Each chunk is good until the next is asked for. */
function* chunksOf(real: string): Generator<[position: number, bytes: Buffer]> {
  const fd = openSync(encodePath(real), 'r');
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  try {
    for (let at = 0, length; (length = readSync(fd, chunk, 0, CHUNK_BYTES, at)) > 0; at += length)
      yield [at, chunk.subarray(0, length)];
  } finally {
    closeSync(fd);
  }
}
