/** The files and directories of a disk at one moment, as a persistent table of inodes. */
import { List, PersistentMap } from './persistent.js';
import type { Content } from './content.js';
import { Hasher } from './hasher.js';
import type { Attributes } from './syscalls.js';

/** The inodes of a disk, by number. No inode has the number 0. */
export type Tree = List<Inode | undefined>;
export type Inode = FileInode | DirectoryInode | SymlinkInode;

interface InodeBase {
  readonly attributes: Attributes;
  /** How many entries name the inode. With none it stays in the tree: a crash may bring a name back. */
  readonly links: number;
}

interface FileInode extends InodeBase {
  readonly kind: 'file';
  readonly content: Content;
}

interface DirectoryInode extends InodeBase {
  readonly kind: 'directory';
  readonly entries: PersistentMap<string, number>;
}

interface SymlinkInode extends InodeBase {
  readonly kind: 'symlink';
  readonly target: string;
}

export const ROOT = 1;

const [uid, gid] = [process.getuid?.() ?? 0, process.getgid?.() ?? 0];

export function newAttributes(mode: number, nowMs: number, serial = 0): Attributes {
  return {
    mode,
    uid,
    gid,
    atimeMs: nowMs,
    mtimeMs: nowMs,
    ctimeMs: nowMs,
    birthtimeMs: nowMs,
    serial,
    real: undefined,
  };
}

export function newDirectory(attributes: Attributes): DirectoryInode {
  return { kind: 'directory', attributes, links: 0, entries: PersistentMap() };
}

export function emptyTree(): Tree {
  return addLinks(List([undefined, newDirectory(newAttributes(0o755, 0, ROOT))]), ROOT, 1);
}

export function inodeAt(tree: Tree, ino: number): Inode {
  const inode = tree.get(ino);
  if (!inode) throw new Error(`There is no inode ${ino}.`);
  return inode;
}

export function fileAt(tree: Tree, ino: number): FileInode {
  const inode = inodeAt(tree, ino);
  if (inode.kind !== 'file') throw new Error(`Inode ${ino} is no file.`);
  return inode;
}

export function directoryAt(tree: Tree, ino: number): DirectoryInode {
  const inode = inodeAt(tree, ino);
  if (inode.kind !== 'directory') throw new Error(`Inode ${ino} is no directory.`);
  return inode;
}

export function withContent(tree: Tree, ino: number, content: Content): Tree {
  const { attributes, links } = fileAt(tree, ino);
  return tree.set(ino, { kind: 'file', attributes, links, content });
}

export function withAttributes(tree: Tree, ino: number, given: Partial<Attributes>): Tree {
  const inode = inodeAt(tree, ino);
  const old = inode.attributes;
  const attributes = {
    mode: given.mode ?? old.mode,
    uid: given.uid ?? old.uid,
    gid: given.gid ?? old.gid,
    atimeMs: given.atimeMs ?? old.atimeMs,
    mtimeMs: given.mtimeMs ?? old.mtimeMs,
    ctimeMs: given.ctimeMs ?? old.ctimeMs,
    birthtimeMs: old.birthtimeMs,
    serial: given.serial ?? old.serial,
    real: given.real ?? old.real,
  };
  return tree.set(ino, copyOf(inode, attributes, inode.links));
}

/** Points a name at an inode, or with `undefined` removes it. */
export function withEntry(tree: Tree, dir: number, name: string, ino: number | undefined): Tree {
  const directory = directoryAt(tree, dir);
  const previous = directory.entries.get(name);
  const entries =
    ino === undefined ? directory.entries.delete(name) : directory.entries.set(name, ino);
  const { kind, attributes, links } = directory;
  const named = tree.set(dir, { kind, attributes, links, entries });
  return addLinks(addLinks(named, previous, -1), ino, 1);
}

function addLinks(tree: Tree, ino: number | undefined, count: number): Tree {
  if (ino === undefined) return tree;
  const inode = inodeAt(tree, ino);
  return tree.set(ino, copyOf(inode, inode.attributes, inode.links + count));
}

/** Copies an inode field by field, which keeps each kind to one shape in V8. Spreading would not. */
function copyOf(inode: Inode, attributes: Attributes, links: number): Inode {
  const { kind } = inode;
  if (kind === 'file') return { kind, attributes, links, content: inode.content };
  if (kind === 'symlink') return { kind, attributes, links, target: inode.target };
  return { kind, attributes, links, entries: inode.entries };
}

export interface Entry {
  /** Relative to the root. */
  readonly path: string;
  readonly ino: number;
  readonly inode: Inode;
}

/** One crash image is walked several times in a row: to number its files, to file it and to cover it. */
let lastWalk: { tree: Tree; dir: number; entries: readonly Entry[] } | undefined;

/** Everything below a directory, in name order, each directory before what it holds. */
export function walk(tree: Tree, dir = ROOT): readonly Entry[] {
  if (lastWalk?.tree !== tree || lastWalk.dir !== dir)
    lastWalk = { tree, dir, entries: addEntries([], tree, dir, '') };
  return lastWalk.entries;
}

function addEntries(found: Entry[], tree: Tree, dir: number, prefix: string): Entry[] {
  const { entries } = directoryAt(tree, dir);
  for (const name of [...entries.keys()].toSorted()) {
    const ino = entries.get(name)!;
    const inode = inodeAt(tree, ino);
    found.push({ path: prefix + name, ino, inode });
    if (inode.kind === 'directory') addEntries(found, tree, ino, `${prefix}${name}/`);
  }
  return found;
}

/**
 * Equal for trees with the same names, bytes, modes and hard links. Times, owners and serial numbers
 * are left out.
 */
export function fingerprint(tree: Tree, { withBytes = true } = {}): string {
  const hasher = new Hasher();
  const entries = walk(tree);
  for (const { path, ino, inode } of entries) {
    hasher.addText(path).addText(inode.kind).add(inode.attributes.mode);
    if (inode.kind === 'file' && withBytes) hasher.addHash(inode.content.hash);
    if (inode.kind === 'symlink') hasher.addText(inode.target);
    if (inode.attributes.real?.mark) hasher.addText(inode.attributes.real.mark);
    if (inode.links > 1) hasher.add(entries.findIndex((entry) => entry.ino === ino));
  }
  return hasher.toString();
}
