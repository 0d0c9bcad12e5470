/** A long tangle of branches in the setup, which no fault strikes, and then a few steps under faults. */
import fc from 'fast-check';
import { z } from 'zod';
import { anyOf, drawn } from '../../../sim/base/any-of.js';
import { inTurn, script, upTo, usually } from '../../../sim/base/arbitraries.js';
import { stagesOf, variant } from '../../model/script.js';

export const KEYS = ['k', 'j', 'l', 'i'] as const;

const on = z.enum(['main', 'side', 'b']);
/** In place of a branch's head, the snapshot so many before it. */
const back = z.literal([1, 2]).optional();
/** With no `value`, a deletion. */
const write = z.strictObject({ key: z.enum(KEYS), value: z.json().optional() });
const anyWrite = fc.record(
  { key: fc.constantFrom(...KEYS), value: fc.constantFrom(0, null, { a: [1] }) },
  { requiredKeys: ['key'] },
);
const writes = drawn(z.array(write), fc.array(anyWrite, { minLength: 1, maxLength: 2 }));

/** `back` names the base that the writes were planned on. */
const commit = variant('commit', { on, writes, back });
/** Merges `other` into `on`. Unless it is `strict`, the last writer wins. */
const merge = variant('merge', { on, other: on, back, strict: z.literal(true).optional() });
/** Makes `other` from `on`. */
const branch = variant('branch', { on, other: on, back });
const rest = variant(['delete', 'compact'], { on });
const step = z.discriminatedUnion('op', [commit, merge, branch, rest]);
export const workload = z.strictObject(stagesOf(step));

export type Step = z.infer<typeof step>;
export type Workload = z.infer<typeof workload>;

const growing: fc.Arbitrary<Step> = anyOf(z.union([commit, merge]));
const anyStep: fc.Arbitrary<Step> = anyOf(z.union([commit, merge, branch, rest]));
const commitOn = (name: Step['on']): fc.Arbitrary<Step[]> =>
  usually(fc.record({ op: fc.constant('commit'), on: fc.constant(name), writes: anyOf(writes) }));
const forks = script<Step>(
  { op: 'branch', on: 'main', other: 'side' },
  { op: 'branch', on: 'side', other: 'b', back: 1 },
);
/** Each side merges what the other had before, which leaves two merge bases. */
const crossing = inTurn(
  commitOn('main'),
  commitOn('side'),
  script<Step>(
    { op: 'merge', on: 'main', other: 'side' },
    { op: 'merge', on: 'side', other: 'main', back: 1 },
  ),
);
const pruning = inTurn(
  commitOn('b'),
  script<Step>({ op: 'delete', on: 'b' }, { op: 'compact', on: 'main' }),
);
const round = inTurn(
  forks,
  crossing,
  ...Array.from({ length: 12 }, () => usually(growing)),
  upTo(anyStep, 4),
  pruning,
);

export const workloads: fc.Arbitrary<Workload>[] = [
  inTurn(commitOn('main'), script<Step>({ op: 'merge', on: 'main', other: 'side' })),
  pruning,
].map((work) =>
  fc.record({
    setup: inTurn(round, round, round, round, forks, crossing),
    work,
    resume: upTo(anyStep, 2),
  }),
);
