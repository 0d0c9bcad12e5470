/** The table of the `node:fs` calls that the simulated disk supports, by their asynchronous names. */
import type { PathLike } from 'node:fs';
import { fileMode, openFlags, opensToWrite, type Options, toPath } from './arguments.js';
import type { Calls, Work } from './calls.js';
import { cp } from './cp.js';
import { fileSize, read, readv, withReadBuffer, write, writev } from './descriptors.js';
import * as directories from './directories.js';
import * as files from './files.js';
import * as metadata from './metadata.js';

/**
 * What an argument names:
 * - `file`: a path or a descriptor.
 * - `source`: a path that is only read, and may be real while the next is simulated.
 * - `prefix`: the start of a path.
 * - `text`: no file, though it looks like a path.
 */
export type Role = 'path' | 'fd' | 'file' | 'source' | 'prefix' | 'text';

export interface Operation {
  readonly takes: readonly Role[];
  /** Must not throw until it is started. The driver turns bad arguments into Node's errors then. */
  work(calls: Calls, ...args: unknown[]): Work<unknown>;
  /** Whether it could change a file, and so must never reach a real one. */
  readonly changes?: true | ((args: readonly unknown[]) => boolean);
  /** It only sends bytes, which standard output, standard error and `/dev/null` may take. */
  readonly outputs?: true;
  /** It sees the ancestors of the simulated directory as plain directories. */
  readonly climbs?: true;
  /** Node builds its callback form from other `fs` calls, which pass through their own hooks. */
  readonly compound?: true;
  /** Its asynchronous forms answer with a count under this name, and the buffers they were given. */
  readonly counts?: readonly [count: string, buffers: string];
  /** Fills in what the asynchronous forms allow to be left out. */
  readonly complete?: (args: unknown[]) => unknown[];
}

const PATH: readonly Role[] = ['path'];
const FD: readonly Role[] = ['fd'];
const FILE: readonly Role[] = ['file'];

function* open(calls: Calls, path: PathLike, flags: unknown, mode: unknown): Work<number> {
  return yield* calls.open(toPath(path), openFlags(flags), fileMode(mode, 0o666));
}

function* ftruncate(calls: Calls, fd: number, size: unknown): Work<void> {
  yield* calls.ftruncate(fd, fileSize(size));
}

function* unlink(calls: Calls, path: PathLike): Work<void> {
  yield* calls.remove('unlink', toPath(path));
}

function onDescriptor(syscall: 'close' | 'fsync' | 'fdatasync'): Operation {
  return { takes: FD, work: (calls, fd: number) => calls.onDescriptor(syscall, fd) };
}

function relink(syscall: 'rename' | 'link'): Operation {
  return changing(['path', 'path'], (calls, from: PathLike, to: PathLike) =>
    calls.relink(syscall, toPath(from), toPath(to)),
  );
}

function changing(takes: readonly Role[], work: Operation['work']): Operation {
  return { takes, work, changes: true };
}

function climbing(work: Operation['work']): Operation {
  return { takes: PATH, work, climbs: true };
}

export const OPERATIONS = {
  open: { ...climbing(open), changes: ([, flags]) => opensToWrite(flags), outputs: true },
  close: onDescriptor('close'),
  fsync: onDescriptor('fsync'),
  fdatasync: onDescriptor('fdatasync'),
  read: { takes: FD, work: read, counts: ['bytesRead', 'buffer'], complete: withReadBuffer },
  readv: { takes: FD, work: readv, counts: ['bytesRead', 'buffers'] },
  write: { ...changing(FD, write), outputs: true, counts: ['bytesWritten', 'buffer'] },
  writev: { ...changing(FD, writev), outputs: true, counts: ['bytesWritten', 'buffers'] },
  ftruncate: changing(FD, ftruncate),

  readFile: {
    takes: FILE,
    work: files.readFile,
    changes: ([, options]) => opensToWrite((options as Options | undefined)?.flag),
  },
  writeFile: { ...changing(FILE, files.writeFile), outputs: true, compound: true },
  appendFile: { ...changing(FILE, files.appendFile), outputs: true, compound: true },
  truncate: changing(PATH, files.truncate),
  copyFile: changing(['source', 'path'], files.copyFile),
  cp: changing(['source', 'path'], cp),

  stat: climbing(metadata.stat),
  lstat: climbing(metadata.stat),
  fstat: { takes: FD, work: metadata.stat },
  statfs: climbing(metadata.statfs),
  access: climbing(metadata.access),
  exists: { ...climbing(metadata.exists), compound: true },
  realpath: { ...climbing(metadata.realpath), compound: true },
  readlink: { takes: PATH, work: metadata.readlink },
  chmod: changing(PATH, metadata.chmod),
  lchmod: changing(PATH, metadata.chmod),
  fchmod: changing(FD, metadata.chmod),
  chown: changing(PATH, metadata.chown),
  lchown: changing(PATH, metadata.chown),
  fchown: changing(FD, metadata.chown),
  utimes: changing(PATH, metadata.utimes),
  lutimes: changing(PATH, metadata.utimes),
  futimes: changing(FD, metadata.utimes),

  rename: relink('rename'),
  link: relink('link'),
  symlink: changing(['text', 'path'], metadata.symlink),
  unlink: changing(PATH, unlink),

  mkdir: { ...climbing(directories.mkdir), changes: true },
  mkdtemp: changing(['prefix'], directories.mkdtemp),
  mkdtempDisposable: changing(['prefix'], directories.mkdtempDisposable),
  readdir: { takes: PATH, work: directories.readdir },
  opendir: { takes: ['source'], work: directories.opendir },
  rmdir: changing(PATH, directories.rmdir),
  rm: changing(PATH, directories.rm),
} satisfies Record<string, Operation>;

export type OperationName = keyof typeof OPERATIONS;

export const NATIVE_REALPATH: Operation = climbing(metadata.nativeRealpath);
