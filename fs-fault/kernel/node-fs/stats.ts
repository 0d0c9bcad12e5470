/** Makes instances of Node's own `Stats`, `StatFs` and `Dirent` classes. */
import fs, { type BigIntStats, type Dirent, type Stats, type StatsFs } from 'node:fs';
import type { InodeKind, InodeStat } from '../../disk/syscalls.js';
import { real } from './real.js';

type Class<T> = new (...fields: unknown[]) => T;

// Taken from instances, because one is not exported and the other warns when it is called.
const NumberStats = real.statSync('/').constructor as Class<Stats>;
const BigStats = real.statSync('/', { bigint: true }).constructor as Class<BigIntStats>;

const DEVICE = 0x7063;
const BLOCK_SIZE = 4096;

const KINDS: Record<InodeKind, { modeBits: number; direntType: number }> = {
  file: { modeBits: fs.constants.S_IFREG, direntType: 1 },
  directory: { modeBits: fs.constants.S_IFDIR, direntType: 2 },
  symlink: { modeBits: fs.constants.S_IFLNK, direntType: 3 },
};

export function toStats(stat: InodeStat, bigint: unknown): Stats | BigIntStats {
  const { links, uid, gid, ino, size } = stat;
  const mode = KINDS[stat.kind].modeBits | stat.mode;
  const sectors = Math.ceil(size / BLOCK_SIZE) * (BLOCK_SIZE / 512);
  const fields = [DEVICE, mode, links, uid, gid, 0, BLOCK_SIZE, ino, size, sectors];
  const timesMs = [stat.atimeMs, stat.mtimeMs, stat.ctimeMs, stat.birthtimeMs];
  if (bigint !== true) return new NumberStats(...fields, ...timesMs);
  const timesNs = timesMs.map((ms) => BigInt(Math.round(ms * 1000)) * 1000n);
  return new BigStats(...fields.map(BigInt), ...timesNs);
}

/** A roomy ext4 volume. A full disk is injected without warning, as another process could fill it. */
const VOLUME: Record<string, number> = {
  type: 0xef53,
  bsize: BLOCK_SIZE,
  frsize: BLOCK_SIZE,
  blocks: 2 ** 24,
  bfree: 2 ** 23,
  bavail: 2 ** 23,
  files: 2 ** 22,
  ffree: 2 ** 21,
};

export function toStatsFs(bigint: unknown): StatsFs {
  const stats = real.statfsSync('/');
  for (const field of Object.keys(stats)) {
    const value = VOLUME[field] ?? 0;
    Reflect.set(stats, field, bigint === true ? BigInt(value) : value);
  }
  return stats;
}

export function toDirent(name: string | Buffer, kind: InodeKind, parent: unknown): Dirent {
  return new (fs.Dirent as Class<Dirent>)(name, KINDS[kind].direntType, parent);
}
