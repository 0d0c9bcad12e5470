/**
 * The run of a long workload. Crashes come from its record, and cost the same anywhere in it. An
 * error or another order takes a life of its own, so those are spent where something new happened,
 * and start from the disk and the model just before.
 */
import type { FaultSet } from '../record/plan.js';
import { depthOf, type LongWorkload } from '../record/long-workload.js';
import type { Case } from '../record/simulation.js';
import { type Baseline, recordBaseline, runPhases } from './baseline.js';
import type { ExploreOptions, Phase } from './explorer.js';
import { grow, type Grown } from './growth.js';
import { Likeness, type Stretch } from './likeness.js';
import { resumption } from './phases/combinations.js';
import { corruption } from './phases/corruption.js';
import { crashes, crashesByKind } from './phases/crashes.js';
import { ERROR_FAULTS, errorSweep } from './phases/errors.js';
import type { Runner } from './runner.js';
import type { Slice } from './slice.js';

/** These are in steps of a usual phase: for the longest recording, and for each landmark. */
const GROWTH_PHASES = 8;
const CRASH_PHASES = 2;
const NEAR_PHASES = 0.25;
const FAR_PHASES = 4;

const MOST_LANDMARKS = 3;
/** So many writes on either side of a landmark belong to it. */
const MARGIN = 2;

/** `phases` are those of a short workload. Gives a runner for each workload that was explored. */
export async function exploreLong(
  given: Case<LongWorkload>,
  phases: readonly Phase[],
  options: ExploreOptions,
  slice: Slice,
): Promise<Runner[]> {
  const { effort } = options;
  const spending = (times: number, faults = options.faults): ExploreOptions => ({
    ...options,
    faults,
    effort: { ...effort, phaseSteps: times * effort.phaseSteps },
  });
  const grown = await grow(given, GROWTH_PHASES * effort.phaseSteps, slice.part(1 / 2));
  grown.runner.tally.depth = depthOf(grown.run.workload);
  const landmarks = landmarksAmong(grown.news);
  await runPhases(
    grown,
    [crashesByKind((1 + CRASH_PHASES * landmarks.length) / NEAR_PHASES), corruption, resumption],
    spending(NEAR_PHASES),
    slice.part(landmarks.length > 0 ? 2 / 3 : 1),
  );

  const runners = [grown.runner];
  for (const [done, landmark] of landmarks.entries()) {
    const faults = stillOpen(options.faults, runners);
    const { tally } = grown.runner;
    if (faults.length === 0 || options.shouldStop?.(tally) || slice.isOver()) break;
    const part = slice.part(1 / (landmarks.length - done));
    const near = await around(grown, landmark, landmark.writes - MARGIN);
    runners.push(near.runner);
    if (!near.work) continue;
    if (new Likeness(near.work).stretches.some(({ outline }) => outline === landmark.outline)) {
      const unowed = phases.map((phase) =>
        phase === crashes ? crashesByKind(1 / NEAR_PHASES) : phase,
      );
      await runPhases(near, unowed, spending(NEAR_PHASES, faults), part);
    } else if (ERROR_FAULTS.some((fault) => faults.includes(fault))) {
      // A restart has put the landmark off, so each error must wait for all the writes before it.
      const far = await around(grown, landmark);
      const sweeps = ERROR_FAULTS.map((fault) => errorSweep(fault, landmark.start));
      runners.push(far.runner);
      await runPhases(far, sweeps, spending(FAR_PHASES, faults), part);
    }
  }
  return runners;
}

/** Work in the background is news in many writes in a row. The most that is new stands for them all. */
function landmarksAmong(news: readonly Stretch[]): Stretch[] {
  const landmarks: Stretch[] = [];
  for (const one of news.toSorted((a, b) => b.newActs - a.newActs)) {
    const isApart = landmarks.every(({ writes }) => Math.abs(writes - one.writes) > MARGIN);
    if (isApart && landmarks.length < MOST_LANDMARKS) landmarks.push(one);
  }
  return landmarks;
}

/** Records the workload up to just past a landmark. */
function around({ run }: Grown, { writes }: Stretch, settled?: number): Promise<Baseline> {
  const operations = writes + 1 + MARGIN;
  return recordBaseline({ ...run, workload: { ...run.workload, operations, settled } });
}

/** The faults that have not been seen to fail alone. */
function stillOpen(faults: FaultSet, runners: readonly Runner[]): FaultSet {
  const violated = runners.flatMap((runner) => runner.violated);
  return faults.filter((fault) => !violated.some((set) => set.every((one) => one === fault)));
}
