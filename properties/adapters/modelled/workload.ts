/** Workloads made of a model's own operations. Each is walked through the model, so that `when` holds. */
import fc from 'fast-check';
import { z } from 'zod';
import { inTurn, upTo, usually, weighted } from '../../../sim/base/arbitraries.js';
import { InconclusiveError } from '../../../sim/base/inconclusive.js';
import { load, type Saved } from '../../../sim/base/saved-data.js';
import { sampling } from '../../../sim/record/workloads.js';
import { join, joined } from '../../model/overlap.js';
import { stagesOf } from '../../model/script.js';
import type { Rules } from './rules.js';
import { answerOf, dataIn } from './store.js';

/** How many workloads of a kind are tried, to see whether that kind ever changes the state. */
const TRIALS = 50;
/** How many inputs are drawn for a step that `when` may rule out. */
const SPARE_INPUTS = 5;

const step = z.strictObject({ op: z.string(), input: z.custom<Saved>().optional(), join });
const stages = stagesOf(step);
/** Of the steps `afterRecovery`, a recovered store is given the first that changes its state. */
const workload = z.strictObject({ ...stages, afterRecovery: stages.work });

export type Step = z.infer<typeof step>;
export type Workload = z.infer<typeof workload>;
type Steps = fc.Arbitrary<Draft[]>;

/** A step before the walk has picked its input. */
interface Draft extends Omit<Step, 'input'> {
  /** The step takes the first of these that `when` allows. */
  readonly inputs?: readonly Saved[];
  /** It prefers the last input from the same generator, so that calls meet on one key. */
  readonly again?: boolean;
}

export function parseWorkload(rules: Rules, data: unknown): Workload {
  const parsed = workload.parse(data);
  for (const { op, input = null } of Object.values(parsed).flat()) {
    rules.operation(op);
    load(input);
  }
  return parsed;
}

export function workloads(rules: Rules): fc.Arbitrary<Workload>[] {
  const names = Object.keys(rules.model.operations);
  const changing = names.filter((name) => rules.operation(name).apply);
  const stepOf = (op: string): fc.Arbitrary<Draft> => draftOf(rules, op);
  const oneOf = (some: string[]): fc.Arbitrary<Draft> =>
    fc.oneof({ withCrossShrink: true }, ...some.map(stepOf));
  const inOrder = (some: string[]): Steps => inTurn(...some.map((op) => usually(stepOf(op))));
  const times = (count: number, one: fc.Arbitrary<Draft>): Steps =>
    inTurn(...Array.from({ length: count }, () => usually(one)));

  const [change, any] = [oneOf(changing), joined(oneOf([...changing, ...names]))];
  const none = fc.constant<Draft[]>([]);
  // Each operation once, those that change the state first.
  const tour = inOrder([...changing, ...names.filter((name) => !changing.includes(name))]);
  const shuffled = fc.shuffledSubarray(names, { minLength: names.length }).chain(inOrder);
  const few = inTurn(usually(stepOf(changing[0]!)), inOrder(changing), upTo(change, 2));
  // Only some of the operations: without a removal a store grows, and without an addition it drains.
  const swarm = (count: number): Steps =>
    fc.subarray(changing, { minLength: 1 }).chain((some) => times(count, oneOf(some)));
  const racer = joined(change).map((one): Draft => ({ ...one, join: one.join ?? 'with' }));
  const race = inTurn(usually(change), usually(racer), upTo(any, 1));
  const syncs = names.filter((name) => rules.isDurable(name));
  const isBuffered = changing.some((name) => !rules.isDurable(name));
  const sync = isBuffered && syncs.length > 0 ? usually(oneOf(syncs)) : none;

  const shapes: [setup: Steps, work: Steps][] = [
    [none, inTurn(tour, upTo(any, 1))],
    [few, inTurn(race, sync)],
    [few, inTurn(shuffled, upTo(any, 2))],
    [none, inTurn(times(3, change), sync, upTo(any, 3))],
    [swarm(12), inTurn(race, sync, upTo(any, 2))],
    [few, inTurn(swarm(4), sync, upTo(any, 2))],
    [none, inTurn(usually(change), times(7, any))],
    [few, inTurn(times(2, any), sync, race)],
  ];
  const kinds = [...shapes, ...shapes].map(([setup, work], n) =>
    fc
      // Shrinking goes in this order, so that a failure moves to the earliest life that can have it.
      .record({
        afterRecovery: inTurn(inOrder([...changing, ...changing]), sync),
        resume: inTurn(n % 2 === 1 || (rules.model.processes ?? 1) > 1 ? race : upTo(any, 2), sync),
        work,
        setup: inTurn(setup, sync),
      })
      .map((draft) => walk(rules, draft)),
  );
  // A workload that leaves nothing has nothing to lose, and a filter that nothing passes never ends.
  const useful = kinds.filter(everChanges);
  if (useful.length > 0) {
    return useful.map((kind) => kind.filter(({ changes }) => changes).map((one) => one.workload));
  }
  throw new InconclusiveError(
    'No operation of the model ever changes its state, so there is nothing to lose.',
    'See that `apply` returns a new state, and that some `when` holds for `initial`.',
  );
}

function everChanges(kind: fc.Arbitrary<Walked>): boolean {
  for (let seed = 0; seed < TRIALS; seed++) {
    if (fc.sample(kind, sampling(seed))[0]?.changes) return true;
  }
  return false;
}

function draftOf(rules: Rules, op: string): fc.Arbitrary<Draft> {
  const { input, when } = rules.operation(op);
  if (!input) return fc.constant({ op });
  const saved = input.map((value) => dataIn(answerOf(value), `The input of ${op}`));
  const inputs = fc.tuple(...Array.from({ length: when ? SPARE_INPUTS : 1 }, () => saved));
  return fc.record({ op: fc.constant(op), inputs, again: weighted([false, true], [3, 1]) });
}

type Taken = { one: Step; isAllowed: boolean; changes: boolean };
type Walked = { workload: Workload; changes: boolean };

/** Picks inputs that `when` allows. `changes` says whether the work changes the state, and leaves some. */
function walk(rules: Rules, draft: Record<keyof Workload, Draft[]>): Walked {
  const lastInputs = new Map<unknown, Saved>();
  let state = rules.initial;

  function take({ inputs, again, ...rest }: Draft): Taken {
    const generator = rules.operation(rest.op).input;
    const last = again ? lastInputs.get(generator) : undefined;
    const choices: Step[] = inputs?.map((input) => ({ ...rest, input })) ?? [rest];
    if (last !== undefined) choices.unshift({ ...rest, input: last });
    const one = choices.find((choice) => rules.next(state, choice)) ?? choices[0]!;
    if (one.input !== undefined) lastInputs.set(generator, one.input);
    const [before, after] = [state, rules.next(state, one)];
    state = after ?? before;
    return { one, isAllowed: after !== undefined, changes: state.id !== before.id };
  }

  const setup = draft.setup.map(take);
  const work = draft.work.map(take);
  const changes = work.some((taken) => taken.changes) && state.id !== rules.initial.id;
  const allowed = (taken: Taken[]): Step[] =>
    taken.flatMap(({ one, isAllowed }) => (isAllowed ? [one] : []));
  // What follows a crash meets another state than the walk's, so there `when` is asked at the time.
  const all = (drafts: Draft[]): Step[] => drafts.map((one) => take(one).one);
  const later = { resume: all(draft.resume), afterRecovery: all(draft.afterRecovery) };
  return { workload: { setup: allowed(setup), work: allowed(work), ...later }, changes };
}
