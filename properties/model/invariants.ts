/** The catalogue: what a store promises, in words. */
import type { Invariant } from '../../sim/record/subject.js';

/** What any store behind the adapter contract is held to, the gravest first. */
export const STORE_INVARIANTS: readonly Invariant[] = [
  {
    id: 'recovery',
    source: 'AeroDB, Brainy',
    statement:
      'Once the fault is over, the store opens, answers reads, takes a write and keeps it.',
    basic: true,
  },
  {
    id: 'atomicity',
    source: 'AeroDB, Brainy',
    situation: 'a write was in flight, or of unknown outcome',
    statement:
      'Each value is one that was written, whole. A batch is all there or not at all. No key appears from nowhere.',
    basic: true,
  },
  {
    id: 'settled-data',
    source: 'AeroDB',
    situation: 'there was settled data, and the store was reopened',
    statement: 'Nothing falls back past what had settled on disk before the run began.',
    basic: true,
  },
  {
    id: 'durability',
    source: 'AeroDB',
    situation: 'a write had been acknowledged, and the store was reopened',
    statement: 'Every acknowledged write is there.',
    basic: true,
  },
  {
    id: 'corruption-detection',
    fault: 'corruption',
    source: 'AeroDB',
    statement:
      'On damaged bytes the store gives the right answer or an error, never a wrong or silently missing value.',
  },
  {
    id: 'linearizability',
    fault: 'overlap',
    source: 'Brainy',
    situation: 'a write overlapped another call on its key',
    statement: 'Overlapping calls can be explained by one order that respects real time.',
  },
  {
    id: 'visibility-determinism',
    source: 'AeroDB, Brainy',
    situation: 'something was written after the view',
    statement: 'A pinned view gives the same answers whatever commits, and whatever the timing.',
  },
  {
    id: 'gc-safety',
    source: 'AeroDB, Brainy',
    situation: 'the pin was older than the state that was compacted',
    statement: 'Compaction takes nothing that a pin or a retention rule protects.',
  },
  {
    id: 'counter-never-reissued',
    source: 'Brainy',
    situation: 'a generation from before a restart was at stake',
    statement: 'A generation that anyone saw never names a different state.',
  },
];

/** For the reference engine, whose failure with no fault is a violation like any other. */
export function storeInvariants(...ids: string[]): Invariant[] {
  return STORE_INVARIANTS.filter(({ id }) => ids.includes(id)).map((one) => ({
    ...one,
    basic: false,
  }));
}

type Wording = string | Pick<Invariant, 'statement' | 'situation'>;

/** Invariants that are the guarantees of one source, by their ids. A string is a statement. */
export function promisedBy(source: string, promises: Record<string, Wording>): Invariant[] {
  return Object.entries(promises).map(([id, wording]) => ({
    id,
    source,
    ...(typeof wording === 'string' ? { statement: wording } : wording),
  }));
}
