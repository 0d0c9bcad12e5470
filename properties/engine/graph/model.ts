/** What the oracle knows of a store: a full copy of every generation, and the writes still in doubt. */
import type { JsonObject, Operation, Retention } from '../../../engine/index.js';

import { type Applied, apply, type Before, EMPTY, restored } from './state.js';

export interface Version extends Applied {
  readonly generation: number;
  readonly timestamp: number;
  readonly meta?: JsonObject | undefined;
}

/** A state that a reader or a snapshot was given. */
export type Cut = Pick<Version, 'generation' | 'timestamp' | 'state'>;

export type Intent =
  | {
      readonly operations: readonly Operation[];
      readonly meta?: JsonObject | undefined;
      readonly ifAtGeneration?: number | undefined;
    }
  | { readonly restores: Cut & Before };

/** A write whose place in history is not known yet. */
export interface Pending {
  readonly serial: number;
  readonly intent: Intent;
  /** What the clock said. */
  readonly nowMs: number;
  /** The others that had ended when it began. */
  readonly after: readonly number[];
  /** The generation that it got, `true` if it was only told that it committed, or the name of its refusal. */
  readonly outcome?: number | true | string;
}

export interface Saved extends Cut {
  readonly name: string;
  readonly acknowledged: boolean;
}

export interface Model {
  /** From generation 0 on, compacted or not. */
  readonly versions: readonly Version[];
  readonly pending: readonly Pending[];
  readonly snapshots: readonly Saved[];
  /** The highest generation that had settled before the run, that was acknowledged, that a reader saw. */
  readonly settled: number;
  readonly acknowledged: number;
  readonly seen: number;
  /** Whether a reader has looked while a commit that is still pending was in flight. */
  readonly wasReadAmidCommit: boolean;
  readonly horizon: number;
  /** Those of unknown outcome. */
  readonly compactions: readonly (Retention & { readonly nowMs: number })[];
  readonly isCheckpointing: boolean;
  /** The store's files just before the one commit that is pending. */
  readonly filesBefore?: Readonly<Record<string, string>> | undefined;
  /** The clock, which stands still within a step, so that timestamps can be foretold. */
  readonly nowMs: number;
  readonly serial: number;
}

export const NOTHING_IN_DOUBT = {
  pending: [],
  compactions: [],
  isCheckpointing: false,
  wasReadAmidCommit: false,
  filesBefore: undefined,
};

const untouched = { entities: [], relations: [] };

export const FIRST_MODEL: Model = {
  versions: [
    { generation: 0, timestamp: 0, state: EMPTY, revisions: {}, ids: [], touched: untouched },
  ],
  ...NOTHING_IN_DOUBT,
  snapshots: [],
  settled: 0,
  acknowledged: 0,
  seen: 0,
  horizon: 0,
  nowMs: 1_000_000,
  serial: 0,
};

/** The version that a write makes on top of another, or the name of the error that refuses it. */
export function outcomeOn(
  last: Version,
  { intent, nowMs }: Pick<Pending, 'intent' | 'nowMs'>,
): Version | string {
  const timestamp = Math.max(last.timestamp, nowMs);
  if ('restores' in intent) {
    const { generation } = intent.restores;
    return {
      generation: Math.max(last.generation, generation) + 1,
      timestamp: Math.max(timestamp, intent.restores.timestamp),
      meta: { restoredGeneration: generation },
      ...restored(last, intent.restores),
    };
  }
  if ((intent.ifAtGeneration ?? last.generation) !== last.generation)
    return 'GenerationConflictError';
  const applied = apply(last, intent.operations, timestamp);
  return typeof applied === 'string'
    ? applied
    : { ...applied, generation: last.generation + 1, timestamp, meta: intent.meta };
}

export interface Future {
  readonly versions: readonly Version[];
  /** The writes that have no place in it. None of them was acknowledged. */
  readonly pending: readonly Pending[];
}

/** Every history that some order of some of the pending writes gives, and that fits what each was told. */
export function* futures({ versions, pending }: Future): Generator<Future> {
  if (pending.every(({ outcome }) => outcome === undefined || typeof outcome === 'string'))
    yield { versions, pending };
  for (const next of pending) {
    if (pending.some(({ serial }) => next.after.includes(serial))) continue;
    const made = outcomeOn(versions.at(-1)!, next);
    const fits = typeof made === 'string' ? [made] : [undefined, true, made.generation];
    if (!(fits as unknown[]).includes(next.outcome)) continue;
    yield* futures({
      versions: typeof made === 'string' ? versions : [...versions, made],
      pending: pending.filter((other) => other !== next),
    });
  }
}

/** The highest horizon that a compaction's rules allow. */
export function allowedHorizon(
  versions: readonly Version[],
  rules: Model['compactions'][number],
): number {
  const { retainGenerations = 1, retainMs, nowMs } = rules;
  const byCount = versions.at(-retainGenerations)?.generation ?? 0;
  if (retainMs === undefined) return byCount;
  return Math.min(
    byCount,
    versions.findLast(({ timestamp }) => timestamp <= nowMs - retainMs)?.generation ?? 0,
  );
}
