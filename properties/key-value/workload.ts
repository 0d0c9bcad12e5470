/** Workloads for a key-value store. Short ones find most bugs, and few keys make writes meet. */
import fc from 'fast-check';
import { z } from 'zod';

/** The optional methods of a store. */
export const CAPABILITIES = [
  'delete',
  'keys',
  'batch',
  'snapshot',
  'compact',
  'generation',
  'close',
] as const;
export type Capability = (typeof CAPABILITIES)[number];

const KEYS = ['a', 'b', 'c', 'k1'];
/** Within a sector, across two, and across pages. */
const SIZES = [8, 40, 300, 700, 5000, 13_000];

const key = z.string().regex(/^[a-z0-9]{1,16}$/);
const bytes = z
  .int()
  .min(8)
  .max(1 << 20);
/**
 * Under `overlap`, the step does not wait for all that came before. It starts `with` the step before,
 * or `amid` it, or right `after` it while an earlier one may still be in flight.
 */
const join = z.enum(['with', 'amid', 'after']).optional();

const step = z.discriminatedUnion('op', [
  z.strictObject({ op: z.literal('put'), key, bytes, join }),
  z.strictObject({ op: z.literal('get'), key, join }),
  z.strictObject({ op: z.literal('delete'), key, join }),
  z.strictObject({
    op: z.literal('batch'),
    /** A write with no `bytes` is a delete. */
    writes: z.array(z.strictObject({ key, bytes: bytes.optional() })).min(1),
    join,
  }),
  z.strictObject({ op: z.literal('snapshot'), join }),
  z.strictObject({ op: z.literal('compact'), join }),
]);

const steps = z.array(step).max(1000);
const workload = z.strictObject({ setup: steps, work: steps, resume: steps });

export type Step = z.infer<typeof step>;
export type Workload = z.infer<typeof workload>;

export function parseWorkload(data: unknown, offered: ReadonlySet<string>): Workload {
  const parsed = workload.parse(data);
  const lacking = allSteps(parsed).find(
    ({ op }) => op !== 'get' && op !== 'put' && !offered.has(op),
  );
  if (lacking) throw new TypeError(`it calls ${lacking.op}, which this store does not offer`);
  return parsed;
}

export function allSteps({ setup, work, resume }: Workload): Step[] {
  return [...setup, ...work, ...resume];
}

export function keysOf(of: Step): string[] {
  if (of.op === 'batch') return of.writes.map((write) => write.key);
  return 'key' in of ? [of.key] : [];
}

export function workloads(offered: ReadonlySet<Capability>): fc.Arbitrary<Workload> {
  const anyKey = weighted(KEYS, [5, 3, 1, 1]);
  const anySize = weighted(SIZES, [5, 3, 2, 2, 2, 1]);
  const put = fc.record({ op: fc.constant('put' as const), key: anyKey, bytes: anySize });
  const withKey = (op: 'get' | 'delete'): fc.Arbitrary<Step> =>
    fc.record({ op: fc.constant(op), key: anyKey });
  const write = fc.record(
    { key: anyKey, bytes: anySize },
    { requiredKeys: offered.has('delete') ? ['key'] : ['key', 'bytes'] },
  );
  const writes = fc.uniqueArray(write, { selector: (w) => w.key, minLength: 2, maxLength: 3 });

  const choices: [number, Capability | undefined, fc.Arbitrary<Step>][] = [
    [8, undefined, put],
    [1, undefined, withKey('get')],
    [2, 'delete', withKey('delete')],
    [3, 'batch', fc.record({ op: fc.constant('batch' as const), writes })],
    [3, 'snapshot', fc.constant({ op: 'snapshot' })],
    [3, 'compact', fc.constant({ op: 'compact' })],
  ];
  const anyStep = fc.oneof(
    { withCrossShrink: true },
    ...choices
      .filter(([, needs]) => needs === undefined || offered.has(needs))
      .map(([weight, , arbitrary]) => ({ weight, arbitrary })),
  );
  const joined = fc
    .tuple(anyStep, weighted([undefined, 'with', 'amid', 'after'] as const, [3, 2, 2, 1]))
    .map(([one, how]): Step => (how ? { ...one, join: how } : one));
  const upTo = <T>(item: fc.Arbitrary<T>, maxLength: number): fc.Arbitrary<T[]> =>
    fc.array(item, { maxLength, size: 'max' });

  // A version that only a pin protects from compaction is too rare to leave to chance.
  const usually = (one: fc.Arbitrary<Step>): fc.Arbitrary<Step[]> =>
    fc.option(one, { freq: 20 }).map((chosen) => (chosen ? [chosen] : []));
  const overwrite = usually(put.map((one) => ({ ...one, key: KEYS[0]! })));
  const compact = offered.has('compact')
    ? usually(fc.constant({ op: 'compact' }))
    : fc.constant([]);
  const pinned = fc
    .tuple(
      overwrite,
      upTo(joined, 1),
      usually(fc.constant({ op: 'snapshot' })),
      overwrite,
      compact,
      upTo(joined, 2),
    )
    .map((parts) => parts.flat());
  // Two writes that overlap may land in either order. Only a read between them can show one lost.
  const contended = fc
    .tuple(overwrite, overwrite)
    .map(([first, second]): Step[] => [
      ...first,
      { op: 'get', key: KEYS[0]!, join: 'amid' },
      ...second.map((one) => ({ ...one, join: 'after' as const })),
    ]);
  const work = fc.oneof(
    { withCrossShrink: true },
    { weight: 6, arbitrary: upTo(joined, 3) },
    { weight: 4, arbitrary: upTo(joined, 7) },
    { weight: 1, arbitrary: contended },
    { weight: offered.has('snapshot') ? 4 : 0, arbitrary: pinned },
  );
  // Some stores behave differently once they hold more than a handful of records.
  const crowd = fc.record({
    op: fc.constant('put' as const),
    key: fc.nat(19).map((n) => `s${n}`),
    bytes: fc.constant(8),
  });
  const setup: fc.Arbitrary<Step[]> = fc.oneof(
    { withCrossShrink: true },
    { weight: 3, arbitrary: fc.constant<Step[]>([]) },
    { weight: 4, arbitrary: upTo(put, 3) },
    { weight: 1, arbitrary: upTo(fc.oneof(put, crowd, crowd), 24) },
  );
  const writesSomething = (all: Step[]): boolean =>
    all.some((one) => one.op === 'put' || (one.op === 'batch' && one.writes.some((w) => w.bytes)));
  return fc.record({ work: work.filter(writesSomething), setup, resume: upTo(joined, 2) });
}

/** Shrinks towards the first. */
function weighted<T>(values: readonly T[], weights: readonly number[]): fc.Arbitrary<T> {
  const choices = values.map((value, i) => ({
    weight: weights[i]!,
    arbitrary: fc.constant(value),
  }));
  return fc.oneof({ withCrossShrink: true }, ...choices);
}
