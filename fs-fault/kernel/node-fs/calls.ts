/**
 * The system calls that one `node:fs` call makes. Each is a step that takes the subject's own
 * paths, and fails with the names that Node would report.
 */
import { dirname, isAbsolute, posix, resolve } from 'node:path';
import { LeavesDisk } from '../../disk/paths.js';
import {
  type Attributes,
  type DirectoryEntry,
  type Host,
  type InodeStat,
  type Steps,
  SyscallError,
  type Syscalls,
  type Target,
} from '../../disk/syscalls.js';
import { slashed } from '../../storage/host-paths.js';
import { Failure } from './errors.js';
import { diskPath, placeOf, shownPath } from './places.js';
import { unhooked } from './real.js';

export type Form = 'sync' | 'callback' | 'promise';

/** Steps that may also wait for a promise of the subject, by yielding it. See {@link waitFor}. */
export type Work<T> = Generator<void | Promise<void>, T, void>;

export function* waitFor<T>(pending: T | PromiseLike<T>): Work<T> {
  let outcome = (): T => {
    throw new Error('Work was resumed before the promise that it waits for had settled');
  };
  yield Promise.resolve(pending).then(
    (value) => {
      outcome = () => value;
    },
    (error: unknown) => {
      outcome = () => {
        throw error;
      };
    },
  );
  return outcome();
}

/** Every open ancestor shares this descriptor: there is nothing to read, to sync or to close. */
const ANCESTOR_FD = 2 ** 31 - 1;

/** Far above the inodes of the disk, so that no ancestor is taken for one of its directories. */
const ANCESTOR_INO = 2 ** 31;

function ancestorStat(depth: number): InodeStat {
  const times = { atimeMs: 0, mtimeMs: 0, ctimeMs: 0, birthtimeMs: 0 };
  const ino = ANCESTOR_INO + depth;
  return { kind: 'directory', ino, links: 3, size: 4096, mode: 0o755, uid: 0, gid: 0, ...times };
}

export class Calls {
  readonly #kernel: Syscalls;

  /** `name` and `args` are the subject's call, without `Sync` and without its callback. */
  constructor(
    readonly host: Host,
    readonly form: Form,
    readonly name: string,
    readonly args: readonly unknown[],
  ) {
    this.#kernel = host.syscalls;
  }

