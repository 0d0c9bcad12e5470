/** `corruption`: damages the disk as a clean stop leaves it and, for some cases, as a crash does. */
import { type Corruption, sampleCorruption } from '../../../fs-fault/faults/corruption.js';
import { crashPoints, type LifeRecord } from '../../record/journal.js';
import { type Crash, withFault } from '../../record/plan.js';
import { stateAfter } from '../../record/simulation.js';
import { Aims } from '../aims.js';
import type { Explorer, Phase } from '../explorer.js';
import { crashesAt } from './crash-candidates.js';

/** A sample begins at a random one of so many places, so that short runs do not all try the same. */
const STARTS = 30;

export const corruption: Phase = {
  name: 'corruption',
  appliesTo: (faults) => faults.includes('corruption'),

  async explore(explorer, work) {
    const { effort, random, tally } = explorer;
    const points = crashPoints(work);
    explorer.markNotExhaustive();
    // A loss that a crash causes alone, even a waived one, must not be blamed on the corruption.
    const failing = [...tally.cells.values()].filter((cell) => cell.violations + cell.waived > 0);
    const holdsAlone = ({ fault }: Crash): boolean =>
      !failing.some(({ faults }) => faults.includes(fault));

    const aims = await aimsAt(explorer, work);
    const first = random.below(STARTS);
    for (let nth = first; nth < first + effort.corruptions; nth++) {
      const damage = damageAt(explorer, aims, nth);
      if (!damage || !explorer.admitOrLeaveOut({ fault: 'corruption' })) return;
      await explorer.judgeStop(work, { corruption: damage });
      if (random.below(2) === 0) continue;
      const list = crashesAt(explorer, work, random.pick(points), effort.combinedLosses);
      const crash = list[random.below(list.length)];
      if (crash && holdsAlone(crash)) await corruptAfter(explorer, work, crash);
    }
  },
};

async function corruptAfter(explorer: Explorer, work: LifeRecord, crash: Crash): Promise<void> {
  const { faults } = stateAfter(work, { crash });
  // The crash alone must be seen to hold here, since only a sample of its outcomes has been.
  await explorer.judgeStop(work, { crash });
  if (explorer.runner.isExplained(withFault(faults, 'corruption'))) return;
  const aims = await aimsAt(explorer, work, crash);
  const damage = damageAt(explorer, aims, explorer.random.below(STARTS));
  if (damage) await explorer.judgeStop(work, { crash, corruption: damage });
}

/** Recovers from a stop with no damage, to see what recovery reads. */
async function aimsAt(explorer: Explorer, work: LifeRecord, crash?: Crash): Promise<Aims> {
  const { runner, random, run } = explorer;
  const state = stateAfter(work, { crash });
  // The reads of a real process are not traced.
  const recovery = run.subject.native ? undefined : await runner.live(state, { stage: 'recover' });
  return new Aims(state.disk.tree, work, crash?.point ?? Infinity, recovery, random);
}

/** Gives `undefined` if no file has a byte. */
function damageAt({ random }: Explorer, aims: Aims, nth: number): Corruption | undefined {
  const targets = aims.targets(nth);
  return targets.length > 0 ? sampleCorruption(targets, nth, random.below) : undefined;
}
