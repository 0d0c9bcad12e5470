/**
 * Workloads that go wide. All that the engine offers is tried in a long setup, which no fault
 * strikes and so is lived only once. The work that the faults then strike is short.
 */
import fc from 'fast-check';
import { anyOf } from '../../../sim/base/any-of.js';
import { inTurn, script, upTo, usually, weighted } from '../../../sim/base/arbitraries.js';
import { TOPICS } from '../edges/index.js';
import * as queries from './queries.js';
import * as schema from './workload.js';
import type { GraphOperation, Step, Workload } from './workload.js';

const { constant } = fc;
const times = <T>(count: number, item: fc.Arbitrary<T>): fc.Arbitrary<T[]> =>
  inTurn(...Array.from({ length: count }, () => usually(item)));
const batch = (operations: fc.Arbitrary<GraphOperation[]>): fc.Arbitrary<Step[]> =>
  operations.map((all) => (all.length > 0 ? [{ op: 'transact', operations: all }] : []));

const [type, vector] = [anyOf(queries.type), anyOf(queries.vector)];
const metadata = fc.record({ n: anyOf(queries.n), v: anyOf(queries.value) });
const end = fc.constantFrom(...queries.IDS);
const visibility = weighted(['public', 'internal'] as const, [6, 1]);
const entity = (id: string): fc.Arbitrary<GraphOperation[]> =>
  usually(fc.record({ op: constant('add'), id: constant(id), type, vector, metadata, visibility }));
const relation = (id: string): fc.Arbitrary<GraphOperation[]> =>
  usually(
    fc.record({
      op: constant('relate'),
      id: constant(id),
      from: end,
      to: end,
      type,
      metadata,
      visibility,
    }),
  );
const RELATIONS = ['r1', 'r2', 'r4', 'r5', 'r6', 'r7', 'r8', 'r9'];
const unrelateAll = script(...RELATIONS.map((id): GraphOperation => ({ op: 'unrelate', id })));
const populate = batch(inTurn(unrelateAll, ...queries.IDS.map(entity), ...RELATIONS.map(relation)));

const search = fc.record({
  read: constant('search' as const),
  filter: constant({}),
  vector,
  limit: fc.integer({ min: 1, max: 3 }),
});
const asking = (some: fc.Arbitrary<queries.Query[]>): fc.Arbitrary<Step[]> =>
  usually(fc.record({ op: constant('query'), queries: some }));
const interview = asking(
  inTurn(times(30, anyOf(queries.query)), times(30, queries.probing), times(3, search)),
);
/** Few enough changes between the searches for an index to be used again. */
const drift = inTurn(
  batch(entity('a')),
  asking(times(3, search)),
  batch(script({ op: 'remove', id: 'b' })),
  asking(times(3, search)),
);

const transact: fc.Arbitrary<Step> = anyOf(schema.transact);
const PLAIN = [
  'pin',
  'release',
  'release',
  'checkpoint',
  'persist',
  'restore',
  'rewind',
  'ship',
  'ship',
  'review',
] as const;
const anyStep = fc.oneof<fc.WeightedArbitrary<Step>[]>(
  { weight: 10, arbitrary: transact },
  { weight: 8, arbitrary: fc.constantFrom(...PLAIN).map((op) => ({ op })) },
  ...[
    schema.speculate,
    schema.compact,
    schema.compact,
    schema.burst,
    schema.adopt,
    schema.nest,
  ].map((one) => ({ weight: 1, arbitrary: anyOf(one) })),
);
const stretch = inTurn(
  populate,
  interview,
  drift,
  times(12, anyStep),
  asking(times(10, anyOf(queries.query))),
);

const edges = script(...TOPICS.map((topic): Step => ({ op: 'edges', topic })));
const revisions = inTurn(
  script<Step>({ op: 'persist' }),
  batch(script({ op: 'remove', id: 'a' })),
  batch(entity('a')),
  script<Step>({ op: 'restore' }, { op: 'restore' }, { op: 'ship' }, { op: 'review' }),
  usually(anyOf(schema.adopt)),
);
const reopen = usually<Step>(anyOf(schema.burst).map((one) => ({ ...one, closes: true })));
/** The audit of each later life reads all the history that is left. */
const windDown = inTurn(script<Step>({ op: 'review' }), reopen, script<Step>({ op: 'compact' }));

const KINDS = [
  ['wal', 'hnsw'],
  ['manifest', 'hnswProvider'],
  ['cas', 'provider'],
] as const;

export const surfaceWorkloads: fc.Arbitrary<Workload>[] = KINDS.map(([protocol, index]) =>
  fc.record({
    protocol: constant(protocol),
    index: constant(index),
    embeds: fc.boolean(),
    checkpointBytes: weighted([1_000_000, 5000], [1, 1]),
    setup: inTurn(edges, stretch, revisions, stretch, reopen, stretch, windDown),
    work: inTurn(
      batch(entity('a')),
      usually(transact.map((one) => ({ ...one, join: 'with' as const }))),
    ),
    resume: upTo(transact, 1),
  }),
);
