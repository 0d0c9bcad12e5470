/** Three writers take turns at one namespace, and a fourth has one of its own. */
import fc from 'fast-check';
import { z } from 'zod';
import { inTurn, upTo, usually, weighted } from '../../../sim/base/arbitraries.js';
import { stagesOf } from '../../model/script.js';

export const BYSTANDER = 3;

const step = z.strictObject({
  /** A writer that is not open opens first. Whatever `writer` says, `pin` and `unpin` are a reader's. */
  op: z.enum(['commit', 'open', 'compact', 'checkpoint', 'pin', 'unpin']),
  writer: z.int().min(0).max(BYSTANDER),
  /** The writer stops before its request of this number, for so many `steps`. With no `steps` it dies. */
  stall: z.strictObject({ request: z.int().min(0), steps: z.int().min(1).optional() }).optional(),
});

export const workload = z.strictObject(stagesOf(step)).omit({ setup: true });

export type Step = z.infer<typeof step>;
export type Workload = z.infer<typeof workload>;

const op = weighted(step.shape.op.options, [8, 3, 3, 2, 2, 1]);
const writer = weighted([0, 1, 2, BYSTANDER], [3, 3, 3, 1]);
const stall = fc.record(
  { request: fc.nat(4), steps: fc.integer({ min: 1, max: 3 }) },
  { requiredKeys: ['request'] },
);
const anyStep: fc.Arbitrary<Step> = fc.oneof(
  { withCrossShrink: true },
  fc.record({ op, writer }),
  fc.record({ op, writer, stall }),
);
const by = (who: number, what: Step['op'], pause?: Step['stall']): fc.Arbitrary<Step[]> =>
  usually(fc.constant({ op: what, writer: who, ...(pause && { stall: pause }) }));

const KINDS = [
  // The first writer wakes up with its segment written, after a rival has come.
  inTurn(
    by(BYSTANDER, 'commit'),
    by(0, 'commit'),
    by(0, 'commit', { request: 1, steps: 1 }),
    by(1, 'commit'),
    by(0, 'open'),
    by(1, 'commit'),
    by(BYSTANDER, 'commit'),
    by(2, 'commit'),
    upTo(anyStep, 1),
  ),
  // A writer wakes up in the middle of collecting, and a reader holds a pin.
  inTurn(
    by(0, 'commit'),
    by(1, 'pin'),
    by(0, 'commit'),
    by(0, 'compact', { request: 2, steps: 2 }),
    by(2, 'commit'),
    by(2, 'commit'),
    by(2, 'compact'),
    upTo(anyStep, 1),
  ),
  // A writer takes its time to claim, while a rival commits.
  inTurn(
    by(0, 'commit'),
    by(1, 'open', { request: 4, steps: 1 }),
    by(0, 'commit'),
    by(1, 'commit'),
    upTo(anyStep, 3),
  ),
  inTurn(by(0, 'commit'), upTo(anyStep, 8)),
];

export const workloads = KINDS.map((kind): fc.Arbitrary<Workload> => {
  const work = kind.filter((all) => all.some((one) => one.op === 'commit' && !one.stall));
  return fc.record({ work, resume: upTo(anyStep, 3) });
});
