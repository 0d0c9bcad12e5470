/** What the engine promises beyond any store: the guarantees of AeroDB and of Brainy. */
import type { Invariant } from '../../../sim/record/subject.js';
import { promisedBy, storeInvariants } from '../../model/invariants.js';

export const GRAPH_INVARIANTS: readonly Invariant[] = [
  ...storeInvariants(
    'recovery',
    'atomicity',
    'settled-data',
    'durability',
    'corruption-detection',
    'visibility-determinism',
    'gc-safety',
    'counter-never-reissued',
  ),
  ...promisedBy('AeroDB', {
    'recovery-determinism': {
      statement: 'Recovering the same files again gives the same records and the same history.',
      situation: 'there is a past to recover',
    },
    'history-recovered': {
      statement:
        'Every retained generation comes back after a restart, with its timestamp and metadata.',
      situation: 'there is a past to recover',
    },
    'checkpoint-safety':
      'A crash during a checkpoint or a compaction leaves a store that opens with the same state.',
    'no-silent-repair':
      'Damage halts recovery with an error that names a file, and the files stay as they were found.',
    'fail-stop': 'After a write of unknown outcome, the store takes no other until it is reopened.',
    'version-immutability': {
      statement:
        'A generation stays as it was committed, whatever a caller does with values that went in or came out.',
      situation: 'there is a past',
    },
    'no-dirty-read': {
      statement: 'No reader sees a commit that a crash can still take back.',
      situation: 'a reader looked while the interrupted commit was in flight',
    },
    'one-isolation-level': 'A read on the store gives what a view of its latest generation gives.',
    'time-independence': {
      statement: 'A clock that goes back changes no order: timestamps never fall.',
      situation: 'the clock was behind the last commit',
    },
    replication: {
      statement: 'A second store that applies the log reaches the same versions.',
      situation: 'there is a past to ship',
    },
    'gc-determinism': {
      statement:
        'The horizon is just what the pins and rules allow, and a restart does not move it back.',
      situation: 'something was compacted',
    },
    'snapshot-completeness':
      'A snapshot that was interrupted loads whole, or says that it was not finished.',
  }),
  ...promisedBy('AeroDB, Brainy', {
    'crash-safety': {
      statement: 'After a crash, a commit is there whole or not at all.',
      situation: 'a commit was in flight',
    },
    'read-view-stability': {
      statement: 'A view never changes, and shows no later version.',
      situation: 'something was committed after the pin',
    },
    'readers-never-wait': 'A read does not wait for a write.',
    'commit-order': {
      statement: 'Commits have one total order, which explains what each caller was told.',
      situation: 'several writes were in flight',
    },
    'query-determinism': {
      statement: 'A query has one answer at a generation: its order is total, and its limit holds.',
      situation: 'there is more than one entity',
    },
    'revision-cas':
      'A write whose `ifRev` is stale is refused with its whole batch, and no other is.',
    'generation-cas': 'A transaction whose `ifAtGeneration` is stale is refused, and no other is.',
    'explicit-horizon': 'A read below the horizon is an error, never a best effort.',
    'snapshot-durability':
      'An acknowledged snapshot loads after any crash, with the state of its generation.',
    'snapshot-independence': {
      statement: 'No later write, compaction or restore changes a snapshot.',
      situation: 'the store has moved on',
    },
  }),
  ...promisedBy('Brainy', {
    'rollback-same-bytes':
      'A commit that a crash undoes leaves the files byte for byte as they were.',
    'index-consistency': {
      statement:
        'Vector search, by either index, finds the nearest of just the versions that its view sees.',
      situation: 'there is more than one entity',
    },
    'generation-clock':
      'Each commit, of a batch or a single write, advances the generation by one.',
    'batch-semantics': {
      statement:
        'Each operation sees those before it. Duplicates, cascades, revisions and receipts are as documented.',
      situation: 'the batch has several operations',
    },
    'refusal-leaves-no-trace': 'A refused transaction changes no record, no byte and no counter.',
    'transaction-log': {
      statement: 'The log lists each retained commit with its metadata, newest first.',
      situation: 'there is a past',
    },
    'since-exact': {
      statement: '`since` gives exactly the ids that the commits in between touched.',
      situation: 'there are commits in between',
    },
    'as-of-date': 'A date resolves to the newest generation committed by then.',
    'speculation-isolated': {
      statement:
        '`with` shows its operations to its own view alone, writes nothing, and refuses what it cannot answer.',
      situation: 'the operations were valid',
    },
    retention: {
      statement: 'Compaction keeps what either retention rule protects.',
      situation: 'a rule kept more than the latest, or a compaction was in flight',
    },
    'persist-latest-only': {
      statement: 'Only a view of the latest generation can be persisted.',
      situation: 'the view was not the latest',
    },
    'restore-atomic': {
      statement:
        'A restore leaves the state of the snapshot or, after a crash, the state before it.',
      situation: 'a restore was in flight at a crash',
    },
    'restore-floor': {
      statement: 'A restore commits above every generation of the store and the snapshot.',
      situation: 'the snapshot was older than the store',
    },
    'reserved-fields': {
      statement: 'Reserved names never appear in metadata.',
      situation: 'a write put one there',
    },
    'visibility-tiers': {
      statement: 'Hidden records are left out unless asked for, before any limit or offset.',
      situation: 'a hidden record would change the answer',
    },
    'single-writer': 'Of two writers on one store, only one can commit.',
  }),
];

export const EDGE_INVARIANTS: readonly Invariant[] = promisedBy('the manual', {
  'edges-as-documented':
    'Bad input, input at a limit and a rare sequence of calls each get the answer or the error that the manual gives.',
});

export const GRAPH_PROBES = {
  'commit-rolled-back': 'Recovery undid a commit that was in flight.',
  'unacknowledged-commit-kept': 'Recovery kept a commit that nobody had been told of.',
  'duplicate-relation': 'A relation was given the id of its twin.',
  cascade: 'A removal took relations with it.',
  'pin-holds-compaction': 'A pin kept the horizon below what the rules allowed.',
  'pin-amid-compaction': 'A pin was asked for while a compaction was under way.',
  'persist-overtaken': 'A commit got in between a view and its snapshot.',
};
