/** Three replicas, and the messages between them. A partition is a message that is never delivered. */
import fc from 'fast-check';
import { z } from 'zod';
import { inTurn, script, upTo, usually } from '../../../sim/base/arbitraries.js';
import { stagesOf, variant } from '../../model/script.js';

export const REPLICAS = [0, 1, 2] as const;
const SAMPLES = 12;
const KEYS = ['b', 'a', 'c'] as const;

const at = z.literal(REPLICAS);
const step = z.discriminatedUnion('op', [
  /** `sample` picks one of the values that between them have every type. */
  variant('put', { at, key: z.enum(KEYS), sample: z.int().min(0).lt(SAMPLES) }),
  variant('delete', { at, key: z.enum(KEYS) }),
  /** Posts the replica's log, less its first `skip` events. */
  variant('send', { at, skip: z.int().min(0) }),
  /** Any message may reach any replica, any number of times. `back` counts from the newest. */
  variant(['deliver', 'garble'], { at, back: z.int().min(0) }),
  variant('skew', { at, ms: z.int().min(-20_000).max(20_000) }),
  variant(['restart', 'hear-the-future', 'rebuild'], { at }),
]);
export const workload = z.strictObject(stagesOf(step));

export type Step = z.infer<typeof step>;
export type Workload = z.infer<typeof workload>;

const { constant, constantFrom } = fc;
const anywhere = constantFrom(...REPLICAS);
const key = constantFrom(...KEYS);
const sample = fc.nat(SAMPLES - 1);
const delivery = constantFrom('deliver', 'deliver', 'deliver', 'garble');
const anyStep = fc.oneof<fc.Arbitrary<Step>[]>(
  fc.record({ op: constant('put'), at: anywhere, key, sample }),
  fc.record({ op: constant('put'), at: anywhere, key: constant('b'), sample }),
  fc.record({ op: constant('delete'), at: anywhere, key }),
  fc.record({ op: constant('send'), at: anywhere, skip: fc.nat(1) }),
  fc.record({ op: delivery, at: anywhere, back: fc.nat(2) }),
  fc.record({ op: constant('skew'), at: anywhere, ms: constantFrom(-20_000, 20_000, 0) }),
  fc.record({ op: constantFrom('restart', 'hear-the-future', 'rebuild'), at: anywhere }),
);
const put = (where: Step['at'], name: (typeof KEYS)[number]): fc.Arbitrary<Step[]> =>
  usually(fc.record({ op: constant('put'), at: constant(where), key: constant(name), sample }));

// prettier-ignore
const KINDS: fc.Arbitrary<Step[]>[] = [
  // Rival writes of one key, and a fast clock.
  inTurn(
    script({ op: 'skew', at: 0, ms: 20_000 }), put(0, 'b'), put(1, 'b'), put(0, 'a'),
    script({ op: 'send', at: 0, skip: 0 }, { op: 'garble', at: 2, back: 0 }, { op: 'deliver', at: 2, back: 0 }, { op: 'delete', at: 2, key: 'b' }, { op: 'rebuild', at: 2 }),
  ),
  // Messages that overtake each other, and a restart with the clock behind.
  inTurn(
    put(1, 'c'), put(0, 'b'), script({ op: 'send', at: 0, skip: 0 }), put(0, 'b'),
    script({ op: 'send', at: 0, skip: 1 }, { op: 'deliver', at: 1, back: 0 }, { op: 'deliver', at: 1, back: 1 }, { op: 'deliver', at: 1, back: 1 }),
    script({ op: 'skew', at: 1, ms: -20_000 }, { op: 'restart', at: 1 }, { op: 'hear-the-future', at: 1 }), put(1, 'a'),
  ),
  inTurn(put(0, 'b'), put(1, 'b'), upTo(anyStep, 10)),
  inTurn(put(2, 'a'), upTo(anyStep, 6)),
];

export const workloads = KINDS.map((kind, n): fc.Arbitrary<Workload> => {
  const work = kind.filter((all) => all.some(({ op }) => op === 'put'));
  // With any setup at all, the three stores exist before the faults begin.
  const setup =
    n === KINDS.length - 1 ? script<Step>() : script<Step>({ op: 'skew', at: 0, ms: 0 });
  return fc.record({ work, setup, resume: upTo(anyStep, 2) });
});
