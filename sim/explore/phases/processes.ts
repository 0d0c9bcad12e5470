/** Several processes on one directory: the orders of their calls, and the death or stall of one of them. */
import { walk } from '../../../fs-fault/disk/tree.js';
import type { State } from '../../record/journal.js';
import type { LifePlan } from '../../record/plan.js';
import { assertRepeats } from '../../record/repeat.js';
import type { Explorer, Phase } from '../explorer.js';
import { type Interleaving, Interleavings, type Lane } from '../interleavings.js';

/** A life of several processes is short to record and cannot be crashed from a journal, so many are needed. */
const WEIGHT = 8;
/** Of the states that a crash left, so many with different names in them are worked on by several processes. */
const MAX_STARTS = 8;
/** The lanes, in the shares in which they are served. */
const TURNS: readonly Lane[] = ['lead', 'switch', 'kill', 'lead', 'switch', 'stall'];

const appliesTo: Phase['appliesTo'] = (_, { processes = 1 }) => processes > 1;

export const processes: Phase = {
  name: 'processes',
  weight: WEIGHT,
  appliesTo,

  async explore(explorer, work) {
    const overlaps = explorer.isWorthAdding('overlap', []);
    const inTurn: LifePlan = { stage: 'work' };
    const roots: LifePlan[] = overlaps ? [{ ...inTurn, schedule: [] }] : [];
    // Where the work is always shared, the processes take turns in it, and each of them can be killed there.
    if (!overlaps || work.passages) roots.push(inTurn);
    await search(
      explorer,
      roots.map((plan) => Interleavings.root(work.start, plan)),
      TURNS,
    );
    // A process that was stopped half way may have left a shared module waiting for it.
    if (explorer.run.isolation.witness !== 'reload')
      assertRepeats(work, await explorer.runner.live(work.start, work.plan), false);
  },
};

/** What a dead process left, above all its lock, is what several may race to clear up. */
export const processesAfterCrash: Phase = {
  name: 'processes after a crash',
  weight: WEIGHT,
  appliesTo: (faults, subject) => appliesTo(faults, subject) && subject.delays === true,

  async explore(explorer) {
    const starts = new Map<string, State>();
    for (const state of explorer.recovered.items) {
      const { plan, faults, disk } = state;
      if (!plan.at(-1)?.stop?.crash || faults.length > 1) continue;
      if (!explorer.isWorthAdding('overlap', faults)) continue;
      const names = walk(disk.tree).map(({ path }) => path.replaceAll(/\d+/g, '#'));
      if (!starts.has(names.join())) starts.set(names.join(), state);
    }
    const plan: LifePlan = { stage: 'resume', schedule: [] };
    const roots = [...starts.values()].map((state) => Interleavings.root(state, plan));
    await search(explorer, roots.slice(0, MAX_STARTS), ['lead', 'lead', 'lead', 'switch']);
  },
};

async function search(
  explorer: Explorer,
  roots: readonly Interleaving[],
  turns: readonly Lane[],
): Promise<void> {
  const { run, runner, effort } = explorer;
  const isWanted = roots.every(({ plan }) => effort.sharedStages?.includes(plan.stage) ?? true);
  if (!isWanted || run.subject.isForOneProcess?.(run.workload)) return;
  const left = new Interleavings(explorer.random, explorer.isWorthAdding('power-loss', []));
  // One failure for each fault is enough, and a lane that has failed would fail again and again.
  let lanes = turns.filter((lane) => lane !== 'kill' || explorer.isWorthAdding('kill', []));

  async function tryOut(one: Interleaving): Promise<boolean> {
    const record = await runner.live(one.start, one.plan);
    const violations = runner.tally.violationCount;
    await runner.accept(record);
    // A read that misses a write may have been stale. Only a restart shows whether the write is lost.
    if (record.ending.kind === 'finished') await explorer.judgeStop(record, {});
    explorer.tally.schedules++;
    if (runner.tally.violationCount > violations) return false;
    left.branch(one, record);
    if (one.plan.schedule) explorer.keepToCrash(record);
    return true;
  }

  for (const root of roots) {
    const fault = root.plan.schedule ? 'overlap' : 'kill';
    // However little time there is, a run for several processes has run several.
    const isFirst = explorer.tally.schedules === 0;
    const isOwed = root.plan.stage === 'work';
    if (isFirst || explorer.admitOrLeaveOut({ fault, isOwed })) await tryOut(root);
  }
  const most = effort.schedules * WEIGHT;
  for (let [turn, tried] = [0, 0]; lanes.some((lane) => left.has(lane)); turn++) {
    const lane = lanes[turn % lanes.length] ?? 'switch';
    if (!left.has(lane)) continue;
    if (tried++ >= most) return explorer.markNotExhaustive();
    if (!explorer.admitOrLeaveOut({ fault: lane === 'kill' ? 'kill' : 'overlap' })) return;
    const one = left.take(lane);
    if (!one || (await tryOut(one))) continue;
    explorer.markNotExhaustive();
    const topics = one.plan.processes?.map(({ question }) => question.topic) ?? [];
    const trouble = topics.find((topic) => topic !== 'switch');
    if (!trouble) return;
    lanes = lanes.filter((other) => other !== trouble);
  }
  if (left.isCutShort) explorer.markNotExhaustive();
}
