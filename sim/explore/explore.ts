/**
 * One run: a workload is recorded once, and then everything that could have gone wrong with it is
 * tried, phase by phase. To add a phase, write a {@link Phase} under `phases/` and list it here.
 */
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { isLong } from '../record/long-workload.js';
import type { Case } from '../record/simulation.js';
import { recordBaseline, runPhases } from './baseline.js';
import type { ExploreOptions, Phase } from './explorer.js';
import { exploreLong } from './long-run.js';
import { branches } from './phases/branches.js';
import { combinations, overlapAfterFault, resumption } from './phases/combinations.js';
import { corruption } from './phases/corruption.js';
import { crashes } from './phases/crashes.js';
import { delays } from './phases/delays.js';
import { errorSweep } from './phases/errors.js';
import { overlap } from './phases/overlap.js';
import { processes, processesAfterCrash } from './phases/processes.js';
import { blameRace } from './race.js';
import type { Runner } from './runner.js';
import { sampleFurther } from './sample-further.js';
import { Slice } from './slice.js';
import { Tally } from './tally.js';

export type { Effort, ExploreOptions } from './explorer.js';

/**
 * Single faults come first, then their combinations, then the work that follows a recovery, then
 * the code that only a particular error opens.
 */
const PHASES: readonly Phase[] = [
  crashes,
  processes,
  processesAfterCrash,
  overlap,
  delays,
  errorSweep('disk-full'),
  errorSweep('io-error'),
  corruption,
  combinations,
  overlapAfterFault,
  resumption,
  branches,
];

export interface Explored {
  readonly tally: Tally;
  readonly digest: string;
  readonly disks: readonly number[];
  /** The run did not fit into its slice of time, so its seed alone does not say what it did. */
  readonly wasCut: boolean;
}

export async function explore(run: Case, options: ExploreOptions): Promise<Explored> {
  const slice = new Slice(options.sliceMs);
  const { workload } = run;
  // Once most of a long workload has settled, what is left of it is short.
  const runners =
    isLong(workload) && !workload.settled
      ? await exploreLong({ ...(run as Case<never>), workload }, PHASES, options, slice)
      : [await exploreShort(run, options, slice)];
  const [tally, digest] = [new Tally(), new Hasher()];
  for (const runner of runners) {
    tally.add(runner.tally);
    digest.addHash(runner.digest);
  }
  const disks = runners.flatMap((runner) => runner.disks);
  return { tally, digest: String(digest), disks, wasCut: slice.wasCut };
}

async function exploreShort(run: Case, options: ExploreOptions, slice: Slice): Promise<Runner> {
  const baseline = await recordBaseline(run, { slice, skipsRepeats: options.effort.skipsRepeats });
  await runPhases(baseline, PHASES, options, slice);
  if (options.fillsTime) await sampleFurther(baseline, PHASES, options, slice);
  const { runner, start, work } = baseline;
  const mayBeRace = start && !work && runner.tally.hasViolations && !runner.tally.spun;
  const raced =
    mayBeRace &&
    options.faults.includes('overlap') &&
    (await blameRace(run, start, options.effort.schedules));
  return raced || runner;
}
