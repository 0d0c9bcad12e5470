/** The first part of every run: the workload with no fault, and then the phases that build on its record. */
import { Random } from '../base/random.js';
import type { LifeRecord, State } from '../record/journal.js';
import { assertRepeats } from '../record/repeat.js';
import { type Case, firstState, stateAfter } from '../record/simulation.js';
import { type ExploreOptions, Explorer, type Phase, type Shared } from './explorer.js';
import { Lanes } from './lanes.js';
import { PidTrials } from './pid-trials.js';
import { Pool } from './pool.js';
import { Runner, type Thrift } from './runner.js';
import type { Slice } from './slice.js';

export interface Baseline {
  readonly run: Case;
  readonly runner: Runner;
  /** The state that the work starts from. It is missing if the setup violates an invariant. */
  readonly start: State | undefined;
  /** It is missing if the work violates an invariant with no fault, or leaves nothing to damage. */
  readonly work: LifeRecord | undefined;
}

interface Recording extends Thrift {
  /** Whether the record of the work is to have the source lines behind its calls. */
  readonly sites?: boolean;
}

export async function recordBaseline(run: Case, how: Recording = {}): Promise<Baseline> {
  const runner = new Runner(run, how);
  const start = await setUp(run, runner);
  return { run, runner, start, work: start && (await doWork(run, runner, start, how)) };
}

async function setUp(run: Case, runner: Runner): Promise<State | undefined> {
  if (!run.subject.hasSetup(run.workload)) return firstState(run);
  const setup = await runner.live(firstState(run), { stage: 'setup' });
  return (await runner.accept(setup)) ? stateAfter(setup, {}) : undefined;
}

async function doWork(
  run: Case,
  runner: Runner,
  start: State,
  { sites, skipsRepeats }: Recording,
): Promise<LifeRecord | undefined> {
  // The same disk must look the same before and after the workload has run on another. If it
  // does not, the subject remembers across lives, and its memory could hide any loss.
  const inspect = (): Promise<LifeRecord> => runner.live(start, { stage: 'inspect' });
  const before = skipsRepeats ? undefined : await inspect();
  const plan = { stage: 'work' } as const;
  const work = await (sites ? runner.survey({ start, plan }) : runner.live(start, plan));
  if (!(await runner.accept(work))) return undefined;
  if (before) assertRepeats(before, await inspect(), run.isolation.exact);
  const holds = await runner.reopen(stateAfter(work, {}));
  return holds && work.end.disk.step > 0 ? work : undefined;
}

/** Runs those of `phases` that apply, one after another as far as time allows. */
export async function runPhases(
  { run, runner, work }: Baseline,
  phases: readonly Phase[],
  options: ExploreOptions,
  slice: Slice,
): Promise<void> {
  if (!work) return;
  const random = new Random(run.seed, 'pools');
  const shared: Shared = {
    run,
    options,
    runner,
    slice,
    lanes: new Lanes(() => run.subject.lanes?.() ?? 1),
    disturbed: new Pool(random),
    recovered: new Pool(random),
    pidTrials: new PidTrials(),
    resumed: [],
  };
  await slice.share(
    phases
      .filter((phase) => phase.appliesTo(options.faults, run.subject))
      .map((phase, done, { length }) => ({
        weight: phase.weight ?? 1,
        run: (giveWay) =>
          phase
            .explore(new Explorer(shared, phase, length - done, giveWay), work)
            .finally(() => shared.lanes.finish()),
      })),
  );
}
