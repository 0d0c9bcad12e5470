/** The long workloads of a model: walks through its states, which differ in how often they try to grow. */
import fc from 'fast-check';
import { z } from 'zod';
import { Random } from '../../../sim/base/random.js';
import type { Patterns } from '../../model/long-workloads.js';
import { weightOf } from './knowledge.js';
import type { ModelState, Rules } from './rules.js';
import { answerOf, dataIn } from './store.js';
import type { Step } from './workload.js';

/** How many steps are drawn in search of one that changes the state, or makes it larger. */
const DRAWS = 6;
const INPUTS_AT_ONCE = 64;
/** Where writes are buffered, every so many steps is one that makes them durable. */
const SYNC_EVERY = 8;

const schema = z.strictObject({
  /** The share of the steps that try to make the state larger. */
  growing: z.number().min(0).max(1),
  seed: z.int().min(0),
});

type Pattern = z.infer<typeof schema>;

export function modelPatterns(rules: Rules): Patterns<Pattern, Step> {
  const names = Object.keys(rules.model.operations);
  const changing = names.filter((name) => rules.operation(name).apply);
  const isBuffered = changing.some((name) => !rules.isDurable(name));
  const syncs = isBuffered ? names.filter((name) => rules.isDurable(name)).slice(0, 1) : [];
  const kind = (growing: number): fc.Arbitrary<Pattern> =>
    fc.record({ growing: fc.constant(growing), seed: fc.nat(9999) });

  return {
    kinds: [kind(1), kind(0), kind(0.5)],
    schema,
    weightOf,
    *steps({ growing, seed }) {
      const random = new Random(seed, 'steps');
      const draw = drawer(rules, random);
      for (let [n, state] = [1, rules.initial]; ; n++) {
        const ops = Array.from({ length: DRAWS }, () => random.pick(changing));
        const sync = n % SYNC_EVERY === 0 ? pick(rules, state, syncs, draw, false) : undefined;
        const taken =
          sync ?? pick(rules, state, [...ops, ...changing], draw, random.next() < growing);
        if (!taken) return;
        yield taken.step;
        state = taken.after;
      }
    },
    extras: ({ seed }) => ({
      afterRecovery: [...changing, ...changing, ...syncs].map(
        drawer(rules, new Random(seed, 'after recovery')),
      ),
    }),
  };
}

type Draw = (op: string) => Step;

function drawer(rules: Rules, random: Random): Draw {
  const spare = new Map<string, unknown[]>();
  return (op) => {
    const { input } = rules.operation(op);
    if (!input) return { op };
    let inputs = spare.get(op) ?? [];
    if (inputs.length === 0) {
      const seed = random.below(2 ** 31);
      spare.set(op, (inputs = fc.sample(input, { seed, numRuns: INPUTS_AT_ONCE, unbiased: true })));
    }
    return { op, input: dataIn(answerOf(inputs.pop()), `The input of ${op}`) };
  };
}

/** The first of `ops` that does what is wanted, or else one that changes the state, or else one that is allowed. */
function pick(
  rules: Rules,
  state: ModelState,
  ops: readonly string[],
  draw: Draw,
  mustGrow: boolean,
): { step: Step; after: ModelState } | undefined {
  let best: { step: Step; after: ModelState } | undefined;
  for (const op of ops) {
    const step = draw(op);
    const after = rules.next(state, step);
    if (!after) continue;
    if (mustGrow ? after.size > state.size : after.id !== state.id) return { step, after };
    if (!best || best.after.id === state.id) best = { step, after };
  }
  return best;
}
