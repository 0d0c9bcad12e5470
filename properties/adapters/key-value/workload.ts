/** Workloads for a key-value store. Short ones find most bugs, and few keys make writes meet. */
import fc from 'fast-check';
import { z } from 'zod';
import { inTurn, script, upTo, usually, weighted } from '../../../sim/base/arbitraries.js';
import { join, joined } from '../../model/overlap.js';
import { type Script, stagesOf, variant } from '../../model/script.js';
import type { Offered } from '../adapter.js';

const KEYS = ['a', 'b', 'c', 'k1'];
/** Within a sector, across two, and across pages. */
const SIZES = [8, 40, 300, 700, 5000, 13_000];
const CROWD = 14;
const MAX_BYTES = 1 << 20;

const key = z.string().regex(/^[a-z0-9]{1,16}$/);
const bytes = z.int().min(8).max(MAX_BYTES);
/** In a batch, a write with no `bytes` is a delete. */
const batchWrite = z.strictObject({ key, bytes: bytes.optional() });

const step = z.discriminatedUnion('op', [
  variant('put', { key, bytes, join }),
  variant('get', { key, join }),
  variant('delete', { key, join }),
  variant('batch', { writes: z.array(batchWrite).min(1), join }),
  variant('snapshot', { join }),
  variant('compact', { join }),
]);
const workload = z.strictObject(stagesOf(step));

export type Step = z.infer<typeof step>;
export type Workload = z.infer<typeof workload> & Pick<Script, 'long'>;
type Steps = fc.Arbitrary<Step[]>;

export function parseWorkload(data: unknown, offered: Offered): Workload {
  const parsed = workload.parse(data);
  const lacking = allSteps(parsed).find(({ op }) => !canTake(offered, op));
  if (lacking) throw new TypeError(`it calls ${lacking.op}, which this store does not offer`);
  return parsed;
}

function canTake(offered: Offered, op: Step['op']): boolean {
  return op === 'get' || op === 'put' || offered.has(op);
}

export function allSteps({ setup, work, resume }: Workload): Step[] {
  return [...setup, ...work, ...resume];
}

export function keysOf(of: Step): string[] {
  if (of.op === 'batch') return of.writes.map((write) => write.key);
  return 'key' in of ? [of.key] : [];
}

export function workloads(offered: Offered, processes = 1): fc.Arbitrary<Workload>[] {
  const anyKey = weighted(KEYS, [5, 3, 1, 1]);
  const anySize = weighted(SIZES, [5, 3, 2, 2, 2, 1]);
  const write = fc.record(
    { key: anyKey, bytes: anySize },
    { requiredKeys: offered.has('delete') ? ['key'] : ['key', 'bytes'] },
  );
  const writes = fc.uniqueArray(write, { selector: (w) => w.key, minLength: 2, maxLength: 3 });
  const put: fc.Arbitrary<Step> = fc.record({
    op: fc.constant('put'),
    key: anyKey,
    bytes: anySize,
  });
  const choices: Record<Step['op'], fc.WeightedArbitrary<Step>> = {
    put: { weight: 8, arbitrary: put },
    get: { weight: 1, arbitrary: fc.record({ op: fc.constant('get'), key: anyKey }) },
    delete: { weight: 2, arbitrary: fc.record({ op: fc.constant('delete'), key: anyKey }) },
    batch: { weight: 3, arbitrary: fc.record({ op: fc.constant('batch'), writes }) },
    snapshot: { weight: 3, arbitrary: fc.constant({ op: 'snapshot' }) },
    compact: { weight: 3, arbitrary: fc.constant({ op: 'compact' }) },
  };
  const ops = (Object.keys(choices) as Step['op'][]).filter((op) => canTake(offered, op));
  const any = joined(fc.oneof({ withCrossShrink: true }, ...ops.map((op) => choices[op])));

  const empty: Steps = fc.constant([]);
  const ifOffered = (op: Step['op'], one = choices[op].arbitrary): Steps =>
    ops.includes(op) ? usually(one) : empty;
  const putWith = (fields: Partial<Step>): Steps =>
    usually(put.map((one) => ({ ...one, ...fields }) as Step));
  const putA = putWith({ key: 'a' });
  const deleteA = ifOffered('delete', fc.constant({ op: 'delete', key: 'a' }));
  const [batch, snapshot, compact] = [
    ifOffered('batch'),
    ifOffered('snapshot'),
    ifOffered('compact'),
  ];

  // A version that only a pin protects from compaction is too rare to leave to chance.
  const pinned = inTurn(putA, upTo(any, 1), snapshot, putA, compact, upTo(any, 1));
  // Two writes that overlap may land in either order. Only a read between them can show one lost.
  const getAmid = script<Step>({ op: 'get', key: 'a', join: 'amid' });
  const contended = inTurn(putA, getAmid, putWith({ key: 'a', join: 'after' }), upTo(any, 1));
  const race = inTurn(usually(put), putWith({ join: 'with' }));
  // One process's write can be seen to undo another's only if the two have different keys.
  const rivals = KEYS.slice(0, Math.min(processes, 3)).map((name, n) =>
    putWith({ key: name, ...(n > 0 && { join: 'with' }) }),
  );
  const contested = (steps: Steps): Steps => (processes > 1 ? inTurn(...rivals, steps) : steps);
  // Compaction may bring back what was deleted, and what it forgets to sync is missed by the next write.
  const compacting = (work: Steps): Steps =>
    offered.has('compact') ? inTurn(work, deleteA, compact, usually(put)) : work;

  const few = inTurn(putA, upTo(put, 2));
  // Some stores behave differently once they hold more than a handful of records.
  const crowd = script(
    ...Array.from({ length: CROWD }, (_, n): Step => ({ op: 'put', key: `s${n}`, bytes: 8 })),
  );

  // Any three kinds in a row have a batch and a compaction, so that a short check leaves neither out.
  const shapes: [setup: Steps, work: Steps][] = [
    [empty, inTurn(upTo(any, 3), batch)],
    [few, compacting(upTo(any, 3))],
    [empty, inTurn(pinned, deleteA)],
    [crowd, inTurn(race, batch, upTo(any, 1))],
    [few, compacting(upTo(any, 6))],
    [empty, inTurn(contended, deleteA)],
    [few, inTurn(pinned, batch)],
    [empty, compacting(inTurn(race, upTo(any, 4)))],
  ];
  // Some races exist only in the work that follows a crash, such as two writes that both repair a file.
  return [...shapes, ...shapes].map(([setup, work], n) =>
    fc.record({
      work: contested(work).filter(writesSomething),
      setup,
      resume: processes > 1 ? contested(empty) : n % 2 === 1 ? race : upTo(any, 2),
    }),
  );
}

function writesSomething(all: Step[]): boolean {
  return all.some(
    (one) => one.op === 'put' || (one.op === 'batch' && one.writes.some((w) => w.bytes)),
  );
}
