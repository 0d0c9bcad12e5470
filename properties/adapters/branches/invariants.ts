/** What any store with branches is held to. */
import type { Invariant } from '../../../sim/record/subject.js';
import { promisedBy } from '../../model/invariants.js';

export const BRANCH_INVARIANTS: readonly Invariant[] = promisedBy('Yggdrasil', {
  'branch-isolation': {
    statement: 'A write shows on its own branch, and on no other until it is merged.',
    situation: 'there was another branch',
  },
  'snapshot-reads': {
    statement: 'A snapshot id gives the same state for ever.',
    situation: 'its branch had moved on',
  },
  'causal-order': {
    statement:
      'One snapshot is an ancestor of another exactly when the second was built on the first.',
    situation: 'the two were written on different branches',
  },
  'conflict-detection': {
    statement:
      'A merge reports a conflict exactly where both sides changed a key differently, and then changes nothing.',
    situation: 'both sides had changed some key',
  },
  'three-way-merge': {
    statement: 'A merge keeps what each side changed, deletions too.',
    situation: 'both sides had moved on',
  },
});

export const BRANCH_PROBES = {
  'merge-conflict': 'A merge met a conflict.',
  'same-change-twice': 'Both sides of a merge made the same change.',
  'deletion-merged': 'A merge brought in a deletion.',
};
