import fs from 'node:fs';
import { isClaim } from './claims.js';
import { ignore } from './error-codes.js';
import type { FileSystem, OpenMode } from './file-system.js';
import { IS_WINDOWS } from './host-paths.js';
import { lock } from './node-lock.js';

const FLAGS: Record<OpenMode, string> = {
  read: 'r',
  update: 'r+',
  create: 'wx+',
  overwrite: 'w+',
};

/** To copy so many bytes into the page cache takes less time than to ask the thread pool to. */
const INLINE_BYTES = 64 << 10;

/**
 * The real disk. `fs.promises` is looked up at each call, so this also runs on a `node:fs` that
 * was redirected to the simulated disk after this module loaded.
 */
export const nodeFileSystem: FileSystem = {
  async open(path, mode) {
    const handle = await fs.promises.open(path, FLAGS[mode]);
    return {
      read: (position, length) => read(handle, position, length),
      async write(bytes, position) {
        // A closed handle has no descriptor, and says so best itself.
        if (bytes.length <= INLINE_BYTES && handle.fd >= 0) {
          return fs.writeSync(handle.fd, bytes, 0, bytes.length, position);
        }
        return (await handle.write(bytes, 0, bytes.length, position)).bytesWritten;
      },
      truncate: (size) => handle.truncate(size),
      // Covers the bytes and the size, and spares the journal a commit for the mtime alone.
      sync: () => handle.datasync(),
      close: () => handle.close(),
    };
  },
  async readFile(path, limit) {
    if (limit === undefined) return fs.promises.readFile(path);
    const handle = await fs.promises.open(path, 'r');
    try {
      return await read(handle, 0, Math.min(limit, (await handle.stat()).size));
    } finally {
      await handle.close();
    }
  },
  async stat(path) {
    const stats = await fs.promises.stat(path).catch(ignore('ENOENT'));
    if (!stats) return undefined;
    return stats.isDirectory()
      ? { kind: 'directory', size: 0 }
      : { kind: 'file', size: stats.size };
  },
  list: async (path) =>
    (await fs.promises.readdir(path)).filter((name) => !isClaim(name)).toSorted(),
  mkdir: (path) => fs.promises.mkdir(path),
  rmdir: (path) => fs.promises.rmdir(path),
  rename: (from, to) => fs.promises.rename(from, to),
  link: (from, to) => fs.promises.link(from, to),
  unlink: (path) => fs.promises.unlink(path),
  async syncDirectory(path) {
    const handle = await fs.promises.open(path, 'r');
    try {
      // Windows refuses to sync a directory. NTFS journals changes of name in order, in its own time.
      await handle.sync().catch(IS_WINDOWS ? ignore('EPERM') : undefined);
    } finally {
      await handle.close();
    }
  },
  lock,
};

async function read(
  handle: fs.promises.FileHandle,
  position: number,
  length: number,
): Promise<Uint8Array> {
  const bytes = Buffer.alloc(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await handle.read(bytes, filled, length - filled, position + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return bytes.subarray(0, filled);
}
