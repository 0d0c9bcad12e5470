/**
 * The codes that each call gives on real machines. docs/faults.md prints this table.
 *
 * A row must be true of the disk at that moment: no code says that a file is missing, or is there,
 * when it is not. Nor is there a code that right programs ignore, unless to ignore it is harmless
 * here too. So `chmod`, `chown` and the opening of a directory are never "not permitted".
 */
import { constants } from 'node:fs';
import type { Disk } from '../disk/disk.js';
import { lookUp } from '../disk/paths.js';
import { type InodeKind, SyscallError } from '../disk/syscalls.js';
import { inodeAt } from '../disk/tree.js';

export type ErrorFault = 'io-error' | 'disk-full';

/** A call that is about to be made, as far as that decides how it can fail. */
export interface Situation {
  readonly name: string;
  /** On the simulated disk. For a descriptor, the path that it was opened by. */
  readonly path: string;
  readonly before: Disk;
  /** The space that it needs: the bytes that a write adds, or 1 for a new name. */
  readonly growth: number;
  /** For a write into a hole: how many of its bytes come before the last block that needs space. */
  readonly beforeHole?: number | undefined;
  /** The new name of a rename or a link. */
  readonly to?: string;
  /** What was opened, renamed or reached through a descriptor. */
  readonly ino?: number | undefined;
  /** Those of an open, or those that the descriptor was opened with. */
  readonly flags?: number | undefined;
}

interface FieldError {
  readonly calls: readonly string[];
  readonly codes: readonly string[];
  readonly fault: ErrorFault;
  /** Where it really occurs. A story prints this after the code. */
  readonly where: string;
  readonly source: string;
  readonly onlyIf?: (call: Situation) => boolean;
  /** The sync is refused as unsupported. Such a filesystem is taken to need none, so nothing is at risk. */
  readonly syncsAnyway?: true;
}

/** The code of each fault that needs no explaining, and that is tried first. */
export const PLAIN_CODES = { 'io-error': 'EIO', 'disk-full': 'ENOSPC' } as const;

const { O_CREAT, O_EXCL, O_RDWR, O_WRONLY } = constants;
const SYNCS = ['fsync', 'fdatasync'];
const NEW_NAMES = ['open', 'mkdir', 'rename', 'link', 'symlink'];

/** Where two rows give a call the same code, the first row counts. */
export const FIELD_ERRORS: readonly FieldError[] = [
  {
    calls: ['rename', 'unlink', 'rmdir', 'open'],
    codes: ['EPERM', 'EBUSY'],
    fault: 'io-error',
    where: 'on Windows, while another process has the file open',
    source: 'libuv, src/win/error.c',
    onlyIf: (call) => (call.name === 'open' ? opensOldFile(call) : exists(call)),
  },
  {
    calls: ['read', 'write'],
    codes: ['EBUSY'],
    fault: 'io-error',
    where: 'on Windows, while another process has locked those bytes',
    source: 'libuv, src/win/error.c',
  },
  {
    calls: ['rename'],
    codes: ['EEXIST'],
    fault: 'io-error',
    where: 'on a network share whose rename does not replace a file',
    source: 'libuv, src/win/error.c',
    onlyIf: (call) => exists(call) && kindAt(call.before, call.to) === 'file',
  },
  {
    calls: ['rename', 'link'],
    codes: ['EXDEV'],
    fault: 'io-error',
    where: 'between two mounts, and even within one folder in a Windows Store app',
    source: 'rename(2), link(2); the fallback in the package conf',
    onlyIf: (call) => exists(call) && (call.name === 'rename' || addsName(call)),
  },
  {
    calls: ['link', 'symlink'],
    codes: ['EPERM', 'ENOTSUP'],
    fault: 'io-error',
    where: 'on a filesystem without such links, as FAT is',
    source: 'link(2), symlink(2); libuv, src/win/error.c',
    onlyIf: addsName,
  },
  {
    calls: ['link'],
    codes: ['EMLINK'],
    fault: 'io-error',
    where: 'when the file has all the names that the filesystem allows',
    source: 'link(2)',
    onlyIf: addsName,
  },
  {
    calls: [...NEW_NAMES, 'unlink', 'rmdir', 'readdir', 'stat'],
    codes: ['EACCES'],
    fault: 'io-error',
    where: 'while the user lacks permission for the file or its directory',
    source: 'the manual page of each call',
    onlyIf: (call) => (call.name === 'open' ? opensFile(call) : !isOnDescriptor(call)),
  },
  {
    calls: ['open', 'mkdir'],
    codes: ['EPERM'],
    fault: 'io-error',
    where: 'on Windows, while access to the directory is denied',
    source: 'libuv, src/win/error.c',
    onlyIf: addsName,
  },
  {
    calls: ['open', 'readdir'],
    codes: ['EMFILE', 'ENFILE'],
    fault: 'io-error',
    where: 'when the process or the system has too many files open',
    source: 'open(2)',
  },
  {
    calls: [...NEW_NAMES, 'unlink', 'rmdir', 'write', 'ftruncate'],
    codes: ['EROFS'],
    fault: 'io-error',
    where: 'once the filesystem has gone read-only, as ext4 can after an error',
    source: 'the manual page of each call; ext4(5)',
    onlyIf: (call) =>
      call.name === 'open'
        ? opensFile(call) && isForWriting(call)
        : addsName(call) || !['mkdir', 'link', 'symlink'].includes(call.name),
  },
  {
    calls: ['open', 'read', 'write', 'stat', 'readdir'],
    codes: ['ESTALE'],
    fault: 'io-error',
    where: 'on NFS, when the server no longer knows the handle',
    source: 'errno(3)',
  },
  {
    calls: SYNCS,
    codes: ['EINVAL', 'ENOTSUP'],
    fault: 'io-error',
    where: 'on a filesystem that does not support this sync',
    source: 'fsync(2); PostgreSQL, fsync_fname_ext',
    syncsAnyway: true,
  },
  {
    calls: SYNCS,
    codes: ['EPERM'],
    fault: 'io-error',
    where: 'on Windows, for a descriptor that is not open for writing',
    source: 'libuv, src/win/error.c; PostgreSQL, fsync_fname_ext',
    onlyIf: (call) => !isForWriting(call),
    syncsAnyway: true,
  },
  {
    calls: [...NEW_NAMES, 'write'],
    codes: ['EDQUOT'],
    fault: 'disk-full',
    where: 'when the user’s quota is used up',
    source: 'the manual page of each call',
    onlyIf: (call) => call.growth > 0 || call.beforeHole !== undefined,
  },
  {
    calls: ['write'],
    codes: ['EFBIG'],
    fault: 'disk-full',
    where: 'at the largest file that the filesystem or ulimit allows',
    source: 'write(2)',
    onlyIf: (call) => call.growth > 0,
  },
  {
    calls: ['write'],
    codes: ['ENOSPC'],
    fault: 'disk-full',
    where: 'a hole in a sparse file gets its space only when it is written',
    source: 'write(2), lseek(2)',
    onlyIf: (call) => call.beforeHole !== undefined,
  },
  {
    calls: [...SYNCS, 'close'],
    codes: ['ENOSPC', 'EDQUOT'],
    fault: 'disk-full',
    where: 'on NFS, which finds out only now that earlier writes do not fit',
    source: 'fsync(2), close(2)',
    onlyIf: (call) => hasBytesToFlush(call) && (call.name !== 'close' || isForWriting(call)),
  },
];

