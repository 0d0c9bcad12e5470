/**
 * One run: a workload is recorded once, and then everything that could have gone wrong with it is
 * tried, phase by phase. To add a phase, write a {@link Phase} under `phases/` and list it here.
 */
import { Random } from '../base/random.js';
import type { LifeRecord, State } from '../record/journal.js';
import { assertRepeats } from '../record/repeat.js';
import { type Case, firstState, stateAfter } from '../record/simulation.js';
import { type ExploreOptions, Explorer, type Phase, type Shared } from './explorer.js';
import { branches } from './phases/branches.js';
import { combinations, overlapAfterFault, resumption } from './phases/combinations.js';
import { corruption } from './phases/corruption.js';
import { crashes } from './phases/crashes.js';
import { delays } from './phases/delays.js';
import { errorSweep } from './phases/errors.js';
import { overlap } from './phases/overlap.js';
import { PidTrials } from './pid-trials.js';
import { Pool } from './pool.js';
import { blameRace } from './race.js';
import { Runner } from './runner.js';
import type { Tally } from './tally.js';

export type { Effort, ExploreOptions } from './explorer.js';

/**
 * Single faults come first, then their combinations, then the work that follows a recovery, then
 * the code that only a particular error opens.
 */
const PHASES: readonly Phase[] = [
  crashes,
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
}

export async function explore(run: Case, options: ExploreOptions): Promise<Explored> {
  const runner = new Runner(run);
  const start = await setUp(run, runner);
  const work = start && (await workWithoutFaults(run, runner, start));
  if (work) await runPhases(run, options, runner, work);
  const mayBeRace = start && !work && runner.tally.hasViolations && !runner.tally.spun;
  const raced =
    mayBeRace &&
    options.faults.includes('overlap') &&
    (await blameRace(run, start, options.effort.schedules));
  const { tally, digest, disks } = raced || runner;
  return { tally, digest: String(digest), disks };
}

/** Gives the state that the work starts from, or `undefined` if the setup violates an invariant. */
async function setUp(run: Case, runner: Runner): Promise<State | undefined> {
  if (!run.subject.hasSetup(run.workload)) return firstState(run);
  const setup = await runner.live(firstState(run), { stage: 'setup' });
  return (await runner.accept(setup)) ? stateAfter(setup, {}) : undefined;
}

/** Records the work. Gives `undefined` if it violates an invariant with no fault, or leaves nothing to damage. */
async function workWithoutFaults(
  run: Case,
  runner: Runner,
  start: State,
): Promise<LifeRecord | undefined> {
  // The same disk must look the same before and after the workload has run on another. If it
  // does not, the subject remembers across lives, and its memory could hide any loss.
  const before = await runner.live(start, { stage: 'inspect' });
  const work = await runner.live(start, { stage: 'work' });
  if (!(await runner.accept(work))) return undefined;
  assertRepeats(before, await runner.live(start, { stage: 'inspect' }), run.isolation.exact);
  const holds = await runner.reopen(stateAfter(work, {}));
  return holds && work.end.disk.step > 0 ? work : undefined;
}

async function runPhases(
  run: Case,
  options: ExploreOptions,
  runner: Runner,
  work: LifeRecord,
): Promise<void> {
  const random = new Random(run.seed, 'pools');
  const shared: Shared = {
    run,
    options,
    runner,
    disturbed: new Pool(random),
    recovered: new Pool(random),
    pidTrials: new PidTrials(),
    resumed: [],
  };
  const phases = PHASES.filter((phase) => phase.appliesTo(options.faults, run.subject));
  for (const [done, phase] of phases.entries()) {
    await phase.explore(new Explorer(shared, phase, phases.length - done), work);
  }
}
