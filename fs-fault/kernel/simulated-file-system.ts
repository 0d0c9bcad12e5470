/**
 * The `FileSystem` on a simulated disk. It makes the host's system calls itself, with no `node:fs`
 * in between, because the engine runs on it for every crash state.
 */
import { constants } from 'node:fs';
import { dirname } from 'node:path';
import type { FileSystem, OpenFile, OpenMode } from '../storage/file-system.js';
import { systemError } from './node-fs/errors.js';
import { absolute } from './node-fs/places.js';
import { type Host, step, type Steps, SyscallError, type Syscalls } from '../disk/syscalls.js';

const { O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_TRUNC } = constants;

const FLAGS: Record<OpenMode, number> = {
  read: O_RDONLY,
  update: O_RDWR,
  create: O_RDWR | O_CREAT | O_EXCL,
  overwrite: O_RDWR | O_CREAT | O_TRUNC,
};

/** Locks belong to the returned object, so they die with the simulated process that made it. */
export function simulatedFileSystem(host: Host): FileSystem {
  const { syscalls } = host;
  const parent = absolute(dirname(host.dir));
  const locked = new Set<string>();

  function locate(path: string): string {
    return (
      host.locate(absolute(path)) ??
      host.refuse(
        `${path} lies outside the simulated directory`,
        'Keep every file under the directory that the subject is given.',
      )
    );
  }

  function run<T>(steps: Steps<T>, syscall: string, path?: string, dest?: string): Promise<T> {
    return new Promise((fulfil, reject) => {
      host.runAsync(steps, (error, value) => {
        if (!error) return fulfil(value as T);
        if (!(error instanceof SyscallError)) return reject(error);
        const failure = systemError(error.code, syscall, path, dest);
        host.errors?.handOver(failure);
        reject(failure);
      });
    });
  }

  function read(fd: number, position: number, length: number): Uint8Array {
    const bytes = Buffer.allocUnsafe(length);
    const count = syscalls.read(fd, bytes, position);
    return count < length ? bytes.subarray(0, count) : bytes;
  }

  function openFile(fd: number): OpenFile {
    let closed = false;
    function use<T>(syscall: string, call: () => T): Promise<T> {
      // The number of a closed descriptor may name another file by now.
      return closed ? Promise.reject(systemError('EBADF', syscall)) : run(step(call), syscall);
    }
    return {
      read: (position, length) => use('read', () => read(fd, position, length)),
      write: (bytes, position) => use('write', () => syscalls.write(fd, bytes, position)),
      truncate: (size) => use('ftruncate', () => syscalls.ftruncate(fd, size)),
      sync: () => use('fsync', () => syscalls.fsync(fd)),
      close() {
        if (closed) return Promise.resolve();
        const closing = use('close', () => syscalls.close(fd));
        closed = true;
        return closing;
      },
    };
  }

  function onPath<T>(syscall: string, path: string, call: (path: string) => T): Promise<T> {
    const steps = step(() => call(locate(path)));
    return run(steps, syscall, path);
  }

  function onPaths(syscall: 'rename' | 'link', from: string, to: string): Promise<void> {
    const steps = step(() => syscalls[syscall](locate(from), locate(to)));
    return run(steps, syscall, from, to);
  }

  return {
    open: (path, mode) =>
      onPath('open', path, (at) => openFile(syscalls.open(at, FLAGS[mode], 0o666))),
    readFile(path, limit = Infinity) {
      const steps = briefly(
        syscalls,
        () => locate(path),
        (fd) => read(fd, 0, Math.min(limit, syscalls.stat(fd, true).size)),
      );
      return run(steps, 'open', path);
    },
    stat: (path) =>
      onPath('stat', path, (at) => {
        try {
          const { kind, size } = syscalls.stat(at, true);
          return kind === 'directory' ? { kind, size: 0 } : { kind: 'file', size };
        } catch (error) {
          if (error instanceof SyscallError && error.code === 'ENOENT') return undefined;
          throw error;
        }
      }),
    list: (path) => onPath('scandir', path, (at) => syscalls.readdir(at).map(({ name }) => name)),
    mkdir: (path) => onPath('mkdir', path, (at) => syscalls.mkdir(at, 0o777)),
    rmdir: (path) => onPath('rmdir', path, (at) => syscalls.rmdir(at)),
    rename: (from, to) => onPaths('rename', from, to),
    link: (from, to) => onPaths('link', from, to),
    unlink: (path) => onPath('unlink', path, (at) => syscalls.unlink(at)),
    syncDirectory(path) {
      // The simulated directory's own name is durable from the start.
      if (absolute(path) === parent) return Promise.resolve();
      const steps = briefly(
        syscalls,
        () => locate(path),
        (fd) => syscalls.fsync(fd),
      );
      return run(steps, 'fsync', path);
    },
    lock: (path) =>
      onPath('lock', path, (at) => {
        const directory = syscalls.realpath(at);
        if (locked.has(directory)) throw new SyscallError('EBUSY');
        locked.add(directory);
        let held = true;
        return {
          async release() {
            // A second release must not drop a claim that someone else has made since.
            if (held) locked.delete(directory);
            held = false;
          },
        };
      }),
  };
}

/** Opens a path for the length of `use`. */
function* briefly<T>(syscalls: Syscalls, path: () => string, use: (fd: number) => T): Steps<T> {
  yield;
  const fd = syscalls.open(path(), O_RDONLY, 0);
  try {
    yield;
    return use(fd);
  } finally {
    // Nothing can tell when a read-only descriptor closes, so it is not worth a turn.
    syscalls.close(fd);
  }
}
