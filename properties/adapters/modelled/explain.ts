/** Finds the invariants that a wrong answer of a modelled store breaks, and the calls that seem lost. */
import { listOf } from '../../../sim/base/difference.js';
import type { Mismatch } from '../../../sim/record/subject.js';
import { lostCalls } from '../../model/lost-calls.js';
import type { Knowledge, ModelCall } from './knowledge.js';
import type { ModelState } from './rules.js';

export interface WrongAnswer {
  readonly mismatch: Mismatch;
  /** Whether a store in this state would have given the answer. */
  matches(state: ModelState): boolean;
  /** The call that gave the answer. Left out, `read` did. */
  readonly by?: ModelCall;
}

/** Gives the invariants that are `broken`, and the mismatch as it is `told`, with the lost calls. */
export function explain(
  known: Knowledge,
  wrong: WrongAnswer,
): { broken: string[]; told: Mismatch } {
  const { rules } = known;
  const { mismatch, matches, by } = wrong;
  const rounds = known.rounds.toArray().map((calls) => calls.filter((call) => call !== by));
  const isSettled = ({ serial }: ModelCall): boolean => serial <= known.settled;
  const acknowledged = new Set(known.acknowledged);
  const costOf = (call: ModelCall): number =>
    acknowledged.has(call.serial) ? (isSettled(call) ? 1000 : 1) : 0;
  const history = { initial: rules.initial, rounds, next: rules.next };
  const { lost = [], isExhaustive } = lostCalls(history, costOf, matches);
  if (lost.length === 0) {
    // Where a loss could not be ruled out, a store that is allowed losses gets the benefit of the doubt.
    const mayLose = rules.model.waive?.some((one) => one.split('/')[0] === 'durability');
    return { broken: [mayLose && !isExhaustive ? 'durability' : 'atomicity'], told: mismatch };
  }
  const named = listOf(lost.map(rules.describe), 'and');
  const told = { ...mismatch, found: `${mismatch.found}, as if ${named} had not happened` };
  if (lost.some(isSettled)) return { broken: ['durability', 'settled-data'], told };
  const isAfterRecovery = lost.every(({ serial }) => serial === known.afterRecovery);
  return { broken: [isAfterRecovery ? 'recovery' : 'durability'], told };
}
