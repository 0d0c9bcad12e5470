/**
 * Which states need no life of their own. A subject learns what a file holds only by reading it or
 * asking for its size. So if it held on one state, it does the very same on any other that differs
 * only inside files that it never looked into, such as a half-written temporary file.
 */
import { constants } from 'node:fs';
import { fingerprint, type Tree, walk } from '../../fs-fault/disk/tree.js';
import type { LifeRecord } from '../record/journal.js';
import type { Subject } from '../record/subject.js';
import { readBy, statted } from '../record/unseen-damage.js';

/** Paths, relative to the root. */
export type Unread = ReadonlySet<string>;

const NONE: Unread = new Set();

/**
 * The files of a life's first disk whose bytes and size it never learned. `next` says the same of
 * the life that followed on what this one left, if one did.
 */
export function unreadIn({ native }: Subject, record: LifeRecord, next?: Unread): Unread {
  // The reads of a real process are not traced, and a corruption counts only where it is read.
  if (native || record.peeked || record.start.faults.includes('corruption')) return NONE;
  const [read, erased] = [new Set<number | undefined>(), new Set<number | undefined>()];
  const learn = (ino: number | undefined): unknown => erased.has(ino) || read.add(ino);
  for (const { event } of record.journal) {
    if (event.kind !== 'call') continue;
    const { call } = event;
    // An object store answers with hashes of its objects.
    if (call.name === 'put' || call.name === 'list' || call.name === 'delete') return NONE;
    if (call.name === 'stat') learn(call.ino ?? statted(call));
    else if (call.name !== 'open') learn(readBy(call)?.ino);
    else if (!call.error && (call.flags ?? 0) & constants.O_TRUNC) erased.add(call.ino);
  }
  const left = walk(record.start.disk.tree).filter(
    ({ ino, inode }) => inode.kind === 'file' && !read.has(ino),
  );
  if (left.length === 0) return NONE;
  if (next) for (const { path, ino } of walk(record.end.disk.tree)) if (!next.has(path)) learn(ino);
  return new Set(left.flatMap(({ path, ino }) => (read.has(ino) ? [] : [path])));
}

/** Verdicts, each filed under all of its state but the files that were not read. */
export class Cover<Verdict> {
  /** By the names on the disk, then by the unread files, then by the bytes of the others. */
  readonly #filed = new Map<
    string,
    Map<string, { unread: Unread; verdicts: Map<string, Verdict> }>
  >();

  /** `rest` is equal for states that are alike in all but their disks. */
  add(tree: Tree, rest: string, unread: Unread, verdict: Verdict): void {
    const [shape, name] = [shapeOf(tree, rest), [...unread].join('\0')];
    const ways = this.#filed.get(shape) ?? new Map();
    const way = ways.get(name) ?? { unread, verdicts: new Map() };
    way.verdicts.set(
      fingerprint(tree, (path) => unread.has(path)),
      verdict,
    );
    this.#filed.set(shape, ways.set(name, way));
  }

  find(tree: Tree, rest: string): Verdict | undefined {
    if (this.#filed.size === 0) return undefined;
    for (const { unread, verdicts } of this.#filed.get(shapeOf(tree, rest))?.values() ?? []) {
      const verdict = verdicts.get(fingerprint(tree, (path) => unread.has(path)));
      if (verdict) return verdict;
    }
    return undefined;
  }
}

function shapeOf(tree: Tree, rest: string): string {
  return fingerprint(tree, () => true) + rest;
}
