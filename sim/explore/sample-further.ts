/** A subject with one workload has no further runs to spend its time on, so its one run goes deeper. */
import { type Baseline, runPhases } from './baseline.js';
import type { Effort, ExploreOptions, Phase } from './explorer.js';
import type { Breadth } from './outcomes.js';
import type { Slice } from './slice.js';

const GROWTH = 2;
/** A point's outcomes are listed before any is tried, so a longer list would overrun the deadline. */
const WIDEST: Breadth = { enumerate: 1024, sample: 96 };

/** Repeats the phases with new and larger samples. The runner judges no state twice, so the counts add up. */
export async function sampleFurther(
  baseline: Baseline,
  phases: readonly Phase[],
  options: ExploreOptions,
  slice: Slice,
): Promise<void> {
  const { tally } = baseline.runner;
  const { enumeratedPoints, sampledPoints } = tally;
  tally.hadTimeToSpare = !options.shouldStop?.(tally) && !slice.isOver();
  let { effort } = options;
  let { unvisitedPoints } = tally;
  for (let round = 1, isFruitful = true; isFruitful; round++) {
    if (tally.exhaustive || tally.hasViolations || options.shouldStop?.(tally)) break;
    const { crashStates } = tally;
    const wasWidest = effort.losses.enumerate === WIDEST.enumerate;
    effort = grown(effort);
    const reseeded = phases.map((phase) => ({ ...phase, name: `${phase.name} ${round}` }));
    Object.assign(tally, { exhaustive: true, unvisitedPoints: 0 });
    await runPhases(baseline, reseeded, { ...options, effort }, slice);
    unvisitedPoints = Math.min(unvisitedPoints, tally.unvisitedPoints);
    isFruitful = tally.crashStates > crashStates || !wasWidest;
  }
  // Each round visits the same points.
  Object.assign(tally, { enumeratedPoints, sampledPoints, unvisitedPoints });
}

function grown(effort: Effort): Effort {
  const wider = ({ enumerate, sample }: Breadth): Breadth => ({
    enumerate: Math.min(WIDEST.enumerate, enumerate * GROWTH),
    sample: Math.min(WIDEST.sample, sample * GROWTH),
  });
  const { losses, combinedLosses, phaseSteps } = effort;
  return {
    ...effort,
    losses: wider(losses),
    combinedLosses: wider(combinedLosses),
    phaseSteps: phaseSteps * GROWTH,
  };
}
