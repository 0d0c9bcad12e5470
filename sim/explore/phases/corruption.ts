/** `corruption`: damages the disk as a clean stop leaves it and, for some cases, as a crash does. */
import { sampleCorruptions } from '../../../fs-fault/faults/corruption.js';
import { crashPoints, type LifeRecord } from '../../record/journal.js';
import { type Crash, withFault } from '../../record/plan.js';
import { stateAfter } from '../../record/simulation.js';
import type { Explorer, Phase } from '../explorer.js';
import { crashesAt } from './crashes.js';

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

    for (const damage of sampleCorruptions(work.end.disk.tree, effort.corruptions, random.below)) {
      if (!explorer.admitOrLeaveOut({ fault: 'corruption' })) return;
      await explorer.judgeStop(work, { corruption: damage });
      const crashes = crashesAt(explorer, work, random.pick(points), effort.combinedLosses);
      const crash = crashes[random.below(crashes.length)];
      const alsoAfterCrash = random.below(2) === 1;
      if (alsoAfterCrash && crash && holdsAlone(crash)) await corruptAfter(explorer, work, crash);
    }
  },
};

async function corruptAfter(explorer: Explorer, work: LifeRecord, crash: Crash): Promise<void> {
  const crashed = stateAfter(work, { crash });
  const [damage] = sampleCorruptions(crashed.disk.tree, 1, explorer.random.below);
  // The crash alone must be seen to hold here, since only a sample of its outcomes has been.
  await explorer.judgeStop(work, { crash });
  if (damage && !explorer.runner.isExplained(withFault(crashed.faults, 'corruption'))) {
    await explorer.judgeStop(work, { crash, corruption: damage });
  }
}
