/** A wrapper round the kernel that reports each system call, and injects errors into them. */
import { constants } from 'node:fs';
import type { ErrorInjector, Injection } from '../faults/call-errors.js';
import { type ErrorFault, fieldError, type Situation } from '../faults/error-table.js';
import { changed, type Disk, failSync } from '../disk/disk.js';
import type { ByteRange } from '../disk/file-history.js';
import type { Kernel } from './kernel.js';
import { lookUp } from '../disk/paths.js';
import { inodeAt } from '../disk/tree.js';
import {
  type Attributes,
  type DirectoryEntry,
  type InodeStat,
  SyscallError,
  type Syscalls,
  type Target,
} from '../disk/syscalls.js';

/** To the simulated object store. */
export type Request = 'get' | 'put' | 'delete' | 'list';

export interface Call extends Situation {
  readonly name: keyof Syscalls | 'exchange' | Request;
  before: Disk;
  after: Disk;
  to?: string;
  ino?: number | undefined;
  flags?: number | undefined;
  beforeHole?: number | undefined;
  /** Where a read or a write began, or the size that a truncation asked for. */
  offset?: number;
  /** The bytes that a read or a write was given, and that a write wrote. */
  length?: number;
  written?: number;
  /** The bytes that a read, or the get of an object, came back with. */
  fetched?: number;
  /** This close failed, and took the write before it back. */
  dropsWrite?: true;
  /** The only bytes that a sync covers, where it is an `msync` or ends a write under `O_SYNC` or `O_DSYNC`. */
  range?: ByteRange;
  /** The write stands for a call that no kill stops half way, such as one that punches a hole. */
  whole?: true;
  /** Whether an open was for appending. */
  appends?: boolean;
  error?: string;
  /** The code of an injected error, or `short` for a write that was cut short, and its fault. */
  injected?: string;
  fault?: ErrorFault;
  /** It is a request that failed earlier, and takes effect only now. */
  late?: true;
  /** It is a put that succeeds only if the object is as its caller last saw it. */
  conditional?: boolean;
  /** It is a sync that the simulator made on the subject's behalf, to try a cure. */
  added?: true;
}

interface Observer {
  /** Before each call, with the size that it would give a file. Throws to stop it. */
  admit(fileBytes: number): void;
  /** Whether the sync at hand is to report success and do nothing. */
  ignoresSync(): boolean;
  /** Before each call that was admitted. It may change the disk. */
  prepare?(call: Call): void;
  /** Whether what a short write left over is to be written too, before the subject hears of it. */
  finishesWrite?(call: Call): boolean;
  record(call: Call): void;
}

export class Recorder implements Syscalls {
  #lastWrite: Call | undefined;
  #straggler: { requestsLeft: number; land(): void } | undefined;

  constructor(
    private readonly kernel: Kernel,
    private readonly errors: ErrorInjector,
    private readonly observer: Observer,
  ) {}

