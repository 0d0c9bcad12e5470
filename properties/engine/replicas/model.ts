/** The oracle for replicas: every write ever made, and which of them each replica knows. */
import type { DocumentEvent, DocumentValue, Hlc, VersionVector } from '../../../engine/index.js';
import type { Engine } from '../engine.js';
import { REPLICAS } from './workload.js';

export interface Write {
  readonly key: string;
  /** `null` for a deletion. */
  readonly sample: number | null;
  readonly replica: string;
  readonly causalEvent: number;
  readonly version: VersionVector;
}

export interface Model {
  /** For each replica, the writes that it knows, in order of arrival. */
  readonly logs: readonly (readonly Write[])[];
  /** What one replica's log becomes if the call in flight takes effect. */
  readonly pending?: { readonly at: number; readonly log: readonly Write[] } | undefined;
  readonly messages: readonly {
    readonly writes: readonly Write[];
    readonly events: readonly DocumentEvent[];
  }[];
  /** For each replica, its last timestamp that anyone saw. */
  readonly stamps: readonly Hlc[];
  readonly nowMs: number;
  readonly skewsMs: readonly number[];
  /** The latest time that any clock has shown. */
  readonly fastestMs: number;
}

export const FIRST_MODEL: Model = {
  logs: REPLICAS.map(() => []),
  messages: [],
  stamps: REPLICAS.map(() => ({ wallMs: 0, logical: 0 })),
  nowMs: 1_000_000,
  skewsMs: REPLICAS.map(() => 0),
  fastestMs: 0,
};

export function nameOf({ replica, causalEvent }: Pick<Write, 'replica' | 'causalEvent'>): string {
  return `${replica}@${causalEvent}`;
}

export function inCausalOrder(writes: readonly Write[]): Write[] {
  return writes.toSorted(
    (a, b) => a.causalEvent - b.causalEvent || (a.replica < b.replica ? -1 : 1),
  );
}

export function versionOf(writes: readonly Write[]): Record<string, number> {
  const version: Record<string, number> = {};
  for (const [replica, count] of writes.flatMap((write) => Object.entries(write.version))) {
    version[replica] = Math.max(version[replica] ?? 0, count);
  }
  return version;
}

/** For each key that has a value, in order: its last write, with the version of them all. */
export function documentsOf(log: readonly Write[]): Write[] {
  return [...new Set(log.map(({ key }) => key))]
    .toSorted()
    .map((key) => log.filter((write) => write.key === key))
    .map((writes) => ({ ...inCausalOrder(writes).at(-1)!, version: versionOf(writes) }))
    .filter(({ sample }) => sample !== null);
}

/** One of the values that between them have every type, each with what a careless encoding would lose. */
export function sampleValue(engine: Engine, sample: number): DocumentValue {
  const ref = new engine.Ref('ab'.repeat(32));
  const numbers = [2n ** 63n - 1n, -(2n ** 53n) - 1n, -0, Number.NaN, 0.1 + 0.2];
  const scalars = ['\ud800 text', ...numbers, true, null, Uint8Array.of(0, 255, 10), ref];
  return [{ all: scalars, nested: { z: [] } }, scalars, ...scalars][sample]!;
}
