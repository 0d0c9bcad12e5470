/** Workloads for the whole engine. Each kind aims at one part of it, with readers and pins beside. */
import fc from 'fast-check';
import { anyOf, drawn } from '../../../sim/base/any-of.js';
import { inTurn, script, upTo, usually, weighted } from '../../../sim/base/arbitraries.js';
import { joined } from '../../model/overlap.js';
import * as asked from './queries.js';
import type { Query } from './queries.js';
import * as schema from './workload.js';
import type { GraphOperation, Step, Workload } from './workload.js';

type AnyOperation = fc.Arbitrary<GraphOperation>;
type AnyStep = fc.Arbitrary<Step>;

const { constant } = fc;
const changing = (one: AnyStep, fields: Partial<Step>): AnyStep =>
  one.map((given) => ({ ...given, ...fields }) as Step);
const amid = (one: AnyStep): AnyStep => changing(one, { join: 'amid' });
const alongside = (one: AnyStep): AnyStep => changing(one, { join: 'with' });
const plain = (
  op: Exclude<
    Step['op'],
    'transact' | 'speculate' | 'query' | 'burst' | 'adopt' | 'nest' | 'edges'
  >,
): AnyStep => constant({ op });

function batchOf(...parts: AnyOperation[]): AnyStep {
  const operations = inTurn(...parts.map(usually)).filter(({ length }) => length > 0);
  return fc.record({ op: constant('transact'), operations });
}

const [type, vector] = [anyOf(asked.type), anyOf(asked.vector)];
const metadata = fc.record({ n: anyOf(asked.n) });
const add = anyOf(schema.plainAdd);
const withVector = (id: string): AnyOperation =>
  fc.record({ op: constant('add'), id: constant(id), type, vector, metadata });
const link = (id: string, from: string, to: string): AnyOperation =>
  constant({ op: 'relate', id, from, to, type: 't' });
const remove = (id: string): AnyOperation => constant({ op: 'remove', id });
const hidden: AnyOperation = constant({
  op: 'add',
  id: '0',
  type: 't',
  visibility: 'internal',
  metadata: { n: 1, confidence: 0.5 },
});

const transact: AnyStep = anyOf(schema.transact);
const speculate: AnyStep = anyOf(schema.speculate);
const compact: AnyStep = anyOf(schema.compact);
const addToA = drawn(
  schema.transact.shape.operations,
  add.map((one) => [{ ...one, id: 'a' }]),
);
const overwrite: AnyStep = anyOf(
  schema.transact.omit({ behind: true }).extend({ operations: addToA }),
);
const pair = batchOf(withVector('a'), withVector('b'), link('r1', 'a', 'b'));
const touch = batchOf(fc.record({ op: constant('update'), id: constant('a'), metadata }));
const staleRevision = batchOf(add, constant({ op: 'update', id: 'a', ifRev: 7 }));
const staleGeneration = changing(overwrite, { behind: 1, single: false });
const pinPast: AnyStep = fc.record({ op: constant('pin'), back: fc.integer({ min: 1, max: 2 }) });

const PLAIN_STEPS = [
  'look',
  'pin',
  'release',
  'checkpoint',
  'persist',
  'restore',
  'rewind',
] as const;
const steps = [transact, transact, transact, overwrite, pinPast, compact, speculate];
const anyStep = joined(fc.oneof({ withCrossShrink: true }, ...steps, ...PLAIN_STEPS.map(plain)));
/** Two commits to one record, and a reader beside them. */
const contention = [touch, alongside(touch), amid(plain('look'))];

const MIDDLE = { offset: 1, limit: 2 };
// Each kind of query. With no filter, the middle of each order, and a search in each direction.
const allQueries = inTurn<Query>(
  ...asked.query.options.map((read) => usually(anyOf(read))),
  script(
    ...[MIDDLE, { ...MIDDLE, orderBy: 'n' }].map((slice): Query => ({
      read: 'find',
      filter: {},
      slice,
    })),
  ),
  script(...asked.VECTORS.map((one): Query => ({ read: 'search', filter: {}, vector: one }))),
);
const queries: AnyStep = fc.record({ op: constant('query'), queries: allQueries });

// prettier-ignore
const KINDS: readonly (readonly [setup: AnyStep[], work: AnyStep[]])[] = [
  // Commits, from the first moment of a store.
  [[], [pair, ...contention, staleRevision, staleGeneration, joined(transact)]],
  // Compaction, against pins and rules.
  [[pair], [overwrite, plain('pin'), overwrite, compact, plain('release'), batchOf(remove('b'), add), plain('compact'), amid(pinPast)]],
  // Snapshots, and going back to one.
  [[pair], [plain('persist'), joined(batchOf(add, withVector('c'))), overwrite, plain('restore'), joined(compact), batchOf(remove('b'), withVector('b'))]],
  // Queries, live and past.
  [[batchOf(withVector('a'), withVector('b'), withVector('c'), hidden, link('r1', 'a', 'b'), link('r2', 'b', 'c'))],
    [queries, plain('pin'), batchOf(withVector('a'), withVector('b')), batchOf(link('r3', 'c', 'a'), link('r4', 'c', 'a'), remove('c'), hidden), speculate, queries]],
  // Checkpoints, with deletions on either side.
  [[pair], [plain('checkpoint'), batchOf(remove('b'), withVector('c')), plain('compact'), ...contention, joined(plain('checkpoint'))]],
  // A clock that goes back, a rival, and a follower.
  [[pair, overwrite], [plain('pin'), plain('rewind'), overwrite, constant({ op: 'persist', stale: true }), constant({ op: 'compact', retainGenerations: 3 }), plain('ship'), plain('rival'), transact]],
  [[pair], [overwrite, anyStep, anyStep, anyStep, anyStep]],
  [[], [pair, anyStep, anyStep, anyStep]],
  // A close behind commits that nobody waits for, and a snapshot from elsewhere.
  [[pair], [changing(anyOf(schema.burst), { closes: true }), plain('ship'), anyOf(schema.adopt), plain('ship')]],
  // Snapshots by a writer that has been fenced, and within the store.
  [[pair, plain('checkpoint')], [constant({ op: 'rival', persists: true }), anyOf(schema.nest), touch]],
  // A commit of many lines and chunks.
  [[], [batchOf(constant({ op: 'add', id: 'a', type: 't', large: true })), plain('checkpoint')]],
];

export const workloads: fc.Arbitrary<Workload>[] = KINDS.map(([setup, work]) =>
  fc.record({
    work: inTurn(...work.map(usually)),
    setup: inTurn(...setup.map(usually)),
    resume: fc.oneof(upTo(anyStep, 2), inTurn(...contention.map(usually))),
    checkpointBytes: weighted([1_000_000, 1000, 1], [4, 1, 1]),
    index: weighted(['provider', 'exact', 'hnsw', 'hnswProvider'] as const, [6, 1, 2, 4]),
  }),
);
