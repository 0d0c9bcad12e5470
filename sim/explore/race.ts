/**
 * A subject that fails with no fault is broken, unless it has only lost a race with itself. The
 * difference shows by experiment: a race can be won, in some other order of the same calls.
 */
import { type Choose, Interview } from '../../fs-fault/faults/choices.js';
import { Random } from '../base/random.js';
import type { State } from '../record/journal.js';
import { type Case, stateAfter } from '../record/simulation.js';
import { randomSchedule } from './outcomes.js';
import { Runner } from './runner.js';

/** Gives a runner that has the violation under `overlap`, if one order fails and another holds. */
export async function blameRace(
  run: Case,
  start: State,
  orders: number,
): Promise<Runner | undefined> {
  const runner = new Runner(run);
  const random = new Random(run.seed, 'race');
  // The default order, then one in which each piece of work runs to its end before the next.
  const first: Choose[] = [() => 0, (_, count) => count - 1];
  let hasHeld = false;
  for (let tried = 0; tried < orders; tried++) {
    const interview = new Interview(first[tried] ?? randomSchedule(random));
    const record = await runner.liveOverlapped(
      start,
      { stage: 'work', sequential: true },
      interview,
    );
    if (!record.end.faults.includes('overlap') || record.spun) return undefined;
    if ((await runner.accept(record)) && (await runner.reopen(stateAfter(record, {}))))
      hasHeld = true;
    if (hasHeld && runner.tally.hasViolations) return runner;
  }
  return undefined;
}
