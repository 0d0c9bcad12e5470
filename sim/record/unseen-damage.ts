/**
 * Follows a corruption until a call shows it to the subject. Until then the subject does just what
 * it would do on a healthy disk, so no check can fail because of the corruption.
 */
import assert from 'node:assert';
import type { Content } from '../../fs-fault/disk/content.js';
import { lookUp } from '../../fs-fault/disk/paths.js';
import { differences, intersection, type Span } from '../../fs-fault/disk/spans.js';
import { fileAt, type Tree } from '../../fs-fault/disk/tree.js';
import type { Call } from '../../fs-fault/kernel/recorder.js';
import { objectAt } from '../../fs-fault/kernel/simulated-object-store.js';

export interface UnseenDamage {
  readonly ino: number;
  /** What the file would hold by now, had it not been damaged. */
  readonly healthy: Content;
  /** Where the file differs from `healthy`. */
  readonly spans: readonly Span[];
}

/** The damage to the file at `path`, which is relative to the root of both trees. */
export function unseenDamage(path: string, healthy: Tree, damaged: Tree): UnseenDamage {
  const { ino } = lookUp(healthy, `/${path}`, false);
  assert(ino !== undefined, 'Only a file that exists is damaged.');
  return compared(ino, fileAt(healthy, ino).content, damaged);
}

function compared(ino: number, healthy: Content, damaged: Tree): UnseenDamage {
  return { ino, healthy, spans: differences(healthy, fileAt(damaged, ino).content) };
}

/** The bytes that a call asked to read, which may reach past the end of their file. */
export function readBy(call: Call): (Span & { readonly ino: number }) | undefined {
  const { name, path, offset = 0, length = Infinity, before, error } = call;
  const ino = name === 'get' ? objectAt(before.tree, path) : name === 'read' ? call.ino : undefined;
  return ino === undefined || error ? undefined : { ino, start: offset, end: offset + length };
}

/** The damage that is still unseen after a call. Gives `undefined` if the call showed the damage. */
export function stillUnseen(damage: UnseenDamage, call: Call): UnseenDamage | undefined {
  const { ino, healthy, spans } = damage;
  const read = readBy(call);
  if (read) return read.ino === ino && intersection(spans, [read]).length > 0 ? undefined : damage;
  if (call.error) return damage;
  const [was, is] = [fileAt(call.before.tree, ino).content, fileAt(call.after.tree, ino).content];
  if (call.name === 'stat' && is.size !== healthy.size) {
    return (call.ino ?? statted(call)) === ino ? undefined : damage;
  }
  if (was === is) return damage;
  return compared(ino, repeated(call, healthy, was, is), call.after.tree);
}

/** The inode that a `stat` by path came to. */
export function statted({ before, path }: Call): number | undefined {
  try {
    return lookUp(before.tree, path, true).ino;
  } catch {
    // An lstat succeeds on a link that leads nowhere.
    return undefined;
  }
}

/** Makes the write or truncation that turned `was` into `is` on the healthy file too. */
function repeated(call: Call, healthy: Content, was: Content, is: Content): Content {
  const { name, offset = 0, written = 0 } = call;
  if (name !== 'write') return healthy.resize(is.size);
  const bytes = new Uint8Array(written);
  is.read(bytes, offset);
  // A write at the end of a file that was cut is taken for an append.
  return healthy.write(bytes, offset === was.size ? healthy.size : offset);
}
