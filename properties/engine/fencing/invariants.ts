/** What writers that share an object store are promised. */
import type { Invariant } from '../../../sim/record/subject.js';
import { promisedBy, storeInvariants } from '../../model/invariants.js';

export const FENCING_INVARIANTS: readonly Invariant[] = [
  ...storeInvariants('recovery', 'corruption-detection'),
  ...promisedBy('NamiDB', {
    'no-fenced-commit': {
      statement:
        'A writer commits nothing once a rival has claimed the namespace, and a commit that was refused never appears.',
      situation: 'a rival had claimed the namespace',
    },
    'no-lost-commit': {
      statement:
        'Whichever writer opens next finds every acknowledged commit, each at a generation of its own.',
      situation: 'several writers had committed',
    },
    'manifest-monotonic': 'The version of a manifest only rises, and its epoch never falls.',
    'live-segments-kept': {
      statement: 'No segment is collected while the manifest, or a pinned one, lists it.',
      situation: 'something had been collected',
    },
    'own-write-recognised': 'A writer whose reply was lost finds out that it committed.',
    'namespace-independence': {
      statement: 'No writer is fenced by, or sees the commits of, a writer of another namespace.',
      situation: 'another namespace was in use',
    },
  }),
];

export const FENCING_PROBES = {
  'fenced-mid-commit': 'A rival claimed the namespace while a commit was in flight.',
  'writer-died': 'A writer stopped for good in the middle of an operation.',
  'pinned-segment-outlived': 'A pin was read after a collection.',
};
