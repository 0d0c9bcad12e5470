/** One process's system calls: descriptors, argument checks and error codes, over a {@link Disk}. */
import { constants } from 'node:fs';
import { Content } from '../disk/content.js';
import * as disks from '../disk/disk.js';
import type { ByteRange } from '../disk/file-history.js';
import { existing, lookUp, type Place } from '../disk/paths.js';
import { Numbering } from '../disk/serials.js';
import {
  type Attributes,
  type DirectoryEntry,
  FIRST_FD,
  type InodeStat,
  SyscallError,
  type Syscalls,
  type Target,
} from '../disk/syscalls.js';
import {
  directoryAt,
  type Inode,
  inodeAt,
  newAttributes,
  newDirectory,
  ROOT,
} from '../disk/tree.js';

const { O_APPEND, O_CREAT, O_DIRECTORY, O_EXCL, O_NOFOLLOW, O_RDWR, O_TRUNC, O_WRONLY } = constants;

/** Inodes without a serial number, which are those of the object store, show numbers from here on. */
const UNNUMBERED = 2 ** 30;

interface Descriptor {
  readonly ino: number;
  /** As it was when opened. */
  readonly path: string;
  readonly flags: number;
  position: number;
}

export class Kernel implements Syscalls {
  /** The permission bits that a new file or directory does not get. */
  umask = 0o022;
  /** What a new inode gets in place of its usual attributes. A real process's are known. */
  born: Partial<Attributes> | undefined;
  readonly #descriptors = new Map<number, Descriptor>();
  /** The kernels of processes that share a disk must share this too. */
  numbering = new Numbering(() => this.openInodes);

  constructor(
    public disk: disks.Disk,
    private readonly now: () => number,
    private readonly firstFd = FIRST_FD,
  ) {}

