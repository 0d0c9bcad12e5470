import { compare } from '../query/values.js';

/** For each replica, how many of its writes of a key are known. */
export type VersionVector = Readonly<Record<string, number>>;

/** What a merge goes by. */
export interface Versioned {
  /** Above that of every event that its replica had seen, so a later write has a higher one. */
  readonly causalEvent: number;
  readonly replica: string;
  /** Of the value. All deletions have the same. */
  readonly hash: string;
  readonly version: VersionVector;
}

/** A total order that agrees with causality. */
export function byCausalOrder(a: Versioned, b: Versioned): number {
  return a.causalEvent - b.causalEvent || compare(a.replica, b.replica) || compare(a.hash, b.hash);
}

/**
 * The last writer wins, and the result knows of both. Each half is a maximum, so merging is
 * commutative, associative and idempotent.
 */
export function mergeDocuments<T extends Versioned>(a: T, b: T): T {
  return { ...(byCausalOrder(a, b) < 0 ? b : a), version: join(a.version, b.version) };
}

export function join(a: VersionVector, b: VersionVector): VersionVector {
  const counts = [...Object.entries(a), ...Object.entries(b)];
  // Of two entries for one replica the later stands, and after sorting that is the higher.
  return Object.fromEntries(counts.toSorted(([x, m], [y, n]) => compare(x, y) || m - n));
}
