/** `overlap`: the workload is lived again in each order of its calls, or in a sample of the orders. */
import { answering, type Choose, Interview } from '../../../fs-fault/faults/choices.js';
import type { Phase } from '../explorer.js';
import { randomSchedule } from '../outcomes.js';

export const overlap: Phase = {
  name: 'overlap',
  appliesTo: (faults) => faults.includes('overlap'),

  async explore(explorer, { start }) {
    const { schedules } = explorer.effort;
    let choose: Choose = () => 0;
    let isEnumerating = true;
    for (let tried = 0; tried < schedules; tried++) {
      if (!explorer.admitOrLeaveOut({ fault: 'overlap', isOwed: tried === 0 })) return;
      const interview = new Interview(choose, ['turn']);
      const record = await explorer.runner.liveOverlapped(start, { stage: 'work' }, interview);
      // With only one possible order, to crash this life would repeat the plain workload's crashes.
      await explorer.judgeDisturbed(record, { crashLater: interview.asked.length > 0 });
      if (!record.end.faults.includes('overlap')) {
        explorer.tally.idle.add('overlap');
        // The driver may have left operations apart, but a script has started all that it ever will.
        explorer.tally.hasOneOrder = record.madeAsyncCall && !explorer.run.subject.delays;
      }

      const orders = interview.asked.reduce((product, { count }) => product * count, 1);
      isEnumerating &&= orders <= schedules;
      if (isEnumerating) {
        const next = interview.next();
        if (!next) return;
        choose = answering(next);
      } else {
        choose = randomSchedule(explorer.random);
      }
    }
    explorer.markNotExhaustive();
  },
};
