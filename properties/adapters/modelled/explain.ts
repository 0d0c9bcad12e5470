/** Puts a wrong answer of a modelled store into words, and finds the invariants that it breaks. */
import { count } from '../../../sim/base/describe.js';
import { difference, show } from '../../../sim/base/difference.js';
import type { Mismatch } from '../../../sim/record/subject.js';
import { lostCalls } from '../../model/lost-calls.js';
import type { Knowledge, ModelCall } from './knowledge.js';
import type { ModelState } from './rules.js';

const MAX_TOLD = 3;
/** Longer alternatives than this are told by the part in which they differ. */
const MAX_SHOWN = 160;

export interface WrongAnswer {
  readonly mismatch: Mismatch;
  /** Whether a store in this state would have given the answer. */
  matches(state: ModelState): boolean;
  /** The call that gave the answer. Left out, `read` did. */
  readonly by?: ModelCall;
}

/** The invariants that the answer breaks, and its mismatch with the operations that seem lost. */
export function explain(
  known: Knowledge,
  wrong: WrongAnswer,
): { broken: string[]; told: Mismatch } {
  const { rules } = known;
  const { mismatch, matches, by } = wrong;
  const rounds = known.rounds.map((calls) => calls.filter((call) => call !== by));
  const isSettled = ({ serial }: ModelCall): boolean => serial <= known.settled;
  const costOf = (call: ModelCall): number =>
    known.acknowledged.includes(call.serial) ? (isSettled(call) ? 1000 : 1) : 0;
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

export function mismatchOf(what: string, allowed: readonly unknown[], found: unknown): Mismatch {
  const options = [...new Set(allowed.map(show))];
  const whole = { expected: listOf(options, 'or'), found: show(found) };
  const isClear = whole.expected.length <= MAX_SHOWN && !options.includes(whole.found);
  if (isClear) return { ...whole, expected: `${what} to give ${whole.expected}` };
  const part = difference(`the answer of ${what}`, allowed[0], found) ?? whole;
  const others =
    allowed.length > 1 ? `, or one of ${count(allowed.length - 1, 'other answer')}` : '';
  return { ...part, expected: part.expected + others };
}

function listOf(items: readonly string[], word: 'and' | 'or'): string {
  const more = items.length > MAX_TOLD ? [`${items.length - MAX_TOLD} more`] : [];
  return [...items.slice(0, MAX_TOLD), ...more].join(` ${word} `);
}
