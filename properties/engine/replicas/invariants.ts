/** What replicas of documents, and their clocks, promise. */
import type { Invariant } from '../../../sim/record/subject.js';
import { promisedBy, storeInvariants } from '../../model/invariants.js';

export const REPLICA_INVARIANTS: readonly Invariant[] = [
  ...storeInvariants('recovery', 'durability', 'corruption-detection'),
  ...promisedBy('Yggdrasil', {
    'hlc-monotonic': {
      statement:
        'Each timestamp of a replica is later than its last, through restarts and a clock that goes back.',
      situation: 'the physical clock was not ahead of the last timestamp',
    },
    'hlc-causal': {
      statement: 'An event has a later timestamp than every event that its replica knew of.',
      situation: 'one of those came from a clock that was ahead',
    },
    'hlc-bounded-drift': {
      statement:
        'A timestamp lies between its own physical clock and the fastest one. One from far ahead is refused.',
      situation: 'a timestamp from far ahead was offered',
    },
  }),
  ...promisedBy('the memory system', {
    'causal-linkage': {
      statement:
        'Each write has a causal event above all that its replica knew, and a version vector that counts it.',
      situation: 'the replica knew writes of others',
    },
    'last-writer-wins': {
      statement: 'A document is the last of the writes that its replica knows, deletions too.',
      situation: 'several replicas had written the key',
    },
    'merge-laws': {
      statement: 'Merging documents is commutative, associative and idempotent.',
      situation: 'two writes had the same causal event',
    },
    convergence:
      'Replicas that have exchanged everything are equal, however messages were reordered, repeated or delayed.',
    provenance: {
      statement: 'Every value can be traced to its write, and to all the writes that it beat.',
      situation: 'the key had several writes',
    },
    'hash-verified': 'An event that does not match its hash is refused, with nothing written.',
    'exact-values': 'Each of the nine types of value comes back exactly, on any replica.',
    'sorted-retrieval': {
      statement: 'Keys and queries come in sorted order, whatever order the writes came in.',
      situation: 'there were several keys',
    },
    'state-at-event': {
      statement: 'The state at an event is what the events up to it make.',
      situation: 'there were later events',
    },
    'rebuild-agrees':
      'The documents are just what the event log gives, so a rebuild finds nothing to repair.',
  }),
];

export const REPLICA_PROBES = {
  'message-repeated': 'A message brought nothing new.',
  'message-overtaken': 'A message arrived before one that was sent earlier.',
  'delete-beat-put': 'A deletion won against a write of another replica.',
};