  get openInodes(): number[] {
    return Array.from(this.#descriptors.values(), ({ ino }) => ino);
  }

  /** What `fd` stands for, if it is open. */
  descriptor(fd: number): Readonly<Descriptor> | undefined {
    return this.#descriptors.get(fd);
  }

  open(path: string, flags: number, mode: number): number {
    const exclusive = (flags & O_CREAT) !== 0 && (flags & O_EXCL) !== 0;
    const follow = !exclusive && !(flags & O_NOFOLLOW);
    const slash = path.endsWith('/');
    const place = this.#lookUp(path, flags & O_CREAT ? follow && !slash : follow || slash);
    if (flags & O_CREAT && place.wantsDirectory && !place.dots && path !== '/') fail('EISDIR');
    let ino: number;
    if (place.ino === undefined && flags & O_CREAT) {
      const attributes = newAttributes(mode & 0o7777 & ~this.umask, this.now());
      ino = this.#create(place, { kind: 'file', attributes, links: 0, content: Content.EMPTY });
    } else {
      ino = existing(this.disk.tree, place);
      const { kind } = this.#inode(ino);
      if (exclusive) fail('EEXIST');
      if (flags & O_DIRECTORY && kind !== 'directory') fail('ENOTDIR');
      if (kind === 'symlink') fail('ELOOP');
      if (kind === 'directory' && flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) fail('EISDIR');
      if (flags & O_TRUNC) this.#modified(disks.truncate(this.disk, ino, 0), ino);
    }
    return this.#describe(ino, place.path, flags);
  }

  /** Makes a file with no name, as `O_TMPFILE` does. `path` is only what stories call it. */
  openUnnamed(path: string): number {
    const { tree } = this.disk;
    const attributes = { ...newAttributes(0o600, this.now()), ...this.born };
    const file: Inode = { kind: 'file', attributes, links: 0, content: Content.EMPTY };
    this.disk = disks.changed(this.disk, { tree: tree.push(file) });
    return this.#describe(tree.size, path, O_RDWR);
  }

  close(fd: number): void {
    if (!this.#descriptors.delete(fd)) fail('EBADF');
  }

  read(fd: number, into: Uint8Array, position: number | null): number {
    const file = this.#open(fd);
    const inode = this.#inode(file.ino);
    if (file.flags & O_WRONLY) fail('EBADF');
    if (inode.kind !== 'file') fail('EISDIR');
    const count = inode.content.read(into, position ?? file.position);
    if (position === null) file.position += count;
    return count;
  }

  /** Where a write would begin. On Linux, `O_APPEND` overrides a position. */
  writePosition(fd: number, position: number | null): number {
    const file = this.#open(fd);
    return file.flags & O_APPEND ? this.size(file.ino) : (position ?? file.position);
  }

  write(fd: number, bytes: Uint8Array, position: number | null): number {
    const file = this.#open(fd);
    if (!(file.flags & (O_WRONLY | O_RDWR))) fail('EBADF');
    if (bytes.length === 0) return 0;
    const start = this.writePosition(fd, position);
    this.#modified(disks.write(this.disk, file.ino, bytes, start), file.ino);
    if (position === null) file.position = start + bytes.length;
    return bytes.length;
  }

  fsync(fd: number, range?: ByteRange, upTo?: number): void {
    this.disk = disks.sync(this.disk, this.#open(fd).ino, false, range, upTo);
  }

  fdatasync(fd: number, range?: ByteRange, upTo?: number): void {
    this.disk = disks.sync(this.disk, this.#open(fd).ino, true, range, upTo);
  }

  ftruncate(fd: number, size: number): void {
    const { ino, flags } = this.#open(fd);
    if (!(flags & (O_WRONLY | O_RDWR))) fail('EINVAL');
    this.#modified(disks.truncate(this.disk, ino, size), ino);
  }

  stat(target: Target, follow: boolean): InodeStat {
    const found = this.#resolve(target, follow);
    const inode = this.#inode(found);
    const { kind, links } = inode;
    const ino = inode.attributes.serial || UNNUMBERED + found;
    if (kind !== 'directory')
      return { kind, ino, links, size: this.size(found), ...inode.attributes };
    const children = inode.entries.count((child) => this.#inode(child).kind === 'directory');
    return { kind, ino, links: links && 2 + children, size: 4096, ...inode.attributes };
  }

  size(ino: number): number {
    const inode = this.#inode(ino);
    if (inode.kind === 'file') return inode.content.size;
    return inode.kind === 'symlink' ? Buffer.byteLength(inode.target) : 0;
  }

  setattr(target: Target, follow: boolean, attributes: Partial<Attributes>): void {
    const ino = this.#resolve(target, follow);
    this.disk = disks.setAttributes(this.disk, ino, { ctimeMs: this.now(), ...attributes });
  }

  readdir(path: string): DirectoryEntry[] {
    const inode = this.#inode(this.#resolve(path, true));
    if (inode.kind !== 'directory') fail('ENOTDIR');
    const names = [...inode.entries.keys()].toSorted();
    return names.map((name) => ({ name, kind: this.#inode(inode.entries.get(name)!).kind }));
  }

  mkdir(path: string, mode: number): void {
    const attributes = newAttributes(mode & 0o1777 & ~this.umask, this.now());
    this.#create(this.#vacant(path, true), newDirectory(attributes));
  }

  rmdir(path: string): void {
    const place = this.#lookUp(path, false);
    const inode = this.#inode(existing(this.disk.tree, place));
    if (place.dots) fail(place.dots === '.' ? 'EINVAL' : 'ENOTEMPTY');
    if (inode.kind !== 'directory') fail('ENOTDIR');
    if (inode.entries.size > 0) fail('ENOTEMPTY');
    if (place.ino === ROOT) fail('EBUSY');
    this.#modified(disks.unlink(this.disk, place), place.dir);
    this.#unnamed(place);
  }

  unlink(path: string): void {
    const place = this.#lookUp(path, false);
    if (this.#inode(existing(this.disk.tree, place)).kind === 'directory') fail('EISDIR');
    this.#modified(disks.unlink(this.disk, place), place.dir);
    this.#unnamed(place);
  }

  rename(fromPath: string, toPath: string): void {
    const from = this.#lookUp(fromPath, false);
    const to = this.#lookUp(toPath, false);
    if (from.dots || to.dots) fail('EBUSY');
    const ino = existing(this.disk.tree, from);
    const isDirectory = this.#inode(ino).kind === 'directory';
    if (!isDirectory && to.wantsDirectory && to.ino !== ROOT) fail('ENOTDIR');
    if (to.path.startsWith(`${from.path}/`)) fail('EINVAL');
    if (from.path.startsWith(`${to.path}/`)) fail('ENOTEMPTY');
    if (to.ino === ino) return;
    if (to.ino !== undefined) {
      const replaced = this.#inode(to.ino);
      if (isDirectory && replaced.kind !== 'directory') fail('ENOTDIR');
      if (!isDirectory && replaced.kind === 'directory') fail('EISDIR');
      if (replaced.kind === 'directory' && replaced.entries.size > 0) fail('ENOTEMPTY');
    }
    this.#modified(disks.rename(this.disk, from, to), from.dir);
    if (to.dir !== from.dir) this.#modified(this.disk, to.dir);
    this.#unnamed(to);
  }

  exchange(onePath: string, otherPath: string): void {
    const [one, other] = [this.#lookUp(onePath, false), this.#lookUp(otherPath, false)];
    if (existing(this.disk.tree, one) === existing(this.disk.tree, other)) return;
    this.disk = disks.exchange(this.disk, one, other);
  }

  link(from: Target, to: string): void {
    const ino = this.#resolve(from, false);
    const place = this.#vacant(to, false);
    if (this.#inode(ino).kind === 'directory') fail('EPERM');
    this.#modified(disks.link(this.disk, ino, place), place.dir);
  }

  symlink(target: string, path: string): void {
    if (target === '') fail('ENOENT');
    const attributes = newAttributes(0o777, this.now());
    this.#create(this.#vacant(path, false), { kind: 'symlink', attributes, links: 0, target });
  }

  readlink(path: string): string {
    const inode = this.#inode(this.#resolve(path, false));
    return inode.kind === 'symlink' ? inode.target : fail('EINVAL');
  }

  realpath(path: string): string {
    const place = this.#lookUp(path, true);
    existing(this.disk.tree, place);
    return place.path || '/';
  }

  #inode(ino: number): Inode {
    return inodeAt(this.disk.tree, ino);
  }

  #describe(ino: number, path: string, flags: number): number {
    let fd = this.firstFd;
    while (this.#descriptors.has(fd)) fd++;
    this.#descriptors.set(fd, { ino, path, flags, position: 0 });
    return fd;
  }

  #open(fd: number): Descriptor {
    return this.#descriptors.get(fd) ?? fail('EBADF');
  }

  #lookUp(path: string, follow: boolean): Place {
    return lookUp(this.disk.tree, path, follow);
  }

  #resolve(target: Target, follow: boolean): number {
    if (typeof target === 'number') return this.#open(target).ino;
    return existing(this.disk.tree, this.#lookUp(target, follow || target.endsWith('/')));
  }

  #vacant(path: string, forDirectory: boolean): Place {
    const place = this.#lookUp(path, false);
    if (place.ino !== undefined) fail('EEXIST');
    if (place.wantsDirectory && !forDirectory) fail('ENOENT');
    return place;
  }

  #create(place: Place, inode: Inode): number {
    const serial = this.numbering.take(this.disk.tree);
    const disk = disks.create(this.disk, place, inode);
    const ino = directoryAt(disk.tree, place.dir).entries.get(place.name)!;
    this.#modified(disks.setAttributes(disk, ino, { serial, ...this.born }), place.dir);
    return ino;
  }

  /** Call this once what was at `place` has lost that name. */
  #unnamed({ ino }: Place): void {
    if (ino !== undefined) this.numbering.release(this.disk.tree, ino);
  }

  #modified(disk: disks.Disk, ino: number): void {
    const nowMs = this.now();
    const current = inodeAt(disk.tree, ino).attributes.mtimeMs === nowMs;
    this.disk = current ? disk : disks.setAttributes(disk, ino, { mtimeMs: nowMs, ctimeMs: nowMs });
  }
}

function fail(code: string): never {
  throw new SyscallError(code);
}
