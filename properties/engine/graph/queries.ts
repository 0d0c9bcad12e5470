/** What a workload may ask of a store or a view, and the values that its records and filters meet on. */
import fc from 'fast-check';
import { z } from 'zod';
import type { Json, Where } from '../../../engine/index.js';
import { anyOf, drawn } from '../../../sim/base/any-of.js';
import { upTo, weighted } from '../../../sim/base/arbitraries.js';

export const VECTORS: [number, number][] = [
  [1, 0],
  [0, 1],
  [-1, 1],
  [2, -1],
  [-3, -1],
];
/** The later ones would trip whoever takes an id for a path, for valid Unicode or for a property. */
export const IDS = ['a', 'b', 'c', 'a/b', 'Z', '\ud800', '__proto__'];
// prettier-ignore
const VALUES: Json[] = [
  null, false, true, -1.5, 0, 2, '', '2', 'a', 'ab', 'b', [], [2], [2, 'a'], [[2]], {}, { a: 2 }, { a: 2, b: 0 }, { b: 0, a: 2 }, { b: 1 },
];

const name = z.string().min(1).max(32);
export const small = z.int().min(0).max(100_000);
export const between = (min: number, max: number): z.ZodInt =>
  drawn(small, fc.integer({ min, max }));
export const flag = drawn(z.boolean(), fc.constant(true)).optional();
export const nameAmong = (names: string[], weights = names.map(() => 1)): z.ZodString =>
  drawn(name, weighted(names, weights));

export const id = nameAmong(IDS, [10, 7, 4, 1, 1, 1, 1]);
export const type = nameAmong(['t', 'u'], [3, 1]);
export const subtype = nameAmong(['a', 'ab']);
export const n = between(0, 2);
export const value = drawn(z.json() as z.ZodType<Json>, fc.constantFrom(...VALUES));
const direction = z.array(z.number()).refine((numbers) => Math.hypot(...numbers) > 0);
export const vector = drawn(direction, fc.constantFrom(...VECTORS));

const FIELDS = [
  'n',
  'v',
  'noun',
  'verb',
  'subtype',
  'visibility',
  'confidence',
  '_rev',
  'toString',
];
const field = nameAmong(FIELDS, [6, 8, 1, 1, 1, 1, 1, 1, 1]);
const bound = z.literal([0, 1, 2, 'a', 'ab']);

const operands = {
  eq: anyOf(value),
  ne: anyOf(value),
  in: upTo(anyOf(value), 6),
  ...Object.fromEntries(['gt', 'gte', 'lt', 'lte'].map((operator) => [operator, anyOf(bound)])),
  between: fc.constantFrom<Json>([0, 1], [1, 2], [2, 0], ['a', 'ab'], ['2', 'a']),
  contains: fc.constantFrom(2, '2', 'a', 'b', [2]),
  exists: fc.boolean(),
  startsWith: fc.constantFrom('', 'a', 'b', '2'),
};
const tests = Object.entries(operands).map(([operator, operand]) =>
  fc.record({ [operator]: operand }),
);
const twoTests = fc.tuple(fc.oneof(...tests), fc.oneof(...tests)).map(([a, b]) => ({ ...a, ...b }));
const clause = fc
  .tuple(anyOf(field), fc.oneof(...tests, twoTests, fc.constantFrom(null, 1, 'a', [2])))
  .map(([which, test]) => ({ [which]: test }));
const anyWhere = fc.oneof(
  { weight: 6, arbitrary: clause },
  fc.tuple(clause, clause).map(([a, b]) => ({ ...a, ...b })),
  fc.record({ not: clause }),
  fc.record({ allOf: upTo(clause, 2) }),
  fc.record({ anyOf: upTo(fc.oneof(clause, fc.record({ not: clause })), 3) }),
);
const where = drawn(
  z.record(z.string(), z.json()) as z.ZodType<Where>,
  anyWhere as fc.Arbitrary<Where>,
);

const oneOrMore = (one: z.ZodString): z.ZodType<string | string[]> =>
  z.union([one, drawn(z.array(name), upTo(anyOf(one), 2))]);
const tiers = { includeInternal: flag, includeSystem: flag };
const filter = z.union([
  z.strictObject(tiers),
  z.strictObject({ ...tiers, where }),
  z.strictObject({
    ...tiers,
    type: oneOrMore(type).optional(),
    subtype: oneOrMore(subtype).optional(),
    where: where.optional(),
  }),
]);
const order = { orderBy: field.optional(), order: z.enum(['asc', 'desc']).optional() };
const range = { offset: between(0, 2).optional(), limit: between(0, 3).optional() };
const slice = z.strictObject({ ...order, ...range });
const walk = {
  direction: z.enum(['out', 'in', 'both']).optional(),
  depth: between(0, 3).optional(),
};
const op = z.enum(['count', 'sum', 'avg', 'min', 'max']);

function read<const Read extends string, Fields extends z.ZodRawShape>(
  which: Read,
  fields: Fields,
) {
  return z.strictObject({ read: z.literal(which), filter, ...fields });
}

export const query = z.discriminatedUnion('read', [
  read('find', { slice }),
  read('pages', { ...order, limit: between(1, 3).optional() }),
  /** The sum of `n` for each type. */
  read('sum', {}),
  read('aggregate', { op, field, groupBy: field.optional() }),
  read('counts', {}),
  read('related', { from: id.optional(), to: id.optional(), slice: slice.optional() }),
  read('traverse', { from: id, ...walk, limit: range.limit }),
  /** With no `limit`, the nearest one. */
  read('search', { vector, ...range, exact: z.literal([true, false]).optional() }),
  /** By id, whatever the filter says. */
  read('get', { id }),
]);

/** Queries that have to order, or to tell apart, values of every kind. */
export const probing: fc.Arbitrary<Query> = fc.oneof(
  fc.record({
    read: fc.constant('find'),
    filter: fc.record({
      where: anyWhere as fc.Arbitrary<Where>,
      includeInternal: fc.constant(true),
    }),
    slice: anyOf(z.strictObject({ orderBy: field, ...range })),
  }),
  fc.record({
    read: fc.constant('traverse'),
    filter: anyOf(z.strictObject(tiers)),
    from: anyOf(id),
    direction: anyOf(walk.direction.unwrap()),
    depth: fc.integer({ min: 1, max: 3 }),
  }),
);

export type Filter = z.infer<typeof filter>;
export type Slice = z.infer<typeof slice>;
export type Query = z.infer<typeof query>;
export type QueryOf<Read extends Query['read']> = Query & { read: Read };
