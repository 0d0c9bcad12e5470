/** What the engine promises beyond any store: the guarantees of AeroDB and of Brainy. */
import type { Invariant } from '../../../sim/record/subject.js';
import { storeInvariants } from '../../model/invariants.js';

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
  {
    id: 'recovery-determinism',
    source: 'AeroDB',
    statement: 'Recovering the same files again gives the same records and the same history.',
    situation: 'there is a past to recover',
  },
  {
    id: 'history-recovered',
    source: 'AeroDB',
    statement:
      'Every retained generation comes back after a restart, with its timestamp and metadata.',
    situation: 'there is a past to recover',
  },
  {
    id: 'crash-safety',
    source: 'AeroDB, Brainy',
    statement: 'After a crash, a commit is there whole or not at all.',
    situation: 'a commit was in flight',
  },
  {
    id: 'rollback-same-bytes',
    source: 'Brainy',
    statement: 'A commit that a crash undoes leaves the files byte for byte as they were.',
  },
  {
    id: 'checkpoint-safety',
    source: 'AeroDB',
    statement:
      'A crash during a checkpoint or a compaction leaves a store that opens with the same state.',
  },
  {
    id: 'no-silent-repair',
    source: 'AeroDB',
    statement:
      'Damage halts recovery with an error that names a file, and the files stay as they were found.',
  },
  {
    id: 'fail-stop',
    source: 'AeroDB',
    statement: 'After a write of unknown outcome, the store takes no other until it is reopened.',
  },
  {
    id: 'version-immutability',
    source: 'AeroDB',
    statement:
      'A generation stays as it was committed, whatever a caller does with values that went in or came out.',
    situation: 'there is a past',
  },
  {
    id: 'read-view-stability',
    source: 'AeroDB, Brainy',
    statement: 'A view never changes, and shows no later version.',
    situation: 'something was committed after the pin',
  },
  {
    id: 'no-dirty-read',
    source: 'AeroDB',
    statement: 'No reader sees a commit that a crash can still take back.',
    situation: 'a reader looked while the interrupted commit was in flight',
  },
  {
    id: 'one-isolation-level',
    source: 'AeroDB',
    statement: 'A read on the store gives what a view of its latest generation gives.',
  },
  {
    id: 'readers-never-wait',
    source: 'AeroDB, Brainy',
    statement: 'A read does not wait for a write.',
  },
  {
    id: 'commit-order',
    source: 'AeroDB, Brainy',
    statement: 'Commits have one total order, which explains what each caller was told.',
    situation: 'several writes were in flight',
  },
  {
    id: 'time-independence',
    source: 'AeroDB',
    statement: 'A clock that goes back changes no order: timestamps never fall.',
    situation: 'the clock was behind the last commit',
  },
  {
    id: 'query-determinism',
    source: 'AeroDB, Brainy',
    statement: 'A query has one answer at a generation: its order is total, and its limit holds.',
    situation: 'there is more than one entity',
  },
  {
    id: 'index-consistency',
    source: 'Brainy',
    statement:
      'Vector search, by either index, finds the nearest of just the versions that its view sees.',
    situation: 'there is more than one entity',
  },
  {
    id: 'replication',
    source: 'AeroDB',
    statement: 'A second store that applies the log reaches the same versions.',
    situation: 'there is a past to ship',
  },
  {
    id: 'generation-clock',
    source: 'Brainy',
    statement: 'Each commit, of a batch or a single write, advances the generation by one.',
  },
  {
    id: 'batch-semantics',
    source: 'Brainy',
    statement:
      'Each operation sees those before it. Duplicates, cascades, revisions and receipts are as documented.',
    situation: 'the batch has several operations',
  },
  {
    id: 'refusal-leaves-no-trace',
    source: 'Brainy',
    statement: 'A refused transaction changes no record, no byte and no counter.',
  },
  {
    id: 'revision-cas',
    source: 'AeroDB, Brainy',
    statement: 'A write whose `ifRev` is stale is refused with its whole batch, and no other is.',
  },
  {
    id: 'generation-cas',
    source: 'AeroDB, Brainy',
    statement: 'A transaction whose `ifAtGeneration` is stale is refused, and no other is.',
  },
  {
    id: 'transaction-log',
    source: 'Brainy',
    statement: 'The log lists each retained commit with its metadata, newest first.',
    situation: 'there is a past',
  },
  {
    id: 'since-exact',
    source: 'Brainy',
    statement: '`since` gives exactly the ids that the commits in between touched.',
    situation: 'there are commits in between',
  },
  {
    id: 'as-of-date',
    source: 'Brainy',
    statement: 'A date resolves to the newest generation committed by then.',
  },
  {
    id: 'speculation-isolated',
    source: 'Brainy',
    statement:
      '`with` shows its operations to its own view alone, writes nothing, and refuses what it cannot answer.',
    situation: 'the operations were valid',
  },
  {
    id: 'retention',
    source: 'Brainy',
    statement: 'Compaction keeps what either retention rule protects.',
    situation: 'a rule kept more than the latest, or a compaction was in flight',
  },
  {
    id: 'gc-determinism',
    source: 'AeroDB',
    statement:
      'The horizon is just what the pins and rules allow, and a restart does not move it back.',
    situation: 'something was compacted',
  },
  {
    id: 'explicit-horizon',
    source: 'AeroDB, Brainy',
    statement: 'A read below the horizon is an error, never a best effort.',
  },
  {
    id: 'snapshot-durability',
    source: 'AeroDB, Brainy',
    statement: 'An acknowledged snapshot loads after any crash, with the state of its generation.',
  },
  {
    id: 'snapshot-completeness',
    source: 'AeroDB',
    statement: 'A snapshot that was interrupted loads whole, or says that it was not finished.',
  },
  {
    id: 'snapshot-independence',
    source: 'AeroDB, Brainy',
    statement: 'No later write, compaction or restore changes a snapshot.',
    situation: 'the store has moved on',
  },
  {
    id: 'persist-latest-only',
    source: 'Brainy',
    statement: 'Only a view of the latest generation can be persisted.',
    situation: 'the view was not the latest',
  },
  {
    id: 'restore-atomic',
    source: 'Brainy',
    statement: 'A restore leaves the state of the snapshot or, after a crash, the state before it.',
    situation: 'a restore was in flight at a crash',
  },
  {
    id: 'restore-floor',
    source: 'Brainy',
    statement: 'A restore commits above every generation of the store and the snapshot.',
    situation: 'the snapshot was older than the store',
  },
  {
    id: 'reserved-fields',
    source: 'Brainy',
    statement: 'Reserved names never appear in metadata.',
    situation: 'a write put one there',
  },
  {
    id: 'visibility-tiers',
    source: 'Brainy',
    statement: 'Hidden records are left out unless asked for, before any limit or offset.',
    situation: 'a hidden record would change the answer',
  },
  {
    id: 'single-writer',
    source: 'Brainy',
    statement: 'Of two writers on one store, only one can commit.',
  },
];

export const GRAPH_PROBES = {
  'commit-rolled-back': 'Recovery undid a commit that was in flight.',
  'unacknowledged-commit-kept': 'Recovery kept a commit that nobody had been told of.',
  'duplicate-relation': 'A relation was given the id of its twin.',
  cascade: 'A removal took relations with it.',
  'pin-holds-compaction': 'A pin kept the horizon below what the rules allowed.',
  'pin-amid-compaction': 'A pin was asked for while a compaction was under way.',
  'persist-overtaken': 'A commit got in between a view and its snapshot.',
};
