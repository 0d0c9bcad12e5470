/** Workloads for a store with branches. A step that names a branch that is not there is skipped. */
import fc from 'fast-check';
import { z } from 'zod';
import { inTurn, script, upTo, weighted } from '../../../sim/base/arbitraries.js';
import { stagesOf, variant } from '../../model/script.js';
import type { Offered } from '../adapter.js';
import { MAIN } from './model.js';

export const KEYS = ['a', 'b', 'c'] as const;
const BRANCHES = [MAIN, 'x', 'y'] as const;

const key = z.enum(KEYS);
const on = z.enum(BRANCHES);
const step = z.discriminatedUnion('op', [
  /** `alike` writes a value that another branch may write too. */
  variant('put', { on, key, alike: z.boolean().optional() }),
  variant('delete', { on, key }),
  variant(['branch', 'merge'], { on, name: on }),
  variant('compact', { on }),
]);
export const workload = z.strictObject({ branching: z.literal(true), ...stagesOf(step) });

export type Step = z.infer<typeof step>;
export type Workload = z.infer<typeof workload>;
type Steps = fc.Arbitrary<Step[]>;

export function workloads(offered: Offered): fc.Arbitrary<Workload>[] {
  const anyBranch = weighted(BRANCHES, [2, 2, 1]);
  const anyKey = weighted(KEYS, [2, 2, 1]);
  const anyStep = fc.oneof<fc.Arbitrary<Step>[]>(
    fc.record({ op: fc.constant('put'), on: anyBranch, key: anyKey }),
    fc.record({ op: fc.constant('put'), on: anyBranch, key: anyKey, alike: fc.boolean() }),
    fc.record({ op: fc.constant('delete'), on: anyBranch, key: anyKey }),
    fc.record({ op: fc.constantFrom('merge', 'merge', 'branch'), on: anyBranch, name: anyBranch }),
  );
  const fork: Step = { op: 'branch', on: MAIN, name: 'x' };
  const forkAgain: Step = { op: 'branch', on: 'x', name: 'y' };
  const merge: Step = { op: 'merge', on: MAIN, name: 'x' };
  const compact: Step = { op: 'compact', on: MAIN };
  const deletion: Step = { op: 'delete', on: 'x', key: 'a' };
  const sameChange = [put('x', 'b', true), put(MAIN, 'b', true)];
  const seeded = script(put(MAIN, 'a'), put(MAIN, 'b'));
  const shapes: [setup: Steps, work: Steps][] = [
    [seeded, script<Step>(fork, deletion, ...sameChange, put(MAIN, 'c'), compact, merge)],
    [seeded, inTurn(script(fork, put('x', 'a'), put(MAIN, 'a'), merge), upTo(anyStep, 2))],
    [seeded, inTurn(script(fork, put('x', 'a'), forkAgain), upTo(anyStep, 6))],
    [script(), inTurn(script(put(MAIN, 'a'), fork), upTo(anyStep, 6))],
  ];
  const possible = (all: Steps): Steps =>
    all.map((list) => list.filter(({ op }) => op === 'put' || offered.has(op)));
  return shapes.map(([setup, work]) =>
    fc.record({
      branching: fc.constant(true),
      work: possible(work).filter((list) => list.some(surelyWrites)),
      setup,
      resume: possible(upTo(anyStep, 2)),
    }),
  );
}

function put(branch: Step['on'], name: (typeof KEYS)[number], alike = false): Step {
  return { op: 'put', on: branch, key: name, alike };
}

/** Any other step may be skipped, or find its value there already. */
function surelyWrites(one: Step): boolean {
  if (one.on !== MAIN) return false;
  return one.op === 'branch' ? one.name !== MAIN : one.op === 'put' && !one.alike;
}
