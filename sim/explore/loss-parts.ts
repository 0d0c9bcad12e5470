/**
 * A power loss that takes much can break a store in several ways at once, and shrinking keeps only one.
 * A real process is often too slow for cures to uncover the others. So the first such losses with each
 * symptom are tried again, one file at a time.
 */
import { isAboutBytes } from '../../fs-fault/faults/choices.js';
import { groupBy } from '../base/group-by.js';
import { symptomOf } from '../base/symptom.js';
import type { Plan, Stop } from '../record/plan.js';
import type { Mismatch } from '../record/subject.js';

const TIMES_PER_SYMPTOM = 2;
const MOST_FILES = 6;

export class LossParts {
  readonly #symptoms = new WeakMap<Stop, string>();
  readonly #times = new Map<string, number>();

  noteFailure(plan: Plan, mismatch: Mismatch): void {
    const stop = plan.at(-2)?.stop;
    if (stop) this.#symptoms.set(stop, symptomOf(mismatch));
  }

  /** For a power loss that has failed, those that take the bytes of only one of its files. */
  of(stop: Stop): Stop[] {
    const [{ crash }, symptom] = [stop, this.#symptoms.get(stop)];
    if (crash?.fault !== 'power-loss' || symptom === undefined) return [];
    const files = groupBy(
      crash.lost.filter(({ question }) => isAboutBytes(question)),
      ({ question }) => String(question.place[0]),
    ).filter(({ length }) => length < crash.lost.length);
    const times = this.#times.get(symptom) ?? 0;
    if (files.length === 0 || times >= TIMES_PER_SYMPTOM) return [];
    this.#times.set(symptom, times + 1);
    return files.slice(-MOST_FILES).map((lost) => ({ crash: { ...crash, lost } }));
  }
}
