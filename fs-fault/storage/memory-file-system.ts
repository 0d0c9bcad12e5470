import { resolve } from 'node:path';
import type { Volume } from 'memfs';
import type { FileSystem, OpenMode } from './file-system.js';

const FLAGS: Record<OpenMode, string> = {
  read: 'r',
  update: 'r+',
  create: 'wx+',
  overwrite: 'w+',
};

/** A new, empty filesystem in memory, on memfs. Nothing in it outlives the process. */
export function memoryFileSystem(): FileSystem {
  const locked = new Set<string>();
  let loading: Promise<Volume> | undefined;
  /** memfs is slow to import, so the first call pays for it, and not whoever imports this module. */
  const run = <T>(call: (volume: Volume) => T): Promise<T> =>
    (loading ??= import('memfs').then((memfs) => new memfs.Volume())).then(call);

  return {
    async open(path, mode) {
      const fd = await run((volume) => volume.openSync(path, FLAGS[mode]));
      return {
        read: (position, length) =>
          run((volume) => {
            const left = Math.max(0, Number(volume.fstatSync(fd).size) - position);
            const bytes = new Uint8Array(Math.min(length, left));
            if (bytes.length > 0) volume.readSync(fd, bytes, 0, bytes.length, position);
            return bytes;
          }),
        write: (bytes, position) =>
          run((volume) => {
            // memfs would write through a descriptor that is open for reading.
            if (mode === 'read') throw failure('EBADF', 'bad file descriptor', 'write', path);
            return volume.writeSync(fd, bytes, 0, bytes.length, position);
          }),
        truncate: (size) => run((volume) => volume.ftruncateSync(fd, size)),
        sync: () => run((volume) => volume.fsyncSync(fd)),
        close: () => run((volume) => volume.closeSync(fd)),
      };
    },
    readFile: (path, limit) =>
      run((volume) => (volume.readFileSync(path) as Uint8Array).subarray(0, limit)),
    stat: (path) =>
      run((volume) => {
        const stats = volume.statSync(path, { throwIfNoEntry: false });
        if (!stats) return undefined;
        return stats.isDirectory()
          ? { kind: 'directory', size: 0 }
          : { kind: 'file', size: Number(stats.size) };
      }),
    list: (path) => run((volume) => (volume.readdirSync(path) as string[]).toSorted()),
    mkdir: (path) => run((volume) => void volume.mkdirSync(path)),
    rmdir: (path) => run((volume) => volume.rmdirSync(path)),
    rename: (from, to) =>
      run((volume) => {
        const [source, target] = [from, to].map((path) =>
          volume.statSync(path, { throwIfNoEntry: false }),
        );
        // memfs would go on counting the file that is replaced, and never find the directory empty.
        if (source?.isFile() && target?.isFile() && source.ino !== target.ino)
          volume.unlinkSync(to);
        volume.renameSync(from, to);
      }),
    link: (from, to) => run((volume) => volume.linkSync(from, to)),
    unlink: (path) => run((volume) => volume.unlinkSync(path)),
    syncDirectory: (path) => run((volume) => void volume.statSync(path)),
    lock: (path) =>
      run((volume) => {
        volume.statSync(path);
        const dir = resolve(path);
        if (locked.has(dir)) throw failure('EBUSY', 'directory is locked', 'lock', path);
        locked.add(dir);
        let held = true;
        return {
          async release() {
            if (held) locked.delete(dir);
            held = false;
          },
        };
      }),
  };
}

function failure(code: string, meaning: string, syscall: string, path: string): Error {
  return Object.assign(new Error(`${code}: ${meaning}, ${syscall} '${path}'`), {
    code,
    syscall,
    path,
  });
}
