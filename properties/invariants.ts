/** The catalogue: what a store promises, in words. */
import type { Invariant } from '../sim/subject.js';

/** What any store behind the adapter contract is held to, the gravest first. */
export const STORE_INVARIANTS: readonly Invariant[] = [
  {
    id: 'recovery',
    statement:
      'Once the fault is over, the store opens, answers reads, takes a write and keeps it.',
    basic: true,
  },
  {
    id: 'atomicity',
    statement:
      'Each value is one that was written, whole. A batch is all there or not at all. No key appears from nowhere.',
    basic: true,
  },
  {
    id: 'settled-data',
    statement: 'Nothing falls back past what had settled on disk before the run began.',
    basic: true,
  },
  { id: 'durability', statement: 'Every acknowledged write is there.', basic: true },
  {
    id: 'corruption-detection',
    statement:
      'On damaged bytes the store gives the right answer or an error, never a wrong or silently missing value.',
  },
  {
    id: 'linearizability',
    statement: 'Overlapping calls can be explained by one order that respects real time.',
  },
  {
    id: 'visibility-determinism',
    statement: 'A pinned view gives the same answers whatever commits, and whatever the timing.',
  },
  {
    id: 'gc-safety',
    statement: 'Compaction takes nothing that a pin or a retention rule protects.',
  },
  {
    id: 'counter-never-reissued',
    statement: 'A generation that anyone saw never names a different state.',
  },
];
