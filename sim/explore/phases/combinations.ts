/** One fault after another. These phases start from what the earlier phases saw to hold. */
import { Interview } from '../../../fs-fault/faults/choices.js';
import type { LifeRecord, State } from '../../record/journal.js';
import type { LifePlan } from '../../record/plan.js';
import type { Explorer, Phase } from '../explorer.js';
import { randomSchedule } from '../outcomes.js';
import { crashEverywhere } from './crashes.js';
import { strikeOnce } from './errors.js';

/** Of so many resumed lives, one has its operations overlap. */
const OVERLAP_ONE_IN = 4;
/** So many recoveries are crashed for each time that the work after one is. */
const RECOVERIES_PER_WORK = 2;

/** Crashes the lives that met an error or overlapped, and adds an error to those that overlapped. */
export const combinations: Phase = {
  name: 'combinations',
  appliesTo: () => true,

  async explore(explorer) {
    const { disturbed, effort } = explorer;
    while (!disturbed.isEmpty && explorer.admitOrLeaveOut()) {
      const record = disturbed.take();
      if (record.plan.schedule && !record.plan.error) await strikeOnce(explorer, record);
      await crashEverywhere(explorer, record, effort.combinedLosses);
    }
  },
};

/** Overlaps the work that follows a fault, on more states than there is time to crash again. */
export const overlapAfterFault: Phase = {
  name: 'overlap after a fault',
  appliesTo: (faults, subject) => subject.resumes && faults.includes('overlap'),

  async explore(explorer) {
    const { effort, random, recovered, runner } = explorer;
    const isFit = ({ faults }: State): boolean =>
      faults.length === 1 && faults[0] !== 'overlap' && explorer.isWorthAdding('overlap', faults);
    for (const state of random.shuffle(recovered.items.filter(isFit)).slice(0, effort.schedules)) {
      if (!explorer.admitOrLeaveOut()) return;
      const interview = new Interview(randomSchedule(random));
      const record = await runner.liveOverlapped(state, { stage: 'resume' }, interview);
      if (interview.asked.length === 0) return;
      await explorer.judgeDisturbed(record, { crashLater: false });
    }
  },
};

/**
 * Crashes recovery itself, and the work that follows a recovery. States differ most in their
 * recoveries, and those have few crash points, so more of them are crashed than of the work.
 */
export const resumption: Phase = {
  name: 'resumption',
  appliesTo: (_, subject) => subject.resumes,

  async explore(explorer) {
    const { effort, recovered } = explorer;
    const unfinished: LifeRecord[] = [];
    for (let turn = 1; !recovered.isEmpty || unfinished.length > 0; turn++) {
      if (!explorer.admitOrLeaveOut()) return;
      const isTurnOfWork = recovered.isEmpty || turn % (RECOVERIES_PER_WORK + 1) === 0;
      const older = isTurnOfWork ? unfinished.shift() : undefined;
      if (older) {
        await crashEverywhere(explorer, older, effort.combinedLosses, { from: workBegins(older) });
        continue;
      }
      const record = await resume(explorer, recovered.take());
      if (!record) continue;
      unfinished.push(record);
      await strikeOnce(explorer, record);
      await crashEverywhere(explorer, record, effort.combinedLosses, {
        before: workBegins(record),
      });
    }
  },
};

/** Lets a subject go on working on a state, and restarts it after that. Gives the life if it held. */
async function resume(explorer: Explorer, state: State): Promise<LifeRecord | undefined> {
  const { random, runner } = explorer;
  const plan: LifePlan = { stage: 'resume' };
  const overlaps =
    explorer.isWorthAdding('overlap', state.faults) && random.below(OVERLAP_ONE_IN) === 0;
  const record = overlaps
    ? await runner.liveOverlapped(state, plan, new Interview(randomSchedule(random)))
    : await runner.live(state, plan);
  if (!(await runner.accept(record))) return undefined;
  if (!overlaps) explorer.resumed.push(record);
  await explorer.judgeStop(record, {});
  return record;
}

/** The first point at which a life has begun a write of its workload. */
function workBegins({ journal }: LifeRecord): number {
  const first = journal.findIndex(({ event }) => event.kind === 'invoke' && !event.operation.quiet);
  return first < 0 ? Infinity : first + 1;
}