/** Each code that can be injected, with the fault that it belongs to. The plain codes come first. */
export const FAULT_OF_CODE: ReadonlyMap<string, ErrorFault> = new Map([
  [PLAIN_CODES['io-error'], 'io-error'],
  [PLAIN_CODES['disk-full'], 'disk-full'],
  ...FIELD_ERRORS.flatMap(({ codes, fault }) => codes.map((code) => [code, fault] as const)),
]);

/** The row by which a call can give `code`. A plain code needs none, except in a rare place. */
export function fieldError(call: Situation, code: string | undefined): FieldError | undefined {
  return FIELD_ERRORS.find(
    ({ calls, codes, onlyIf }) =>
      code !== undefined &&
      calls.includes(call.name) &&
      codes.includes(code) &&
      (onlyIf?.(call) ?? true),
  );
}

export function canGive(call: Situation, code: string): boolean {
  if (code === PLAIN_CODES['io-error']) return true;
  if (code === PLAIN_CODES['disk-full'] && call.growth > 0) return true;
  return fieldError(call, code) !== undefined;
}

function kindAt({ tree }: Disk, path: string | undefined, follow = false): InodeKind | undefined {
  try {
    const ino = path === undefined ? undefined : lookUp(tree, path, follow).ino;
    return ino === undefined ? undefined : inodeAt(tree, ino).kind;
  } catch (error) {
    if (error instanceof SyscallError) return undefined;
    throw error;
  }
}

function exists({ before, path }: Situation): boolean {
  return kindAt(before, path) !== undefined;
}

function addsName({ name, growth }: Situation): boolean {
  return name !== 'write' && growth > 0;
}

function opensOldFile({ before, path, flags = 0 }: Situation): boolean {
  return kindAt(before, path, true) === 'file' && !(flags & O_CREAT && flags & O_EXCL);
}

function opensFile(call: Situation): boolean {
  return addsName(call) || opensOldFile(call);
}

function isOnDescriptor({ flags }: Situation): boolean {
  return flags !== undefined;
}

export function isForWriting({ flags = 0 }: Situation): boolean {
  return (flags & (O_WRONLY | O_RDWR)) !== 0;
}

function hasBytesToFlush({ before, ino }: Situation): boolean {
  const epoch = ino === undefined ? undefined : before.unsynced.get(ino)?.at(-1);
  return epoch?.sectors.some(({ abandoned }) => !abandoned) ?? false;
}
