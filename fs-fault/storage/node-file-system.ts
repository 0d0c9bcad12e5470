import fs from 'node:fs';
import { join } from 'node:path';
import { ignore } from './error-codes.js';
import type { DirectoryLock, FileSystem, OpenMode } from './file-system.js';

const FLAGS: Record<OpenMode, string> = {
  read: 'r',
  update: 'r+',
  create: 'wx+',
  overwrite: 'w+',
};

/** To copy so many bytes into the page cache takes less time than to ask the thread pool to. */
const INLINE_BYTES = 64 << 10;

/** A claim on a directory is a file in it, named after a process and one of its descriptors. */
const CLAIM = /^\.lock-([1-9]\d*)-(\d+)$/;
/** A claim that is still being written. It claims nothing. */
const DRAFT = /^\.lock-\d+-\d+\.new$/;
const BOOT_ID = /^[0-9a-f-]{36}\n$/;

/** How often the first of several contenders looks again, to let the others withdraw. */
const LOCK_ROUNDS = 32;

/**
 * The real disk. `fs.promises` is looked up at each call, so this also runs on a `node:fs` that
 * was redirected to the simulated disk after this module loaded.
 */
export const nodeFileSystem: FileSystem = {
  async open(path, mode) {
    const handle = await fs.promises.open(path, FLAGS[mode]);
    return {
      async read(position, length) {
        const bytes = new Uint8Array(length);
        let filled = 0;
        while (filled < length) {
          const { bytesRead } = await handle.read(
            bytes,
            filled,
            length - filled,
            position + filled,
          );
          if (bytesRead === 0) break;
          filled += bytesRead;
        }
        return bytes.subarray(0, filled);
      },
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
  readFile: (path) => fs.promises.readFile(path),
  async stat(path) {
    const stats = await fs.promises.stat(path).catch(ignore('ENOENT'));
    if (!stats) return undefined;
    return stats.isDirectory()
      ? { kind: 'directory', size: 0 }
      : { kind: 'file', size: stats.size };
  },
  list: async (path) =>
    (await fs.promises.readdir(path))
      .filter((name) => !CLAIM.test(name) && !DRAFT.test(name))
      .toSorted(),
  mkdir: (path) => fs.promises.mkdir(path),
  rmdir: (path) => fs.promises.rmdir(path),
  rename: (from, to) => fs.promises.rename(from, to),
  link: (from, to) => fs.promises.link(from, to),
  unlink: (path) => fs.promises.unlink(path),
  async syncDirectory(path) {
    const handle = await fs.promises.open(path, 'r');
    try {
      await handle.sync();
    } finally {
      await handle.close();
    }
  },
  lock,
};

/**
 * Each contender puts down its claim and then lists the directory. It wins only on seeing its own
 * claim alone, so two can never both win.
 */
async function lock(dir: string): Promise<DirectoryLock> {
  const handle = await fs.promises.open(dir, 'r');
  const own = `.lock-${process.pid}-${handle.fd}`;
  const remove = (name: string) => fs.promises.unlink(join(dir, name)).catch(ignore('ENOENT'));
  const release = () => remove(own).finally(() => handle.close());
  try {
    const boot = await bootIdIn('/proc/sys/kernel/random/boot_id');
    await putClaim(join(dir, own), boot);
    let rival: string | undefined;
    for (let round = 0; round < LOCK_ROUNDS; round++) {
      const names = await fs.promises.readdir(dir);
      const claims = names.filter((name) => CLAIM.test(name));
      if (!claims.includes(own)) await putClaim(join(dir, own), boot);
      if (claims.length === 1 && claims[0] === own) {
        for (const name of names) if (DRAFT.test(name)) await remove(name);
        let released: Promise<void> | undefined;
        // Only once: by a second call, the name could be somebody else's claim.
        return { release: () => (released ??= release()) };
      }
      rival = undefined;
      for (const name of claims.toSorted()) {
        if (name === own) continue;
        if (await isLive(name, dir, boot)) rival ??= name;
        else await remove(name);
      }
      if (rival !== undefined && rival < own) break;
    }
    const message = `EBUSY: directory is locked${rival ? ` by ${rival}` : ''}, lock '${dir}'`;
    throw Object.assign(new Error(message), { code: 'EBUSY', syscall: 'lock', path: dir });
  } catch (error) {
    // The first error is the one that explains what happened.
    await release().catch(() => {});
    throw error;
  }
}

/**
 * A claim holds the id of the boot, since after a reboot any program may have its pid. The id is
 * synced before the claim gets its name. Where there is no id, or no room for it, a claim is empty.
 */
async function putClaim(path: string, boot: string | undefined): Promise<void> {
  if (boot !== undefined) {
    const draft = `${path}.new`;
    try {
      await fs.promises.writeFile(draft, boot, { flush: true });
      return await fs.promises.rename(draft, path);
    } catch {
      await fs.promises.rm(draft, { force: true });
    }
  }
  await fs.promises.writeFile(path, '');
}

/** Gives `undefined` if the file cannot be read, or holds anything else. */
async function bootIdIn(path: string): Promise<string | undefined> {
  const text = await fs.promises.readFile(path, 'utf8').catch(() => '');
  return BOOT_ID.test(text) ? text : undefined;
}

async function isLive(claim: string, dir: string, boot: string | undefined): Promise<boolean> {
  const claimedIn = boot && (await bootIdIn(join(dir, claim)));
  if (claimedIn && claimedIn !== boot) return false;
  const [pid, fd] = claim.split('-').slice(1).map(Number) as [number, number];
  if (pid !== process.pid) {
    try {
      process.kill(pid, 0);
      return true;
    } catch (error) {
      return (error as NodeJS.ErrnoException).code === 'EPERM';
    }
  }
  // A dead process may have had our pid, as is the rule in containers. A claim that is really ours,
  // from whichever thread, has its descriptor open on the directory.
  const held = await new Promise<fs.Stats>((resolve, reject) => {
    fs.fstat(fd, (error, stats) => (error ? reject(error) : resolve(stats)));
  }).catch(ignore('EBADF'));
  const wanted = await fs.promises.stat(dir);
  return held?.ino === wanted.ino && held.dev === wanted.dev;
}
