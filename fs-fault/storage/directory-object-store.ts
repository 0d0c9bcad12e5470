import { dirname, join, resolve } from 'node:path';
import type { DirectoryLock, FileSystem } from './file-system.js';
import { ignore } from './error-codes.js';
import { nodeFileSystem } from './node-file-system.js';
import { etagOf, keysAmong, nameOfKey, satisfies } from './object-files.js';
import type { ObjectStore } from './object-store.js';
import { whileHeld } from './while-held.js';
import { writeAll } from './write-all.js';

/** A file name that no key maps to. Only the holder of the directory's lock writes that file. */
const TEMPORARY = '%tmp';
const LOCK_PATIENCE_MS = 30_000;
const LOCK_RETRY_MS = 2;

/** For each directory, the last change that this process has queued. */
const queues = new WeakMap<FileSystem, Map<string, Promise<unknown>>>();

/**
 * An object store in a directory, which any number of processes may share. Each change holds the
 * directory's lock while it checks its condition and renames its file. The directory is made by
 * the first put, and its parent must exist.
 */
export function directoryObjectStore(path: string, fs: FileSystem = nodeFileSystem): ObjectStore {
  const dir = resolve(path);
  const pathOf = (key: string): string => join(dir, nameOfKey(key));
  const read = (file: string): Promise<Uint8Array | undefined> =>
    fs.readFile(file).catch(ignore('ENOENT'));
  let isMade = false;

  function change<T>(job: (held: FileSystem) => Promise<T>): Promise<T> {
    return enqueue(fs, dir, async () => {
      if (!isMade) {
        await fs.mkdir(dir).catch(ignore('EEXIST'));
        // Whoever made the directory may have died before syncing its name.
        await fs.syncDirectory(dirname(dir));
        isMade = true;
      }
      const lock = await waitForLock(fs, dir);
      return job(whileHeld(fs, lock)).finally(() => lock.release());
    });
  }

  return {
    async get(key) {
      const bytes = await read(pathOf(key));
      if (!bytes) return undefined;
      // The object's writer may have renamed it into place and not yet synced the name.
      await fs.syncDirectory(dir);
      return { bytes, etag: etagOf(bytes) };
    },
    async put(key, given, condition) {
      const [target, bytes] = [pathOf(key), Uint8Array.from(given)];
      return change(async (held) => {
        if (condition && !satisfies(await read(target), condition)) return undefined;
        const file = await held.open(join(dir, TEMPORARY), 'overwrite');
        await writeAll(file, bytes, 0)
          .then(() => file.sync())
          .finally(() => file.close());
        await held.rename(join(dir, TEMPORARY), target);
        // A put is durable once it resolves, whether or not anyone goes on to get it.
        await held.syncDirectory(dir);
        return etagOf(bytes);
      });
    },
    async delete(key) {
      const target = pathOf(key);
      await change(async (held) => {
        await held.unlink(target).catch(ignore('ENOENT'));
        // The engine could do without this sync, but the interface promises that a delete is durable.
        await held.syncDirectory(dir);
      });
    },
    list: async (prefix) => keysAmong((await fs.list(dir).catch(ignore('ENOENT'))) ?? [], prefix),
    describe: pathOf,
  };
}

/** Callers in one process take turns, so only other processes make anyone poll. */
function enqueue<T>(fs: FileSystem, dir: string, job: () => Promise<T>): Promise<T> {
  const lasts = queues.get(fs) ?? new Map<string, Promise<unknown>>();
  const result = (lasts.get(dir) ?? Promise.resolve()).then(job);
  const forget = (): unknown => lasts.get(dir) === last && lasts.delete(dir);
  const last: Promise<unknown> = result.then(forget, forget);
  queues.set(fs, lasts.set(dir, last));
  return result;
}

async function waitForLock(fs: FileSystem, dir: string): Promise<DirectoryLock> {
  for (let waitedMs = 0; waitedMs < LOCK_PATIENCE_MS; waitedMs += LOCK_RETRY_MS) {
    const lock = await fs.lock(dir).catch(ignore('EBUSY'));
    if (lock) return lock;
    await new Promise((wake) => setTimeout(wake, LOCK_RETRY_MS));
  }
  return fs.lock(dir);
}
