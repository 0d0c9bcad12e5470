/**
 * The inode numbers that `stat` shows, which POSIX calls serial numbers. As on ext4, a new file gets
 * the lowest that is free, and a file frees its own once it has no name and no descriptor. The rest
 * of the disk knows a file by its place in the tree, which no other file ever gets.
 */
import { type Disk, changed } from './disk.js';
import { inodeAt, ROOT, type Tree, walk, withAttributes } from './tree.js';

/** Hands out the serial numbers of one disk. Most lives create no file, so it looks at the disk only once one does. */
export class Numbering {
  #serials: Serials | undefined;

  /** `open` gives the inodes that have a descriptor. */
  constructor(private readonly open: () => readonly number[]) {}

  take(tree: Tree): number {
    return (this.#serials ??= new Serials(tree)).take(tree, this.open());
  }

  /** Call this once an inode has lost a name. */
  release(tree: Tree, ino: number): void {
    this.#serials?.release(tree, ino);
  }
}

class Serials {
  /** The numbers below `#next` that no file with a name has. */
  readonly #unnamed = new Set<number>();
  #next: number;

  constructor(tree: Tree) {
    const named = new Set<number>();
    let highest = ROOT;
    tree.forEach((inode) => {
      if (!inode?.links) return;
      named.add(inode.attributes.serial);
      highest = Math.max(highest, inode.attributes.serial);
    });
    this.#next = highest + 1;
    for (let serial = ROOT; serial < highest; serial++) {
      if (!named.has(serial)) this.#unnamed.add(serial);
    }
  }

  take(tree: Tree, open: readonly number[]): number {
    const held = new Set(open.map((ino) => inodeAt(tree, ino).attributes.serial));
    let lowest = Infinity;
    for (const serial of this.#unnamed) if (serial < lowest && !held.has(serial)) lowest = serial;
    if (this.#unnamed.delete(lowest)) return lowest;
    while (held.has(this.#next)) this.#unnamed.add(this.#next++);
    return this.#next++;
  }

  release(tree: Tree, ino: number): void {
    const { links, attributes } = inodeAt(tree, ino);
    if (links === 0 && attributes.serial > 0) this.#unnamed.add(attributes.serial);
  }
}

/**
 * A power loss on `posix` can bring a file back and also keep the file that got its number. No
 * filesystem shows two files with one number, so the younger file gets a new number.
 */
export function withDistinctSerials(disk: Disk): Disk {
  // The table also holds every file that is gone, so it is gone through only if there is a need.
  if (!hasClash(disk.tree)) return disk;
  const named = new Set<number>();
  let { tree } = disk;
  let serials: Serials | undefined;
  disk.tree.forEach((inode, ino) => {
    if (!inode?.links || inode.attributes.serial === 0) return;
    if (named.has(inode.attributes.serial)) {
      serials ??= new Serials(tree);
      tree = withAttributes(tree, ino, { serial: serials.take(tree, []) });
    }
    named.add(inode.attributes.serial);
  });
  return changed(disk, { tree });
}

function hasClash(tree: Tree): boolean {
  const owners = new Map<number, number>();
  for (const { ino, inode } of walk(tree)) {
    const { serial } = inode.attributes;
    if (serial > 0 && (owners.get(serial) ?? ino) !== ino) return true;
    owners.set(serial, ino);
  }
  return false;
}
