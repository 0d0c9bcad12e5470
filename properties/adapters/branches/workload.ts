/** Workloads for a store with branches. A step that names a branch that is not there is skipped. */
import fc from 'fast-check';
import { z } from 'zod';
import type { Capability } from '../adapter.js';
import { inTurn, script, upTo, weighted } from '../../model/arbitraries.js';
import { MAIN } from './model.js';

export const KEYS = ['a', 'b', 'c'] as const;
const BRANCHES = [MAIN, 'x', 'y'] as const;

const key = z.enum(KEYS);
const on = z.enum(BRANCHES);
const step = z.discriminatedUnion('op', [
  /** `alike` writes a value that another branch may write too. */
  z.strictObject({ op: z.literal('put'), on, key, alike: z.boolean().optional() }),
  z.strictObject({ op: z.literal('delete'), on, key }),
  z.strictObject({ op: z.literal(['branch', 'merge']), on, name: on }),
  z.strictObject({ op: z.literal('compact'), on }),
]);
const steps = z.array(step).max(1000);
export const workload = z.strictObject({
  branching: z.literal(true),
  setup: steps,
  work: steps,
  resume: steps,
});

export type Step = z.infer<typeof step>;
export type Workload = z.infer<typeof workload>;

export function workloads(offered: ReadonlySet<Capability>): fc.Arbitrary<Workload>[] {
  const anyBranch = weighted(BRANCHES, [2, 2, 1]);
  const anyKey = weighted(KEYS, [2, 2, 1]);
  const anyStep = fc.oneof<fc.Arbitrary<Step>[]>(
    fc.record({ op: fc.constant('put'), on: anyBranch, key: anyKey }),
    fc.record({ op: fc.constant('put'), on: anyBranch, key: anyKey, alike: fc.boolean() }),
    fc.record({ op: fc.constant('delete'), on: anyBranch, key: anyKey }),
    fc.record({ op: fc.constantFrom('merge', 'merge', 'branch'), on: anyBranch, name: anyBranch }),
  );
  const put = (branch: Step['on'], name: (typeof KEYS)[number], alike = false): Step => ({
    op: 'put',
    on: branch,
    key: name,
    alike,
  });
  const fork: Step = { op: 'branch', on: MAIN, name: 'x' };
  const merge: Step = { op: 'merge', on: MAIN, name: 'x' };
  const seeded = script<Step>(put(MAIN, 'a'), put(MAIN, 'b'));
  const shapes = [
    [
      seeded,
      script<Step>(
        fork,
        { op: 'delete', on: 'x', key: 'a' },
        put('x', 'b', true),
        put(MAIN, 'b', true),
        put(MAIN, 'c'),
        { op: 'compact', on: MAIN },
        merge,
      ),
    ],
    [seeded, inTurn(script<Step>(fork, put('x', 'a'), put(MAIN, 'a'), merge), upTo(anyStep, 2))],
    [
      seeded,
      inTurn(
        script<Step>(fork, put('x', 'a'), { op: 'branch', on: 'x', name: 'y' }),
        upTo(anyStep, 6),
      ),
    ],
    [script<Step>(), inTurn(script(put(MAIN, 'a'), fork), upTo(anyStep, 6))],
  ];
  const possible = (all: fc.Arbitrary<Step[]>): fc.Arbitrary<Step[]> =>
    all.map((list) => list.filter(({ op }) => op === 'put' || offered.has(op)));
  return shapes.map(([setup, work]) =>
    fc.record({
      branching: fc.constant(true),
      work: possible(work!).filter((list) =>
        list.some(
          (one) =>
            one.on === MAIN &&
            (one.op === 'branch' ? one.name !== MAIN : one.op === 'put' && !one.alike),
        ),
      ),
      setup: setup!,
      resume: possible(upTo(anyStep, 2)),
    }),
  );
}
