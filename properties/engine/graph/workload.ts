/**
 * What a workload for the whole engine may hold, and so what its oracle must know. Each field is
 * drawn from a few values, so that steps meet on the same records.
 */
import fc from 'fast-check';
import { z } from 'zod';
import { anyOf, drawn } from '../../../sim/base/any-of.js';
import { weighted } from '../../../sim/base/arbitraries.js';
import { join } from '../../model/overlap.js';
import { stagesOf, variant } from '../../model/script.js';

export const VECTORS: [number, number][] = [
  [1, 0],
  [0, 1],
  [-1, 1],
  [2, -1],
  [-3, -1],
];

const name = z.string().regex(/^[a-z0-9]{1,16}$/);
const small = z.int().min(0).max(100_000);
const between = (min: number, max: number): z.ZodInt => drawn(small, fc.integer({ min, max }));
const flag = drawn(z.boolean(), fc.constant(true)).optional();

const id = drawn(name, weighted(['a', 'b', 'c'], [3, 2, 1]));
const relationId = drawn(name, fc.constantFrom('r1', 'r2'));
export const type = drawn(name, weighted(['t', 'u'], [3, 1]));
export const n = between(0, 2);
const direction = z.tuple([z.number(), z.number()]).refine(([x, y]) => Math.hypot(x, y) > 0);
export const vector = drawn(direction, fc.constantFrom(...VECTORS));
const data = drawn(z.string(), fc.constant('x'.repeat(600))).optional();
const ifRev = n.optional();
/** `confidence` and `_rev` are reserved names, which the engine must keep out of metadata. */
const reserved = { confidence: z.literal(0.5).optional(), _rev: z.literal(9).optional() };
const content = {
  metadata: z.strictObject({ n, ...reserved }).optional(),
  visibility: z.literal('internal').optional(),
};

const add = variant('add', { id, type, ...content, vector: vector.optional(), data, ifRev });
const update = variant('update', { id, ...content, vector: vector.optional(), ifRev });
const remove = variant('remove', { id });
const relate = variant('relate', { id: relationId, from: id, to: id, type, ...content });
const others = [
  variant('updateRelation', { id: relationId, ...content, ifRev }),
  variant('unrelate', { id: relationId }),
] as const;
const operation = z.discriminatedUnion('op', [add, update, remove, relate, ...others]);

export const plainAdd = add.omit({ ifRev: true });
/** An operation that is listed twice is drawn twice as often. */
const mix = anyOf(z.union([plainAdd, plainAdd, update, update, remove, relate, relate, ...others]));
const operations = drawn(z.array(operation).min(1), fc.array(mix, { minLength: 1, maxLength: 3 }));

const where = z.union([
  z.strictObject({ n: z.strictObject({ gte: n }) }),
  z.strictObject({ n }),
  z.strictObject({ not: z.strictObject({ n }) }),
]);
const tiers = { includeInternal: flag, includeSystem: flag };
const filter = z.strictObject({ ...tiers, type: type.optional(), where: where.optional() });
export const slice = z.strictObject({
  orderBy: z.literal('n'),
  order: z.enum(['asc', 'desc']),
  offset: between(0, 1),
  limit: between(1, 3),
});
export const query = z.discriminatedUnion('read', [
  z.strictObject({ read: z.literal('find'), filter, slice }),
  z.strictObject({ read: z.literal('pages'), filter }),
  z.strictObject({ read: z.literal('sum'), filter }),
  z.strictObject({ read: z.literal('counts'), filter }),
  z.strictObject({ read: z.literal('related'), filter, from: id }),
  z.strictObject({ read: z.literal('traverse'), filter, from: id }),
  z.strictObject({ read: z.literal('search'), filter, vector }),
]);

/** `single` goes through the store's own method. `behind` is how far `ifAtGeneration` lags. */
export const transact = variant('transact', {
  operations,
  single: flag,
  behind: between(0, 1).optional(),
});
export const speculate = variant('speculate', { operations });
export const compact = variant('compact', {
  retainGenerations: between(2, 3).optional(),
  retainMs: drawn(small, fc.constantFrom(1500, 2500)).optional(),
});
const step = z.discriminatedUnion('op', [
  transact.extend({ join }),
  speculate.extend({ join }),
  compact.extend({ join }),
  variant('query', { queries: z.array(query), join }),
  /** Pins the present, or with `back` the generation so many before it. */
  variant('pin', { back: small.optional(), join }),
  /** `stale` persists the oldest pin. */
  variant('persist', { stale: flag, join }),
  variant(['look', 'release', 'checkpoint', 'restore', 'rewind', 'ship', 'rival'], { join }),
]);

export const workload = z.strictObject({
  checkpointBytes: z.int().min(1),
  index: z.enum(['exact', 'provider', 'hnsw']),
  ...stagesOf(step),
});

export type GraphOperation = z.infer<typeof operation>;
export type Filter = z.infer<typeof filter>;
export type Query = z.infer<typeof query>;
export type Step = z.infer<typeof step>;
export type StepOf<Op extends Step['op']> = Step & { op: Op };
export type Workload = z.infer<typeof workload>;