  open(path: string, flags: number, mode: number): number {
    const call = this.#begin('open', path, flags & constants.O_CREAT ? this.#newName(path) : 0);
    call.flags = flags;
    call.appends = (flags & constants.O_APPEND) !== 0;
    return this.#make(call, () => {
      const fd = this.kernel.open(path, flags, mode);
      call.ino = this.kernel.descriptor(fd)?.ino;
      return fd;
    });
  }

  close(fd: number): void {
    const { kernel } = this;
    const call = this.#begin('close', fd);
    const close = (): void => kernel.close(fd);
    this.#make(call, close, () => {
      // Only a close that flushes can find the disk full, and then the flush has failed.
      const hasFlushFailed = call.fault === 'disk-full';
      if (hasFlushFailed && call.ino !== undefined) kernel.disk = failSync(kernel.disk, call.ino);
      // Linux frees the descriptor even when close reports an error.
      close();
    });
  }

  read(fd: number, into: Uint8Array, position: number | null): number {
    const call = this.#begin('read', fd);
    call.offset = position ?? this.kernel.descriptor(fd)?.position ?? 0;
    call.length = into.length;
    return this.#make(call, () => (call.fetched = this.kernel.read(fd, into, position)));
  }

  write(fd: number, bytes: Uint8Array, position: number | null, whole = false): number {
    const offset = this.kernel.writePosition(fd, position);
    const end = offset + bytes.length;
    const growth = Math.max(
      0,
      Math.min(bytes.length, end - this.kernel.size(this.kernel.descriptor(fd)!.ino)),
    );
    const call = this.#begin('write', fd, growth, end);
    call.offset = offset;
    call.length = bytes.length;
    if (whole) call.whole = true;
    this.#lastWrite = call;
    call.beforeHole = this.#bytesBeforeHole(call, offset, end);
    const written = this.#make(call, (short) => {
      const fitting = short?.endsAtHole
        ? call.beforeHole
        : bytes.length - (short ? Math.ceil(growth / 2) : 0);
      return (call.written = this.kernel.write(fd, bytes.subarray(0, fitting), position));
    });
    // A call of its own in the journal, since the power can fail while such a write is under way.
    const flags = this.kernel.descriptor(fd)!.flags;
    if (flags & constants.O_DSYNC && written > 0) {
      const name = (flags & constants.O_SYNC) === constants.O_SYNC ? 'fsync' : 'fdatasync';
      this.#sync(name, fd, { start: offset, end: offset + written });
    }
    if (written === bytes.length || !this.observer.finishesWrite?.(call)) return written;
    const rest = bytes.subarray(written);
    return written + this.write(fd, rest, position === null ? null : position + written);
  }

  fsync(fd: number, range?: ByteRange, upTo?: number): void {
    this.#sync('fsync', fd, range, upTo);
  }

  fdatasync(fd: number, range?: ByteRange, upTo?: number): void {
    this.#sync('fdatasync', fd, range, upTo);
  }

  ftruncate(fd: number, size: number): void {
    const call = this.#begin('ftruncate', fd, 0, size);
    call.offset = size;
    this.#make(call, () => this.kernel.ftruncate(fd, size));
  }

  stat(target: Target, follow: boolean): InodeStat {
    return this.#make(this.#begin('stat', target), () => this.kernel.stat(target, follow));
  }

  setattr(target: Target, follow: boolean, attributes: Partial<Attributes>): void {
    const call = this.#begin('setattr', target);
    this.#make(call, () => this.kernel.setattr(target, follow, attributes));
  }

  readdir(path: string): DirectoryEntry[] {
    return this.#make(this.#begin('readdir', path), () => this.kernel.readdir(path));
  }

  mkdir(path: string, mode: number): void {
    const call = this.#begin('mkdir', path, this.#newName(path));
    this.#make(call, () => this.kernel.mkdir(path, mode));
  }

  rmdir(path: string): void {
    this.#make(this.#begin('rmdir', path), () => this.kernel.rmdir(path));
  }

  unlink(path: string): void {
    this.#make(this.#begin('unlink', path), () => this.kernel.unlink(path));
  }

  rename(from: string, to: string): void {
    this.#make(this.#naming('rename', from, to), () => this.kernel.rename(from, to));
  }

  exchange(from: string, to: string): void {
    this.#make(this.#naming('exchange', from, to), () => this.kernel.exchange(from, to));
  }

  link(from: Target, to: string): void {
    this.#make(this.#naming('link', from, to), () => this.kernel.link(from, to));
  }

  symlink(target: string, path: string): void {
    const call = this.#begin('symlink', path, this.#newName(path));
    this.#make(call, () => this.kernel.symlink(target, path));
  }

  readlink(path: string): string {
    return this.#make(this.#begin('readlink', path), () => this.kernel.readlink(path));
  }

  realpath(path: string): string {
    return this.#make(this.#begin('realpath', path), () => this.kernel.realpath(path));
  }

  /** `serve` gives the reply and, if it changes anything, the new disk. */
  request<T>(
    name: Request,
    key: string,
    serve: (disk: Disk) => [T, Disk?],
    conditional = false,
  ): T {
    const { kernel } = this;
    const perform = (): T => {
      const [reply, disk = kernel.disk] = serve(kernel.disk);
      kernel.disk = disk;
      if (reply instanceof Uint8Array) call.fetched = reply.length;
      return reply;
    };
    const land = (): void => {
      const landing = this.#begin(name, key);
      perform();
      this.observer.record({ ...landing, after: kernel.disk, conditional, late: true });
    };
    if (this.#straggler?.requestsLeft === 0) this.#straggler.land();
    if (this.#straggler) this.#straggler.requestsLeft--;

    const landsAfter = this.errors.struck ? undefined : this.errors.plan?.landsAfter;
    const call = this.#begin(name, key, name === 'put' ? 1 : 0);
    call.conditional = conditional;
    return this.#make(call, perform, () => {
      if (landsAfter === 0) perform();
      else if (landsAfter) this.#straggler = { requestsLeft: landsAfter, land };
    });
  }

  #sync(name: 'fsync' | 'fdatasync', fd: number, range?: ByteRange, upTo?: number): void {
    const { kernel } = this;
    const call = this.#begin(name, fd);
    if (range) call.range = range;
    const abandon = (): void => {
      if (fieldError(call, call.injected)?.syncsAnyway) return void sync();
      if (call.ino !== undefined) kernel.disk = failSync(kernel.disk, call.ino, range);
    };
    const isIgnored = this.observer.ignoresSync();
    const sync = (): unknown => isIgnored || kernel[name](fd, range, upTo);
    this.#make(call, sync, abandon);
  }

  #naming(name: Call['name'], from: Target, to: string): Call {
    const call = this.#begin(name, from, this.#newName(to));
    call.to = to;
    if (typeof from === 'string') call.ino = this.#find(from) ?? undefined;
    return call;
  }

  #dropLastWrite(flush: Call): void {
    const [write, { disk }] = [this.#lastWrite, this.kernel];
    if (!write || write.after !== disk || write.ino !== flush.ino) return;
    this.kernel.disk = changed(write.before, { step: disk.step });
    flush.dropsWrite = true;
  }

  #bytesBeforeHole({ before, ino }: Call, start: number, end: number): number | undefined {
    const inode = ino === undefined ? undefined : inodeAt(before.tree, ino);
    const hole = inode?.kind === 'file' ? inode.content.lastHole(start, end) : undefined;
    return hole === undefined ? undefined : Math.max(0, hole - start);
  }

  #newName(path: string): number {
    return this.#find(path) === undefined ? 1 : 0;
  }

  /** `undefined` for a free name, and `null` for a path that leads nowhere. */
  #find(path: string): number | undefined | null {
    try {
      return lookUp(this.kernel.disk.tree, path, false).ino;
    } catch {
      return null;
    }
  }

  #begin(name: Call['name'], target: Target, growth = 0, fileBytes = 0): Call {
    this.observer.admit(fileBytes);
    const { disk } = this.kernel;
    const open = typeof target === 'number' ? this.kernel.descriptor(target) : undefined;
    const path = typeof target === 'string' ? target : (open?.path ?? '');
    // The usual fields are there from the start, so that nearly all calls have one shape in V8.
    return {
      name,
      path,
      growth,
      before: disk,
      after: disk,
      ino: open?.ino,
      flags: open?.flags,
      to: undefined,
      offset: undefined,
      length: undefined,
      written: undefined,
      fetched: undefined,
      beforeHole: undefined,
      appends: undefined,
      error: undefined,
      injected: undefined,
      fault: undefined,
    };
  }

  #make<T>(call: Call, perform: (short?: Injection) => T, whenFailed?: () => void): T {
    this.observer.prepare?.(call);
    call.before = this.kernel.disk;
    try {
      const injection = this.errors.next(call);
      if (!injection) return perform();
      call.injected = injection.code;
      call.fault = injection.fault;
      if (injection.code === 'short') return perform(injection);
      if (injection.dropsWrite) this.#dropLastWrite(call);
      whenFailed?.();
      throw new SyscallError(injection.code);
    } catch (error) {
      if (error instanceof SyscallError) call.error = error.code;
      throw error;
    } finally {
      call.after = this.kernel.disk;
      this.observer.record(call);
    }
  }
}
