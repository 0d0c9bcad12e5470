/** Workloads for the whole engine. Each kind aims at one part of it, with readers and pins beside. */
import fc from 'fast-check';
import { inTurn, upTo, usually, weighted } from '../../model/arbitraries.js';
import { joined } from '../../model/overlap.js';
import type { Filter, GraphOperation, Query, Step, Workload } from './workload.js';

type Model<T> = { [Field in keyof T]: fc.Arbitrary<T[Field]> };

/** Each of the `optional` fields is there for about a third of the values. */
function record<const A extends object, const B extends object>(
  always: Model<A>,
  optional: Model<B>,
): fc.Arbitrary<A & Partial<B>> {
  const fields = Object.entries<fc.Arbitrary<unknown>>(optional).map(([field, value]) =>
    fc.oneof(
      { withCrossShrink: true },
      fc.constant({}),
      fc.constant({}),
      value.map((one) => ({ [field]: one })),
    ),
  );
  return fc.tuple(fc.record(always), ...fields).map((parts) => Object.assign({}, ...parts));
}

const { constant, constantFrom } = fc;
const id = weighted(['a', 'b', 'c'], [3, 2, 1]);
const relationId = constantFrom('r1', 'r2');
const type = weighted(['t', 'u'], [3, 1]);
const n = fc.nat(2);
const VECTORS: [number, number][] = [
  [1, 0],
  [0, 1],
  [-1, 1],
  [2, -1],
  [-3, -1],
];
const anyVector = constantFrom(...VECTORS);
const extras = {
  metadata: record({ n }, { confidence: constant(0.5 as const), _rev: constant(9) }),
  visibility: constant('internal' as const),
};
const add = record(
  { op: constant('add'), id, type },
  { ...extras, vector: anyVector, data: constant('x'.repeat(600)) },
);
const update = record({ op: constant('update'), id }, { ...extras, vector: anyVector, ifRev: n });
const remove = fc.record({ op: constant('remove' as const), id });
const relate = record({ op: constant('relate'), id: relationId, from: id, to: id, type }, extras);
const anyOperation = fc.oneof<fc.Arbitrary<GraphOperation>[]>(
  add,
  add,
  update,
  update,
  remove,
  relate,
  relate,
  record({ op: constant('updateRelation'), id: relationId }, { ...extras, ifRev: n }),
  fc.record({ op: constant('unrelate' as const), id: relationId }),
);

const anyFilter: fc.Arbitrary<Filter> = record(
  {},
  {
    includeInternal: constant(true),
    includeSystem: constant(true),
    type,
    where: fc.oneof(
      fc.record({ n: fc.record({ gte: n }) }),
      fc.record({ n }),
      fc.record({ not: fc.record({ n }) }),
    ),
  },
);
const anySlice = fc.record({
  orderBy: constant('n' as const),
  order: constantFrom('asc', 'desc'),
  offset: fc.nat(1),
  limit: fc.integer({ min: 1, max: 3 }),
});
const allQueries = inTurn<Query>(
  usually(fc.record({ read: constant('find'), filter: anyFilter, slice: anySlice })),
  usually(fc.record({ read: constant('find'), filter: constant({}), slice: anySlice })),
  ...(['pages', 'sum', 'counts'] as const).map((read) =>
    usually(fc.record({ read: constant(read), filter: anyFilter })),
  ),
  ...(['related', 'traverse'] as const).map((read) =>
    usually(fc.record({ read: constant(read), filter: anyFilter, from: id })),
  ),
  usually(fc.record({ read: constant('search'), filter: anyFilter, vector: anyVector })),
  ...VECTORS.map((vector) => usually(constant<Query>({ read: 'search', filter: {}, vector }))),
);

const nonEmpty = (list: fc.Arbitrary<GraphOperation[]>): fc.Arbitrary<GraphOperation[]> =>
  list.filter(({ length }) => length > 0);
const batchOf = (...parts: fc.Arbitrary<GraphOperation>[]): fc.Arbitrary<Step> =>
  fc.record({ op: constant('transact'), operations: nonEmpty(inTurn(...parts.map(usually))) });
const someOperations = fc.array(anyOperation, { minLength: 1, maxLength: 3 });
const plain = (op: Exclude<Step['op'], 'transact' | 'speculate' | 'query'>): fc.Arbitrary<Step> =>
  constant({ op });

