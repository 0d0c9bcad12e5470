/**
 * `overlap`, by timing: one operation starts late, at each moment of the work that is pending. That
 * work may be another operation, a save that waits for a timer, or a compaction in the background.
 */
import { type Choose, Interview, type Question } from '../../../fs-fault/faults/choices.js';
import type { State } from '../../record/journal.js';
import type { Explorer, Phase } from '../explorer.js';
import { randomSchedule } from '../outcomes.js';
import { Pool } from '../pool.js';

/** Most pending work is over by then. Later moments may be mere ticks of an interval, so they share one turn. */
const EARLY_TURNS = 16;

export const delays: Phase = {
  name: 'delays',
  appliesTo: (faults, subject) => faults.includes('overlap') && subject.delays === true,

  async explore(explorer, { start }) {
    const { effort, random } = explorer;
    if (!explorer.admitOrLeaveOut()) return;
    // With every caller as slow as can be, the scheduler asks about each moment that there is.
    const scout = await tryOrder(explorer, start, ({ topic }) => Number(topic === 'delay'));
    const moments = new Pool<Question & { topic: 'start' }>(random);
    for (const { question } of random.shuffle(scout.asked)) {
      if (question.topic !== 'start') continue;
      const [nth, turns] = question.place;
      moments.add(turns < EARLY_TURNS ? String(nth) : 'late', question);
    }

    for (let tried = 0; !moments.isEmpty; tried++) {
      if (tried >= effort.schedules) return explorer.markNotExhaustive();
      if (!explorer.admitOrLeaveOut()) return;
      const [nth, turns] = moments.take().place;
      const order: Choose = random.below(2) === 0 ? () => 0 : randomSchedule(random);
      let hasStarted = false;
      await tryOrder(explorer, start, (question, count) => {
        if (question.topic === 'delay') return Number(question.place[0] === nth);
        if (question.topic === 'start') return Number((hasStarted = question.place[1] === turns));
        return hasStarted ? order(question, count) : 0;
      });
    }
  },
};

async function tryOrder(explorer: Explorer, start: State, choose: Choose): Promise<Interview> {
  const interview = new Interview(choose);
  const record = await explorer.runner.liveOverlapped(start, { stage: 'work' }, interview);
  const hasWaited = interview.asked.some(({ question }) => question.topic === 'start');
  if (hasWaited) await explorer.judgeDisturbed(record);
  return interview;
}
