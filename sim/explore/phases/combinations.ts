/** One fault after another. These phases start from what the earlier phases saw to hold. */
import { Interview } from '../../../fs-fault/faults/choices.js';
import type { State } from '../../record/journal.js';
import type { LifePlan } from '../../record/plan.js';
import type { Phase } from '../explorer.js';
import { randomSchedule } from '../outcomes.js';
import { crashEverywhere } from './crashes.js';
import { strikeOnce } from './errors.js';

/** Of so many resumed lives, one has its operations overlap. */
const OVERLAP_ONE_IN = 4;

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

/** Crashes recovery itself, and the work that follows a recovery. */
export const resumption: Phase = {
  name: 'resumption',
  appliesTo: (_, subject) => subject.resumes,

  async explore(explorer) {
    const { effort, random, recovered, runner } = explorer;
    const plan: LifePlan = { stage: 'resume' };
    while (!recovered.isEmpty && explorer.admitOrLeaveOut()) {
      const state = recovered.take();
      const overlaps =
        explorer.isWorthAdding('overlap', state.faults) && random.below(OVERLAP_ONE_IN) === 0;
      const record = overlaps
        ? await runner.liveOverlapped(state, plan, new Interview(randomSchedule(random)))
        : await runner.live(state, plan);
      if (!(await runner.accept(record))) continue;
      if (!overlaps) explorer.resumed.push(record);
      await explorer.judgeStop(record, {});
      await strikeOnce(explorer, record);
      await crashEverywhere(explorer, record, effort.combinedLosses);
    }
  },
};
