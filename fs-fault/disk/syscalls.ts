/**
 * The system calls of the simulated kernel. Each is one indivisible step: a crash, an injected
 * error or another call can come between two of them, and never inside one. A kill inside a write
 * is worked out afterwards, from the journal.
 *
 * Paths are absolute, with `/` the root of the simulated disk. Flags and modes are those of
 * `fs.constants`. A call that fails throws a {@link SyscallError}.
 */
export interface Syscalls {
  open(path: string, flags: number, mode: number): number;
  close(fd: number): void;
  /** Fills `into` as far as the file goes. A `null` position uses and moves the file's own. */
  read(fd: number, into: Uint8Array, position: number | null): number;
  /**
   * Gives the number of bytes written, which may be too few. A `null` position uses and moves the
   * file's own.
   */
  write(fd: number, bytes: Uint8Array, position: number | null): number;
  fsync(fd: number): void;
  fdatasync(fd: number): void;
  ftruncate(fd: number, size: number): void;
  /** `follow: false` is `lstat`. */
  stat(target: Target, follow: boolean): InodeStat;
  /** `chmod`, `chown` and `utimes` in all their forms. */
  setattr(target: Target, follow: boolean, attributes: Partial<Attributes>): void;
  /** Gives the entries sorted by name. */
  readdir(path: string): DirectoryEntry[];
  mkdir(path: string, mode: number): void;
  rmdir(path: string): void;
  unlink(path: string): void;
  rename(from: string, to: string): void;
  link(from: string, to: string): void;
  symlink(target: string, path: string): void;
  readlink(path: string): string;
  realpath(path: string): string;
}

/** A path, or a file descriptor. */
export type Target = string | number;

export type InodeKind = 'file' | 'directory' | 'symlink';

export interface Attributes {
  /** Permission bits only. */
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly atimeMs: number;
  readonly mtimeMs: number;
  readonly ctimeMs: number;
  readonly birthtimeMs: number;
  /** The inode number that `stat` shows, or 0 for an inode that no system call made. See `serials.ts`. */
  readonly serial: number;
  readonly real?: RealAttributes | undefined;
}

/** What else a file of a real process has. The disk only carries it, from a recording to each state. */
interface RealAttributes {
  /** In nanoseconds, which a number cannot hold. */
  readonly atimeNs: string;
  readonly mtimeNs: string;
  /** The extended attributes by name, in base64. */
  readonly xattrs?: Readonly<Record<string, string>> | undefined;
  /** An empty file stands for a FIFO or a socket. The target of an `outside` link is a real path. */
  readonly type?: 'fifo' | 'socket' | 'outside' | undefined;
  /** Tells apart the states that differ only in an owner, a time or an attribute that the process set. */
  readonly mark?: string | undefined;
}

/** The attributes that tell two states apart only for a subject that reads them. */
export type StatField = Exclude<keyof Attributes, 'mode' | 'real'>;
export type StatLook = `${InodeKind} ${StatField}`;

export interface InodeStat extends Omit<Attributes, 'serial' | 'real'> {
  readonly kind: InodeKind;
  readonly ino: number;
  readonly links: number;
  readonly size: number;
}

export interface DirectoryEntry {
  readonly name: string;
  readonly kind: InodeKind;
}

/** Simulated descriptors start here, far above any real one. */
export const FIRST_FD = 1 << 24;

/**
 * An errno. It is no `Error`, because a stack trace costs more than the call: whoever faces the
 * subject turns it into the error that Node would give.
 */
export class SyscallError {
  constructor(readonly code: string) {}
}

/**
 * A piece of work that takes several system calls, such as `writeFile`. It yields before each call,
 * so one definition serves the sync API, which runs straight through, and the async ones, where a
 * scheduler may run other work at each `yield`.
 */
export type Steps<T> = Generator<void, T, void>;

/** The steps of a piece of work that takes only one system call. */
export function* step<T>(call: () => T): Steps<T> {
  yield;
  return call();
}

/** A simulated process, as the `node:fs` front and the simulated `FileSystem` see it. */
export interface Host {
  /** Where the simulated disk appears among real paths. Absolute, with no trailing slash. */
  readonly dir: string;
  readonly syscalls: Syscalls;
  /** Whether the subject runs in a test runner's sandbox, where to load a module may write to the runner's cache. */
  readonly isInSandbox?: boolean;
  /** Is shown the error of each failed system call, on its way to the subject. */
  readonly errors?: { handOver(error: Error): void };
  /** The path on the simulated disk for an absolute real path, or `undefined` if it lies outside. */
  locate(path: string): string | undefined;
  /** Runs the steps to their end, now. */
  runSync<T>(steps: Steps<T>): T;
  /**
   * Runs up to the first `yield` now, so that bad arguments throw here, and each later step when
   * the scheduler says. `done` is never called if the process dies. For a subject that uses
   * `node:fs`, it is called in a later turn.
   */
  runAsync<T>(steps: Steps<T>, done: (error: unknown, value?: T) => void): void;
  /**
   * Holds the simulation still while real asynchronous work, such as reading a real file, is under
   * way. Call the result with what should happen once it has finished.
   */
  awaitReal(): (then: () => void) => void;
  /**
   * Set where calls are reordered. An asynchronous write whose buffer has changed since the write
   * was made asks it whether the thread pool was quick enough to get the earlier bytes.
   */
  readonly isPoolQuick?: (() => boolean) | undefined;
  /** The host that serves a path or a descriptor in this one's place, as long as it is only read. */
  delegateFor?(target: Target): Host | undefined;
  /** Hears that the subject has read a field of a `Stats` object. */
  noteLook?(look: StatLook): void;
  /** A seeded number in [0, 1). */
  random(): number;
  /** Ends the simulation as "could not judge", whatever the subject does with what this throws. */
  refuse(cause: string, cure: string): never;
}
