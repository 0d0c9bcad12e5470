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

/**
 * A claim on a directory is an empty file in it: `.lock-<pid>-<boot><descriptor>`. The descriptor is
 * the last ten digits. Release 0.1.0 writes no boot, and respects only a name with two numbers.
 */
const CLAIM = /^\.lock-([1-9]\d*)-(\d*?)(\d{1,10})$/;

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
    (await fs.promises.readdir(path)).filter((name) => !CLAIM.test(name)).toSorted(),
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
 * claim alone, so two can never both win. All that a claim says is in its name: its contents are
 * never synced, and could be anything after a crash.
 */
async function lock(dir: string): Promise<DirectoryLock> {
  const boot = await bootNumber();
  const handle = await fs.promises.open(dir, 'r');
  const own = `.lock-${process.pid}-${boot}${String(handle.fd).padStart(boot ? 10 : 0, '0')}`;
  const remove = (name: string) => fs.promises.unlink(join(dir, name)).catch(ignore('ENOENT'));
  const release = () => remove(own).finally(() => handle.close());
  try {
    let rival: string | undefined;
    for (let round = 0; round < LOCK_ROUNDS; round++) {
      await (await fs.promises.open(join(dir, own), 'a')).close();
      const claims = (await fs.promises.readdir(dir)).filter((name) => CLAIM.test(name));
      if (claims.length === 1 && claims[0] === own) {
        let released: Promise<void> | undefined;
        // Only once: by a second call, the name could be somebody else's claim.
        return { release: () => (released ??= release()) };
      }
      rival = undefined;
      for (const name of claims.toSorted()) {
        if (name === own) continue;
        if (await isLive(name, dir, boot, handle.fd)) rival ??= name;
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

/** Digits that tell this boot from others, or none where the system does not say. */
async function bootNumber(): Promise<string> {
  const id = await fs.promises.readFile('/proc/sys/kernel/random/boot_id', 'utf8').catch(() => '');
  return id && String(parseInt(id.replace('-', '').slice(0, 12), 16));
}

async function isLive(claim: string, dir: string, boot: string, ownFd: number): Promise<boolean> {
  const [, holder, claimedIn, descriptor] = CLAIM.exec(claim) ?? [];
  // After a reboot, any program may have the holder's pid.
  if (boot && claimedIn && claimedIn !== boot) return false;
  const [pid, fd] = [Number(holder), Number(descriptor)];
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
  if (fd === ownFd) return false;
  const held = await new Promise<fs.Stats>((resolve, reject) => {
    fs.fstat(fd, (error, stats) => (error ? reject(error) : resolve(stats)));
  }).catch(ignore('EBADF'));
  const wanted = await fs.promises.stat(dir);
  return held?.ino === wanted.ino && held.dev === wanted.dev;
}
