/** What a workload for the whole engine may hold, and so what its oracle must know. */
import { z } from 'zod';
import { join } from '../../model/overlap.js';

const name = z.string().regex(/^[a-z0-9]{1,16}$/);
const small = z.int().min(0).max(100_000);
const vector = z.tuple([z.number(), z.number()]).refine(([x, y]) => Math.hypot(x, y) > 0);
const content = {
  metadata: z
    .strictObject({ n: small, confidence: z.literal(0.5), _rev: small })
    .partial()
    .optional(),
  visibility: z.literal('internal').optional(),
};
const ifRev = small.optional();

const operation = z.discriminatedUnion('op', [
  z.strictObject({
    op: z.literal('add'),
    id: name,
    type: name,
    ...content,
    vector: vector.optional(),
    data: z.string().optional(),
    ifRev,
  }),
  z.strictObject({
    op: z.literal('update'),
    id: name,
    ...content,
    vector: vector.optional(),
    ifRev,
  }),
  z.strictObject({
    op: z.literal('relate'),
    id: name,
    from: name,
    to: name,
    type: name,
    ...content,
  }),
  z.strictObject({ op: z.literal('updateRelation'), id: name, ...content, ifRev }),
  z.strictObject({ op: z.literal(['remove', 'unrelate']), id: name }),
]);

const filter = z
  .strictObject({
    includeInternal: z.boolean(),
    includeSystem: z.boolean(),
    type: name,
    where: z.union([
      z.strictObject({ n: z.union([small, z.strictObject({ gte: small })]) }),
      z.strictObject({ not: z.strictObject({ n: small }) }),
    ]),
  })
  .partial();
const slice = z.strictObject({
  orderBy: z.literal('n'),
  order: z.enum(['asc', 'desc']),
  offset: small,
  limit: small,
});
const query = z.discriminatedUnion('read', [
  z.strictObject({ read: z.literal('find'), filter, slice }),
  z.strictObject({ read: z.literal(['pages', 'sum', 'counts']), filter }),
  z.strictObject({ read: z.literal(['related', 'traverse']), filter, from: name }),
  z.strictObject({ read: z.literal('search'), filter, vector }),
]);

const operations = z.array(operation).min(1);
const step = z.discriminatedUnion('op', [
  /** `single` goes through the store's own method. `behind` is how far `ifAtGeneration` lags. */
  z.strictObject({
    op: z.literal('transact'),
    operations,
    single: z.boolean().optional(),
    behind: small.optional(),
    join,
  }),
  z.strictObject({ op: z.literal('speculate'), operations, join }),
  z.strictObject({ op: z.literal('query'), queries: z.array(query), join }),
  /** Pins the present, or with `back` the generation so many before it. */
  z.strictObject({ op: z.literal('pin'), back: small.optional(), join }),
  z.strictObject({
    op: z.literal('compact'),
    retainGenerations: small.optional(),
    retainMs: small.optional(),
    join,
  }),
  /** `stale` persists the oldest pin. */
  z.strictObject({ op: z.literal('persist'), stale: z.boolean().optional(), join }),
  z.strictObject({
    op: z.literal(['look', 'release', 'checkpoint', 'restore', 'rewind', 'ship', 'rival']),
    join,
  }),
]);

const steps = z.array(step).max(1000);
export const workload = z.strictObject({
  checkpointBytes: z.int().min(1),
  index: z.enum(['exact', 'provider', 'hnsw']),
  setup: steps,
  work: steps,
  resume: steps,
});

export type GraphOperation = z.infer<typeof operation>;
export type Filter = z.infer<typeof filter>;
export type Query = z.infer<typeof query>;
export type Step = z.infer<typeof step>;
export type StepOf<Op extends Step['op']> = Step & { op: Op };
export type Workload = z.infer<typeof workload>;
