import type { DirectoryLock, FileSystem } from './file-system.js';

/**
 * The filesystem for the holder of a lock. Once the lock is lost no change begins, and no sync
 * succeeds: so whatever the holder has called durable was there before its successor first looked.
 */
export function whileHeld(fs: FileSystem, lock: DirectoryLock): FileSystem {
  if (!lock.assertHeld) return fs;
  const check = (): void => lock.assertHeld?.();
  const checked = async <T>(change: () => Promise<T>): Promise<T> => (check(), change());
  return {
    async open(path, mode) {
      const file = await checked(() => fs.open(path, mode));
      return {
        read: (position, length) => file.read(position, length),
        write: (bytes, position) => checked(() => file.write(bytes, position)),
        truncate: (size) => checked(() => file.truncate(size)),
        sync: () => file.sync().then(check),
        close: () => file.close(),
      };
    },
    readFile: (...args) => fs.readFile(...args),
    stat: (path) => fs.stat(path),
    list: (path) => fs.list(path),
    mkdir: (path) => checked(() => fs.mkdir(path)),
    rmdir: (path) => checked(() => fs.rmdir(path)),
    rename: (from, to) => checked(() => fs.rename(from, to)),
    link: (from, to) => checked(() => fs.link(from, to)),
    unlink: (path) => checked(() => fs.unlink(path)),
    syncDirectory: (path) => fs.syncDirectory(path).then(check),
    lock: (path) => fs.lock(path),
  };
}
