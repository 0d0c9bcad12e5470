/** The attributes of real files: how to read them, and how to give them to a copy. */
import { type BigIntStats, chmodSync, lchownSync, readlinkSync } from 'node:fs';
import type { Attributes } from '../../fs-fault/disk/syscalls.js';
import type { Inode } from '../../fs-fault/disk/tree.js';
import { decodePath, encodePath } from '../base/file-names.js';
import type { FileAttributes } from '../record/transcript.js';
import { AT_FDCWD, AT_SYMLINK_NOFOLLOW, checked, libc, terminated } from './ptrace/libc.js';

const NS_PER_SECOND = 1_000_000_000n;
const XATTRS = Buffer.allocUnsafe(65_536);

/** `stats` are those of the file at `real`, or of the symbolic link itself. */
export function attributesOf(real: string, stats: BigIntStats): FileAttributes {
  const type = stats.isFIFO() ? 'fifo' : stats.isSocket() ? 'socket' : undefined;
  return {
    mode: Number(stats.mode) & 0o7777,
    uid: Number(stats.uid),
    gid: Number(stats.gid),
    atimeNs: String(stats.atimeNs),
    mtimeNs: String(stats.mtimeNs),
    xattrs: stats.isSymbolicLink() ? undefined : xattrsOf(real),
    type,
  };
}

/** A link into `dir` must lead into each copy of `dir`, so its target is kept as a simulated path. */
export function linkAt(real: string, stats: BigIntStats, dir: string) {
  const target = decodePath(readlinkSync(encodePath(real), 'buffer'));
  const made = attributesOf(real, stats);
  if (`${target}/`.startsWith(`${dir}/`)) return { from: target.slice(dir.length) || '/', made };
  return {
    from: target,
    made: target.startsWith('/') ? { ...made, type: 'outside' as const } : made,
  };
}

function xattrsOf(real: string): Record<string, string> | undefined {
  const { listxattr, getxattr } = libc();
  const path = terminated(encodePath(real));
  const length = listxattr(path, XATTRS, XATTRS.length);
  if (length <= 0) return undefined;
  const names = XATTRS.toString('latin1', 0, length - 1).split('\0');
  return Object.fromEntries(
    names.toSorted().flatMap((name) => {
      const size = getxattr(path, terminated(Buffer.from(name, 'latin1')), XATTRS, XATTRS.length);
      return size < 0 ? [] : [[name, XATTRS.toString('base64', 0, size)]];
    }),
  );
}

/** Call this once all is in the file or directory, since to add anything would change its time. */
export function restoreAttributes(real: string, { kind, attributes }: Inode): void {
  const { mode, uid, gid, real: more } = attributes;
  const path = encodePath(real);
  // A new owner clears some bits of the mode, and a mode may forbid setting extended attributes.
  if (more && isForeign(attributes)) lchownSync(path, uid, gid);
  for (const [name, base64] of Object.entries(more?.xattrs ?? {})) {
    const [key, value] = [terminated(Buffer.from(name, 'latin1')), Buffer.from(base64, 'base64')];
    const result = libc().lsetxattr(terminated(path), key, value, value.length, 0);
    // A security module gives each new file its label itself.
    if (!name.startsWith('security.')) checked(`Setting ${name}`, result);
  }
  if (kind !== 'symlink') chmodSync(path, more ? mode : mode & 0o777);
  if (!more) return;
  const times = [more.atimeNs, more.mtimeNs].flatMap((ns) => timespecOf(BigInt(ns)));
  libc().utimensat(AT_FDCWD, terminated(path), BigInt64Array.from(times), AT_SYMLINK_NOFOLLOW);
}

const [OWN_UID, OWN_GID] = [process.geteuid?.(), process.getegid?.()];

/** Whether a file needs another owner than it gets, and can be given one. A failure file may come from another user. */
function isForeign({ uid, gid }: Attributes): boolean {
  if (uid === OWN_UID && gid === OWN_GID) return false;
  return OWN_UID === 0 || (uid === OWN_UID && process.getgroups!().includes(gid));
}

function timespecOf(ns: bigint): bigint[] {
  const rest = ((ns % NS_PER_SECOND) + NS_PER_SECOND) % NS_PER_SECOND;
  return [(ns - rest) / NS_PER_SECOND, rest];
}
