/** Workloads for a key-value store. Short ones find most bugs, and few keys make writes meet. */
import fc from 'fast-check';
import { z } from 'zod';
import type { Capability } from '../adapter.js';
import { inTurn, script, upTo, usually, weighted } from '../../model/arbitraries.js';
import { join, joined } from '../../model/overlap.js';

const KEYS = ['a', 'b', 'c', 'k1'];
/** Within a sector, across two, and across pages. */
const SIZES = [8, 40, 300, 700, 5000, 13_000];
const CROWD = 14;
/** The writes of the one long workload, which is the last of the kinds. */
const STREAK = 130;

const key = z.string().regex(/^[a-z0-9]{1,16}$/);
const bytes = z
  .int()
  .min(8)
  .max(1 << 20);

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

function allSteps({ setup, work, resume }: Workload): Step[] {
  return [...setup, ...work, ...resume];
}

export function keysIn(all: Workload): Set<string> {
  const keys = new Set<string>();
  for (const one of allSteps(all)) for (const name of keysOf(one)) keys.add(name);
  return keys;
}

export function keysOf(of: Step): string[] {
  if (of.op === 'batch') return of.writes.map((write) => write.key);
  return 'key' in of ? [of.key] : [];
}

export function workloads(offered: ReadonlySet<Capability>): fc.Arbitrary<Workload>[] {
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

  const batch: fc.Arbitrary<Step> = fc.record({ op: fc.constant('batch'), writes });

  const choices: [number, Capability | undefined, fc.Arbitrary<Step>][] = [
    [8, undefined, put],
    [1, undefined, withKey('get')],
    [2, 'delete', withKey('delete')],
    [3, 'batch', batch],
    [3, 'snapshot', fc.constant({ op: 'snapshot' })],
    [3, 'compact', fc.constant({ op: 'compact' })],
  ];
  const anyStep = fc.oneof(
    { withCrossShrink: true },
    ...choices
      .filter(([, needs]) => needs === undefined || offered.has(needs))
      .map(([weight, , arbitrary]) => ({ weight, arbitrary })),
  );
  const any = joined(anyStep);
  const onFirstKey = usually(put.map((one) => ({ ...one, key: KEYS[0]! })));
  const ifOffered = (op: 'snapshot' | 'compact'): fc.Arbitrary<Step[]> =>
    offered.has(op) ? usually(fc.constant({ op })) : fc.constant([]);

  const short = upTo(any, 3);
  // A version that only a pin protects from compaction is too rare to leave to chance.
  const pinned = inTurn<Step>(
    onFirstKey,
    upTo(any, 1),
    ifOffered('snapshot'),
    onFirstKey,
    ifOffered('compact'),
    upTo(any, 1),
  );
  // Two writes that overlap may land in either order. Only a read between them can show one lost.
  const contended = inTurn<Step>(
    onFirstKey,
    usually(fc.constant({ op: 'get', key: KEYS[0]!, join: 'amid' })),
    onFirstKey.map((some) => some.map((one): Step => ({ ...one, join: 'after' }))),
    upTo(any, 1),
  );

  const race = inTurn<Step>(
    usually(put),
    usually(put.map((one): Step => ({ ...one, join: 'with' }))),
  );

  // Any three kinds in a row have a batch and a compaction, so that a short check leaves neither out.
  const aBatch = offered.has('batch') ? usually(batch) : fc.constant<Step[]>([]);
  const aDelete = offered.has('delete')
    ? usually(fc.constant<Step>({ op: 'delete', key: KEYS[0]! }))
    : fc.constant<Step[]>([]);

  // Compaction may bring back what was deleted, and what it forgets to sync is missed by the next write.
  const compacting = (work: fc.Arbitrary<Step[]>): fc.Arbitrary<Step[]> =>
    offered.has('compact') ? inTurn(work, aDelete, ifOffered('compact'), usually(put)) : work;

  const empty = fc.constant<Step[]>([]);
  const few = inTurn<Step>(onFirstKey, upTo(put, 2));
  // Some stores behave differently once they hold more than a handful of records.
  const crowd = script(
    ...Array.from({ length: CROWD }, (_, n): Step => ({ op: 'put', key: `s${n}`, bytes: 8 })),
  );

  // Others compact, or begin a new file, on every so many writes. The count is nearly always at its most.
  const streak = fc
    .tuple(fc.nat(STREAK * 100), weighted(SIZES.slice(0, 3), [3, 2, 1]))
    .map(([times, size]) =>
      Array.from({ length: Math.min(times, STREAK) }, (): Step => ({
        op: 'put',
        key: KEYS[0]!,
        bytes: size,
      })),
    );

  const shapes = [
    [empty, inTurn(short, aBatch)],
    [few, compacting(short)],
    [empty, inTurn(pinned, aDelete)],
    [crowd, inTurn(race, aBatch, upTo(any, 1))],
    [few, compacting(upTo(any, 6))],
    [empty, inTurn(contended, aDelete)],
    [few, inTurn(pinned, aBatch)],
    [empty, compacting(inTurn<Step>(race, upTo(any, 4)))],
  ];
  // Some races exist only in the work that follows a crash, such as two writes that both repair a file.
  return [...shapes, ...shapes.with(-1, [few, streak])].map(([setup, work], n) =>
    fc.record({
      work: work!.filter(writesSomething),
      setup: setup!,
      resume: n % 2 === 1 ? race : upTo(any, 2),
    }),
  );
}

function writesSomething(all: Step[]): boolean {
  return all.some(
    (one) => one.op === 'put' || (one.op === 'batch' && one.writes.some((w) => w.bytes)),
  );
}