const transact: fc.Arbitrary<Step> = record(
  { op: constant('transact'), operations: someOperations },
  { single: constant(true), behind: fc.nat(1) },
);
const overwrite: fc.Arbitrary<Step> = record(
  { op: constant('transact'), operations: add.map((one) => [{ ...one, id: 'a' }]) },
  { single: constant(true) },
);
const queries: fc.Arbitrary<Step> = fc.record({ op: constant('query'), queries: allQueries });
const pinPast: fc.Arbitrary<Step> = fc.record({
  op: constant('pin'),
  back: fc.integer({ min: 1, max: 2 }),
});
const compact: fc.Arbitrary<Step> = record(
  { op: constant('compact') },
  { retainGenerations: fc.integer({ min: 2, max: 3 }), retainMs: constantFrom(1500, 2500) },
);
const speculate: fc.Arbitrary<Step> = fc.record({
  op: constant('speculate'),
  operations: someOperations,
});
const anyStep = joined(
  fc.oneof(
    { withCrossShrink: true },
    transact,
    transact,
    transact,
    overwrite,
    pinPast,
    compact,
    speculate,
    ...(['look', 'pin', 'release', 'checkpoint', 'persist', 'restore', 'rewind'] as const).map(
      plain,
    ),
  ),
);

const withVector = (entity: string): fc.Arbitrary<GraphOperation> =>
  fc.record({
    op: constant('add'),
    id: constant(entity),
    type,
    vector: anyVector,
    metadata: fc.record({ n }),
  });
const link = (relation: string, from: string, to: string): fc.Arbitrary<GraphOperation> =>
  constant({ op: 'relate', id: relation, from, to, type: 't' });
const hidden: fc.Arbitrary<GraphOperation> = constant({
  op: 'add',
  id: '0',
  type: 't',
  visibility: 'internal',
  metadata: { n: 1, confidence: 0.5 },
});
const pair = batchOf(withVector('a'), withVector('b'), link('r1', 'a', 'b'));
const joining =
  (join: Step['join']) =>
  (one: fc.Arbitrary<Step>): fc.Arbitrary<Step> =>
    one.map((given) => ({ ...given, join }));
const [amid, alongside] = [joining('amid'), joining('with')];
const touch = batchOf(
  fc.record({ op: constant('update'), id: constant('a'), metadata: fc.record({ n }) }),
);
const staleRevision = batchOf(add, constant({ op: 'update', id: 'a', ifRev: 7 }));
const staleGeneration = overwrite.map(
  (one): Step => ({ ...one, behind: 1, single: false }) as Step,
);

/** The setup and the work of each kind. */
// prettier-ignore
const KINDS: readonly (readonly [fc.Arbitrary<Step>[], fc.Arbitrary<Step>[]])[] = [
  // Commits, from the first moment of a store.
  [[], [pair, touch, alongside(touch), amid(plain('look')), staleRevision, staleGeneration, joined(transact)]],
  // Compaction, against pins and rules.
  [[pair], [overwrite, plain('pin'), overwrite, compact, plain('release'), batchOf(constant({ op: 'remove', id: 'b' }), add), plain('compact'), amid(pinPast)]],
  // Snapshots, and going back to one.
  [[pair], [plain('persist'), joined(batchOf(add, withVector('c'))), overwrite, plain('restore'), joined(compact)]],
  // Queries, live and past.
  [[batchOf(withVector('a'), withVector('b'), withVector('c'), hidden, link('r1', 'a', 'b'), link('r2', 'b', 'c'))],
    [queries, plain('pin'), batchOf(withVector('a'), withVector('b')), batchOf(link('r3', 'c', 'a'), link('r4', 'c', 'a'), constant({ op: 'remove', id: 'c' }), hidden), speculate, queries]],
  // Checkpoints, with deletions on either side.
  [[pair], [plain('checkpoint'), batchOf(constant({ op: 'remove', id: 'b' }), withVector('c')), plain('compact'), touch, alongside(touch), amid(plain('look')), joined(plain('checkpoint'))]],
  // A clock that goes back, a rival, and a follower.
  [[pair, overwrite], [plain('pin'), plain('rewind'), overwrite, constant({ op: 'persist', stale: true }), constant({ op: 'compact', retainGenerations: 3 }), plain('ship'), plain('rival'), transact]],
  [[pair], [overwrite, anyStep, anyStep, anyStep, anyStep]],
  [[], [pair, anyStep, anyStep, anyStep]],
];

export const workloads: fc.Arbitrary<Workload>[] = KINDS.map(([setup, work]) =>
  fc.record({
    work: inTurn(...work.map(usually)),
    setup: inTurn(...setup.map(usually)),
    resume: upTo(anyStep, 2),
    checkpointBytes: weighted([1_000_000, 1000, 1], [4, 1, 1]),
    index: weighted(['provider', 'exact', 'hnsw'] as const, [10, 1, 2]),
  }),
);
