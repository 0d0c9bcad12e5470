/** What any store with branches is held to. */
import type { Invariant } from '../../../sim/record/subject.js';

export const BRANCH_INVARIANTS: readonly Invariant[] = [
  {
    id: 'branch-isolation',
    source: 'Yggdrasil',
    statement: 'A write shows on its own branch, and on no other until it is merged.',
    situation: 'there was another branch',
  },
  {
    id: 'snapshot-reads',
    source: 'Yggdrasil',
    statement: 'A snapshot id gives the same state for ever.',
    situation: 'its branch had moved on',
  },
  {
    id: 'causal-order',
    source: 'Yggdrasil',
    statement:
      'One snapshot is an ancestor of another exactly when the second was built on the first.',
    situation: 'the two were written on different branches',
  },
  {
    id: 'conflict-detection',
    source: 'Yggdrasil',
    statement:
      'A merge reports a conflict exactly where both sides changed a key differently, and then changes nothing.',
    situation: 'both sides had changed some key',
  },
  {
    id: 'three-way-merge',
    source: 'Yggdrasil',
    statement: 'A merge keeps what each side changed, deletions too.',
    situation: 'both sides had moved on',
  },
];

export const BRANCH_PROBES = {
  'merge-conflict': 'A merge met a conflict.',
  'same-change-twice': 'Both sides of a merge made the same change.',
  'deletion-merged': 'A merge brought in a deletion.',
};
