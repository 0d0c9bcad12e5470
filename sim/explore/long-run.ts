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
import { likenessOf, type Stretch } from './likeness.js';
import { resumption } from './phases/combinations.js';
import { corruption } from './phases/corruption.js';
import { crashes, crashesAround } from './phases/crashes.js';
import { ERROR_FAULTS, errorSweepOf } from './phases/errors.js';
import type { Runner } from './runner.js';
import type { Slice } from './slice.js';

/** In steps of a usual phase: what the longest recording may cost, and what any phase after it may. */
const GROWTH_PHASES = 8;
const LATER_PHASES = 0.25;
/** So many times that goes to crashes, and to each sweep of errors at a landmark. */
const CRASH_WEIGHT = 4;
const ERROR_WEIGHT = 8;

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
  const spending = (faults: FaultSet): ExploreOptions => ({
    ...options,
    faults,
    effort: { ...effort, phaseSteps: LATER_PHASES * effort.phaseSteps },
  });
  const grown = await grow(given, GROWTH_PHASES * effort.phaseSteps, slice.part(1 / 2));
  grown.runner.tally.depth = depthOf(grown.run.workload);
  const landmarks = landmarksAmong(grown.news);
  await runPhases(
    grown,
    [crashesAround(landmarks, CRASH_WEIGHT * (1 + landmarks.length)), corruption, resumption],
    spending(options.faults),
    slice.part(2 / 3),
  );

  const runners = [grown.runner];
  const places = landmarks.length > 0 ? landmarks : ordinaryWrite(grown, given.workload);
  for (const [done, landmark] of places.entries()) {
    const faults = stillOpen(options.faults, runners);
    const { tally } = grown.runner;
    if (faults.length === 0 || options.shouldStop?.(tally) || slice.isOver()) break;
    const part = slice.part(1 / (places.length - done));
    const near = await around(grown, landmark, Math.max(0, landmark.writes - MARGIN) || undefined);
    runners.push(near.runner);
    if (!near.work) continue;
    const again = likenessOf(near.work).stretches.find(
      ({ outline }) => outline === landmark.outline,
    );
    if (again) {
      const others = phases.filter(
        ({ name }) => name !== crashes.name && !ERROR_FAULTS.some((fault) => fault === name),
      );
      await runPhases(near, [...errorSweepsOf(again), ...others], spending(faults), part);
    } else if (ERROR_FAULTS.some((fault) => faults.includes(fault))) {
      // A restart has put the landmark off, so each error must wait for all the writes before it.
      const far = await around(grown, landmark);
      runners.push(far.runner);
      await runPhases(far, errorSweepsOf(landmark, 2), spending(faults), part);
    }
  }
  return runners;
}

function errorSweepsOf(stretch: Stretch, times = 1): Phase[] {
  return ERROR_FAULTS.map((fault) => errorSweepOf(fault, stretch, times * ERROR_WEIGHT));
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

/**
 * With no landmark, one write stands for all, so that each fault is tried in this run too. It is the
 * last if the user chose the length, and otherwise an early one, which costs little.
 */
function ordinaryWrite({ work }: Grown, { operations }: LongWorkload): Stretch[] {
  const writes = work ? likenessOf(work).stretches.filter(({ isWrite }) => isWrite) : [];
  return writes.slice(0, operations ?? 2 * MARGIN + 1).slice(-1);
}

/** Records the workload up to just past a landmark. */
function around({ run }: Grown, { writes }: Stretch, settled?: number): Promise<Baseline> {
  const operations = Math.min(writes + 1 + MARGIN, depthOf(run.workload));
  return recordBaseline({ ...run, workload: { ...run.workload, operations, settled } });
}

/** The faults that have not been seen to fail alone. */
function stillOpen(faults: FaultSet, runners: readonly Runner[]): FaultSet {
  const violated = runners.flatMap((runner) => runner.violated);
  return faults.filter((fault) => !violated.some((set) => set.every((one) => one === fault)));
}
