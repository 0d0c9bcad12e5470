/**
 * Which states need no life of their own. A subject learns what a file holds only by reading it or
 * asking for its size. So if it held on one state, it does the very same on any other that differs
 * only in bytes that it never read, such as a half-written temporary file or a page not yet in use.
 */
import { constants } from 'node:fs';
import type { Content } from '../../fs-fault/disk/content.js';
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { merged, type Span } from '../../fs-fault/disk/spans.js';
import { fingerprint, type Tree, walk } from '../../fs-fault/disk/tree.js';
import type { LifeRecord } from '../record/journal.js';
import type { Subject } from '../record/subject.js';
import { readBy, statted } from '../record/unseen-damage.js';

/** What was learned of one file. */
interface Sight {
  /** The bytes that were read. */
  readonly spans: readonly Span[];
  /** A size below this has shown. That is how far any read asked to go, and infinite after a `stat`. */
  readonly reach: number;
}

/** By path from the root. Of a file that is not listed, nothing was learned. */
export type Sights = ReadonlyMap<string, Sight>;

const WHOLE: Sight = { spans: [{ start: 0, end: Infinity }], reach: Infinity };
/** Each way to read a disk costs a hash for every later state, so only the latest are kept. */
const MOST_WAYS = 16;

/**
 * What a life learned of the files of its first disk. `later` says the same of the life that
 * followed on what this one left, if one did. Gives `undefined` where a life may have learned all.
 */
export function sightsOf(
  { native }: Subject,
  record: LifeRecord,
  later?: { readonly sights: Sights | undefined },
): Sights | undefined {
  // The reads of a real process are not traced, and a corruption counts only where it is read.
  if (native || record.peeked || record.start.faults.includes('corruption')) return undefined;
  const learned = new Map<number | undefined, { spans: Span[]; reach: number }>();
  const erased = new Set<number | undefined>();
  const learn = (ino: number | undefined, spans: readonly Span[], reach: number): void => {
    if (erased.has(ino)) return;
    const sight = learned.get(ino) ?? { spans: [], reach };
    for (const span of spans) sight.spans.push(span);
    sight.reach = Math.max(sight.reach, reach);
    learned.set(ino, sight);
  };

  for (const { event } of record.journal) {
    if (event.kind !== 'call') continue;
    const { call } = event;
    // An object store answers with hashes of its objects.
    if (call.name === 'put' || call.name === 'list' || call.name === 'delete') return undefined;
    const read = readBy(call);
    if (read) learn(read.ino, [read], read.end);
    else if (call.name === 'stat') learn(call.ino ?? statted(call), [], Infinity);
    else if (call.name === 'open' && !call.error && (call.flags ?? 0) & constants.O_TRUNC)
      erased.add(call.ino);
  }
  // No call moves the bytes of a file, so the later life found them at the same offsets.
  for (const { path, ino } of later ? walk(record.end.disk.tree) : []) {
    const sight = later?.sights ? later.sights.get(path) : WHOLE;
    if (sight) learn(ino, sight.spans, sight.reach);
  }

  const sights = new Map<string, Sight>();
  let isAll = true;
  for (const { path, ino, inode } of walk(record.start.disk.tree)) {
    if (inode.kind !== 'file') continue;
    const sight = learned.get(ino);
    if (sight) sights.set(path, tidied(sight, inode.content));
    isAll &&= sights.get(path) === WHOLE;
  }
  return isAll ? undefined : sights;
}

function tidied({ spans: given, reach }: Sight, { size }: Content): Sight {
  const spans = merged(given.map(({ start, end }) => ({ start, end: Math.min(end, size) })));
  const [first = { start: 0, end: 0 }] = spans;
  return reach > size && first.start === 0 && first.end === size ? WHOLE : { spans, reach };
}

/** The verdicts on states that were read in one way, by the hash of what that showed. */
interface Way<Verdict> {
  readonly sights: Sights;
  readonly verdicts: Map<string, Verdict>;
}

/** Verdicts, each filed under all of its state but the bytes that were not read. */
export class Cover<Verdict> {
  /** By the names on the disk, and then by what was read. */
  readonly #filed = new Map<string, Map<string, Way<Verdict>>>();

  /** `rest` is equal for states that are alike in all but their disks. */
  add(tree: Tree, rest: string, sights: Sights, verdict: Verdict): void {
    const [shape, name] = [shapeOf(tree, rest), nameOf(sights)];
    const ways = this.#filed.get(shape) ?? new Map<string, Way<Verdict>>();
    const way = ways.get(name) ?? { sights, verdicts: new Map() };
    way.verdicts.set(shownBy(tree, sights), verdict);
    this.#filed.set(shape, ways.set(name, way));
    if (ways.size > MOST_WAYS) ways.delete(ways.keys().next().value!);
  }

  find(tree: Tree, rest: string): Verdict | undefined {
    if (this.#filed.size === 0) return undefined;
    for (const { sights, verdicts } of this.#filed.get(shapeOf(tree, rest))?.values() ?? []) {
      const verdict = verdicts.get(shownBy(tree, sights));
      if (verdict) return verdict;
    }
    return undefined;
  }
}

function shapeOf(tree: Tree, rest: string): string {
  return fingerprint(tree, { withBytes: false }) + rest;
}

function nameOf(sights: Sights): string {
  let name = '';
  for (const [path, { spans, reach }] of sights)
    name += `${path}\0${reach} ${spans.map(({ start, end }) => `${start}-${end}`).join()}\0`;
  return name;
}

/** A hash of what these sights would show of a disk. */
function shownBy(tree: Tree, sights: Sights): string {
  const hasher = new Hasher();
  for (const { path, inode } of walk(tree)) {
    const sight = sights.get(path);
    if (!sight || inode.kind !== 'file') continue;
    const { content } = inode;
    if (sight === WHOLE) hasher.addHash(content.hash);
    else {
      hasher.add(Math.min(content.size, sight.reach));
      for (const { start, end } of sight.spans) hasher.addHash(content.hashOf(start, end));
    }
  }
  return String(hasher);
}
