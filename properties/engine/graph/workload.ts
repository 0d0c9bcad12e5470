/**
 * What a workload for the whole engine may hold, and so what its oracle must know. Each field is
 * drawn from a few values, so that steps meet on the same records.
 */
import fc from 'fast-check';
import { z } from 'zod';
import { anyOf, drawn } from '../../../sim/base/any-of.js';
import { join } from '../../model/overlap.js';
import { stagesOf, variant } from '../../model/script.js';
import { TOPICS } from '../edges/index.js';
import {
  between,
  flag,
  id,
  n,
  nameAmong,
  query,
  small,
  subtype,
  type,
  value,
  vector,
} from './queries.js';

const relationId = nameAmong(['r1', 'r2', 'r3', 'a'], [4, 4, 1, 1]);
const confidence = z.literal([0.5, 0, 1]).optional();
const weight = z.literal([-2, 0.25]).optional();
const service = nameAmong(['s']).optional();
const ifRev = between(0, 3).optional();
/** Names that the engine must keep out of metadata. `noun` is one only on an entity, and `verb` on a relation. */
const reserved = {
  ...Object.fromEntries(
    ['_rev', 'noun', 'verb', 'visibility', 'data', 'createdAt', 'updatedAt', 'createdBy'].map(
      (field) => [field, z.literal(9).optional()],
    ),
  ),
  confidence,
  weight,
  subtype: subtype.optional(),
  service,
};
const own = { n: n.optional(), v: value.optional() };
const content = {
  metadata: z
    .union([z.strictObject({ n, v: value }), z.strictObject({ ...own, ...reserved })])
    .optional(),
  visibility: z.enum(['internal', 'public']).optional(),
  subtype: subtype.optional(),
  confidence,
  weight,
  data: z.union([z.literal('x'.repeat(600)), value]).optional(),
};
/** With `unnamed`, the store is left to get the id from its `ids` option. */
const creation = { ...content, service, unnamed: flag };
const embedding = { vector: vector.optional() };

const add = variant('add', {
  id,
  type,
  ...creation,
  ...embedding,
  createdBy: value.optional(),
  ifRev,
});
const update = variant('update', { id, type: type.optional(), ...content, ...embedding, ifRev });
const remove = variant('remove', { id, ifRev });
const relate = variant('relate', { id: relationId, from: id, to: id, type, ...creation });
const others = [
  variant('updateRelation', { id: relationId, ...content, ifRev }),
  variant('unrelate', { id: relationId, ifRev }),
] as const;
/** `large` gives the entity more data than a line, a chunk or a small object holds. */
const operation = z.discriminatedUnion('op', [
  add.extend({ large: flag }),
  update,
  remove,
  relate,
  ...others,
]);

export const plainAdd = add.omit({ ifRev: true });
const plainRemove = remove.omit({ ifRev: true });
/** An operation that is listed twice is drawn twice as often. */
const mix = anyOf(
  z.union([
    plainAdd,
    plainAdd,
    add,
    update.omit({ ifRev: true }),
    update,
    plainRemove,
    remove,
    relate,
    relate,
    relate,
    ...others,
  ]),
);
const operations = drawn(z.array(operation).min(1), fc.array(mix, { minLength: 1, maxLength: 3 }));
const batches = drawn(
  z.array(operations).max(3),
  fc.array(anyOf(operations), { minLength: 2, maxLength: 3 }),
);

/** `single` goes through the store's own method. `behind` is how far `ifAtGeneration` lags. */
export const transact = variant('transact', {
  operations,
  single: flag,
  behind: between(0, 1).optional(),
});
export const speculate = variant('speculate', { operations });
export const compact = variant('compact', {
  retainGenerations: between(2, 3).optional(),
  retainMs: drawn(small, fc.constantFrom(1500, 2000, 2500)).optional(),
});
/** Commits that nobody waits for before the next, and with `closes` a `close` behind them and a new `open`. */
export const burst = variant('burst', { batches, closes: flag });
/** Restores the snapshot of another store, which these batches make. */
export const adopt = variant('adopt', { batches });
/** Persists to a name within the store's own directory. */
export const nest = variant('nest', {
  name: z.enum([
    'log.tmp',
    'snapshot',
    'backup',
    'log',
    'checkpoint-1',
    'manifest',
    'manifest.tmp',
    'generation-9',
    '%tmp',
    'default+segment-1-9',
  ]),
});
const step = z.discriminatedUnion('op', [
  transact.extend({ join }),
  speculate.extend({ join }),
  compact.extend({ join }),
  burst.extend({ join }),
  adopt.extend({ join }),
  nest.extend({ join }),
  variant('query', { queries: z.array(query), join }),
  variant('edges', { topic: z.enum(TOPICS), join }),
  /** Pins the present, or with `back` the generation so many before it. */
  variant('pin', { back: small.optional(), join }),
  /** `stale` persists the oldest pin. */
  variant('persist', { stale: flag, join }),
  /** With `persists`, a writer that has been fenced takes a snapshot. */
  variant('rival', { persists: flag, join }),
  variant(['look', 'release', 'checkpoint', 'restore', 'rewind', 'ship', 'review'], { join }),
]);

export const workload = z.strictObject({
  /** By default the scenario's own. */
  protocol: z.enum(['wal', 'manifest', 'cas']).optional(),
  checkpointBytes: z.int().min(1),
  /** `provider` is a list that is searched exactly, and `hnswProvider` the engine's own. */
  index: z.enum(['exact', 'provider', 'hnsw', 'hnswProvider']),
  embeds: z.boolean().optional(),
  ...stagesOf(step),
});

export type GraphOperation = z.infer<typeof operation>;
export type Step = z.infer<typeof step>;
export type StepOf<Op extends Step['op']> = Step & { op: Op };
export type Workload = z.infer<typeof workload>;