  open(path: string, flags: number, mode: number): Steps<number> {
    return this.#step('open', path, () =>
      this.#isAncestor(path) ? ANCESTOR_FD : this.#kernel.open(this.#at(path), flags, mode),
    );
  }

  onDescriptor(syscall: 'close' | 'fsync' | 'fdatasync', fd: number): Steps<void> {
    return this.#step(syscall, fd, () =>
      fd === ANCESTOR_FD ? undefined : this.#kernel[syscall](fd),
    );
  }

  read(fd: number, into: Uint8Array, position: number | null): Steps<number> {
    return this.#step('read', fd, () =>
      fd === ANCESTOR_FD ? 0 : this.#kernel.read(fd, into, position),
    );
  }

  write(fd: number, bytes: Uint8Array, position: number | null): Steps<number> {
    return this.#write(fd, () => bytes, position);
  }

  writev(fd: number, parts: readonly Uint8Array[], position: number | null): Steps<number> {
    return this.#write(fd, () => Buffer.concat(parts), position);
  }

  /** The kernel reads the buffers as the call runs. The subject may have refilled them by then. */
  #write(fd: number, contents: () => Uint8Array, position: number | null): Steps<number> {
    const { isPoolQuick } = this.host;
    const early = isPoolQuick && this.form !== 'sync' ? Buffer.from(contents()) : undefined;
    return this.#step('write', fd, () => {
      const late = contents();
      const bytes = early && !early.equals(late) && isPoolQuick?.() ? early : late;
      return this.#kernel.write(fd, bytes, position);
    });
  }

  ftruncate(fd: number, size: number): Steps<void> {
    return this.#step('ftruncate', fd, () => this.#kernel.ftruncate(fd, size));
  }

  stat(syscall: string, target: Target): Steps<InodeStat> {
    return this.#step(syscall, target, () => {
      if (target === ANCESTOR_FD) return ancestorStat(dirname(this.host.dir).length);
      if (typeof target === 'number') return this.#kernel.stat(target, true);
      if (this.#isAncestor(target)) return ancestorStat(resolve(target).length);
      return this.#kernel.stat(this.#at(target), syscall !== 'lstat');
    });
  }

  setattr(syscall: string, target: Target, attributes: Partial<Attributes>): Steps<void> {
    return this.#step(syscall, target, () => {
      const at = typeof target === 'number' ? target : this.#at(target);
      this.#kernel.setattr(at, !syscall.startsWith('l'), attributes);
    });
  }

  readdir(syscall: string, path: string): Steps<DirectoryEntry[]> {
    return this.#step(syscall, path, () => this.#kernel.readdir(this.#at(path)));
  }

  mkdir(path: string, mode: number): Steps<void> {
    return this.#step('mkdir', path, () => {
      if (this.#isAncestor(path)) throw new SyscallError('EEXIST');
      this.#kernel.mkdir(this.#at(path), mode);
    });
  }

  remove(syscall: 'unlink' | 'rmdir', path: string): Steps<void> {
    return this.#step(syscall, path, () => this.#kernel[syscall](this.#at(path)));
  }

  relink(syscall: 'rename' | 'link', from: string, to: string): Steps<void> {
    return this.#step(syscall, from, () => this.#kernel[syscall](this.#at(from), this.#at(to)), to);
  }

  /** An absolute target is stored as a path of the disk, so it holds wherever the disk appears. */
  symlink(target: string, path: string): Steps<void> {
    const stored = isAbsolute(target) ? diskPath(this.host, target) : slashed(target);
    if (
      stored === undefined ||
      /^\.\.(\/|$)/.test(posix.join(`.${posix.dirname(this.#at(path))}`, stored))
    ) {
      this.#refuseLink(`would make ${path} a link to ${target},`);
    }
    return this.#step('symlink', target, () => this.#kernel.symlink(stored, this.#at(path)), path);
  }

  readlink(path: string): Steps<string> {
    return this.#step('readlink', path, () => {
      const target = this.#kernel.readlink(this.#at(path));
      return isAbsolute(target) ? shownPath(this.host, target) : target;
    });
  }

  realpath(path: string): Steps<string> {
    return this.#step('realpath', path, () =>
      this.#isAncestor(path)
        ? resolve(path)
        : shownPath(this.host, this.#kernel.realpath(this.#at(path))),
    );
  }

  /** Whether a path that is only to be read, as the source of a copy is, names a real file. */
  isReal(path: string): boolean {
    const place = placeOf(this.host, path);
    return place === 'real' || place === 'ancestor';
  }

  /** Reads from the real filesystem in one step, which leaves the scheduler nothing to wait for. */
  *readReal<T>(syscall: string, path: string, read: () => T): Steps<T> {
    yield;
    try {
      return unhooked(read);
    } catch (error) {
      const { code, errno } = error as NodeJS.ErrnoException;
      throw code && errno ? new Failure(code, syscall, path) : error;
    }
  }

  *#step<T>(syscall: string, target: Target, call: () => T, dest?: string): Steps<T> {
    yield;
    try {
      return call();
    } catch (error) {
      if (!(error instanceof SyscallError)) throw error;
      const path = typeof target === 'string' ? target : undefined;
      if (error instanceof LeavesDisk)
        this.#refuseLink(`would follow a link in ${dest ? `${path} or ${dest}` : path} to a place`);
      throw new Failure(error.code, syscall, path, dest);
    }
  }

  #refuseLink(deed: string): never {
    return this.host.refuse(
      `fs.${this.name} ${deed} outside the simulated directory`,
      'Keep the targets of links under the directory that the subject is given.',
    );
  }

  #isAncestor(path: string): boolean {
    return placeOf(this.host, path) === 'ancestor';
  }

  #at(path: string): string {
    const at = diskPath(this.host, path);
    if (at === undefined) throw new SyscallError('ENOENT');
    return at;
  }
}
