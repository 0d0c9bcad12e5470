/**
 * One run: a workload is recorded once, and then everything that could have gone wrong with it is
 * tried. Single faults come first, then their combinations, then the work that follows a recovery.
 */
import { type ErrorPlan, errorPlans } from '../../fs-fault/faults/call-errors.js';
import { answering, type Choose, Interview } from '../../fs-fault/faults/choices.js';
import { sampleCorruptions } from '../../fs-fault/faults/corruption.js';
import { hasAbandonedWrites } from '../../fs-fault/disk/disk.js';
import type { Fault } from '../../fs-fault/faults/faults.js';
import { neverWrote } from './broken.js';
import { callsOf, crashPoints, momentAt, type LifeRecord, type State } from '../record/journal.js';
import { Runner } from './runner.js';
import { type Breadth, powerLosses, randomSchedule } from './outcomes.js';
import {
  type Crash,
  disturbanceOf,
  type FaultSet,
  type LifePlan,
  type Stop,
  withFault,
} from '../record/plan.js';
import { Pool } from './pool.js';
import { Random } from '../base/random.js';
import { assertRepeats } from '../record/repeat.js';
import { type Case, firstState, stateAfter } from '../record/simulation.js';
import type { Tally } from './tally.js';

/** The most processes in a plan that is still resumed. */
const MAX_RESUMED_DEPTH = 4;

export interface Effort {
  /** Of power losses at each point of the workload. */
  readonly losses: Breadth;
  /** The same, where another fault has come first. */
  readonly combinedLosses: Breadth;
  readonly schedules: number;
  readonly corruptions: number;
  /** What each phase of a run may spend. Visiting every crash point once comes on top. */
  readonly phaseSteps: number;
  readonly maxStates: number;
}

export interface ExploreOptions {
  readonly faults: FaultSet;
  readonly effort: Effort;
  /** Asked between processes. */
  readonly shouldStop?: (tally: Tally) => boolean;
  /** Whether a run that should stop must first try a fault that it has not. By default, it must. */
  readonly mustTry?: (fault: Fault) => boolean;
}

export interface Explored {
  readonly tally: Tally;
  readonly digest: string;
  readonly disks: readonly number[];
}

export async function explore(run: Case, options: ExploreOptions): Promise<Explored> {
  const runner = new Runner(run);
  await new Explorer(run, options, runner).explore();
  return { tally: runner.tally, digest: String(runner.digest), disks: runner.disks };
}

class Explorer {
  /** Processes that met an error or overlapped and held, to be crashed as well. */
  readonly #disturbed: Pool<LifeRecord>;
  /** States that were recovered from, to go on working on. */
  readonly #recovered: Pool<State>;
  #random: Random;
  #stepLimit = 0;
  #stateLimit = 0;

  constructor(
    private readonly run: Case,
    private readonly options: ExploreOptions,
    private readonly runner: Runner,
  ) {
    this.#random = new Random(run.seed, 'pools');
    this.#disturbed = new Pool(this.#random);
    this.#recovered = new Pool(this.#random);
  }

  async explore(): Promise<void> {
    const work = await this.#workWithoutFaults();
    if (!work) return;
    const { effort } = this.options;
    const crashes = this.#has('kill') || this.#has('power-loss');
    const phases = Object.entries({
      crashes: crashes && (() => this.#crashEverywhere(work, effort.losses, true)),
      overlap: this.#has('overlap') && (() => this.#overlap(work)),
      'disk-full': this.#has('disk-full') && (() => this.#sweepErrors(work, 'disk-full')),
      'io-error': this.#has('io-error') && (() => this.#sweepErrors(work, 'io-error')),
      corruption: this.#has('corruption') && (() => this.#corrupt(work)),
      combinations: () => this.#combine(),
      resumption: this.run.subject.resumes && (() => this.#resume()),
    }).flatMap(([name, phase]) => (phase ? [{ name, phase }] : []));

    for (const [done, { name, phase }] of phases.entries()) {
      const { steps, crashStates } = this.runner.tally;
      const share = Math.ceil((effort.maxStates - crashStates) / (phases.length - done));
      this.#stepLimit = steps + effort.phaseSteps;
      this.#stateLimit = crashStates + share;
      this.#random = new Random(this.run.seed, name);
      await phase();
    }
  }

  /** Gives `undefined` if something is violated even so. */
  async #workWithoutFaults(): Promise<LifeRecord | undefined> {
    const { run, runner } = this;
    let start = firstState(run);
    if (run.subject.hasSetup(run.workload)) {
      const setup = await runner.live(start, { stage: 'setup' });
      if (!(await runner.accept(setup))) return undefined;
      start = stateAfter(setup, {})!;
    }
    // The same disk must look the same before and after the workload has run on another. If it
    // does not, the subject remembers across processes, and its memory could hide any loss.
    const before = await runner.live(start, { stage: 'inspect' });
    const work = await runner.live(start, { stage: 'work' });
    if (!(await runner.accept(work))) return undefined;
    if (work.end.disk.step === 0) throw neverWrote();
    assertRepeats(before, await runner.live(start, { stage: 'inspect' }), run.isolation.exact);
    return (await runner.reopen(stateAfter(work, {})!)) ? work : undefined;
  }

  /** Goes through the points in rounds, so that a budget cuts the stranger outcomes, not a point. */
  async #crashEverywhere(record: LifeRecord, breadth: Breadth, isFirst = false): Promise<void> {
    const since =
      record.plan.stage === 'work' ? disturbanceOf(record.plan) : record.plan.error?.fault;
    let points = crashPoints(record).filter(
      (point) => !since || momentAt(record, point).faults.includes(since),
    );
    // Where much is unsynced, it is slow to choose a point's outcomes, so that waits for its turn.
    const chosen = new Map<number, Crash[]>();
    for (let round = 0; points.length > 0; round++) {
      const isOwed = isFirst && round < 3;
      const fits = isOwed && this.runner.tally.crashStates + points.length <= this.#stateLimit;
      for (const point of fits ? points : this.#random.shuffle(points)) {
        if (round === 0) chosen.set(point, this.#crashesAt(record, point, breadth));
        const crash = chosen.get(point)![round];
        if (!crash) continue;
        // Once this run has failed, its time is better spent on the other faults.
        if (!this.#mayGoOn(isOwed && this.runner.violated.length === 0, crash.fault)) break;
        await this.#reopen(record, { crash });
      }
      points = points.filter((point) => chosen.get(point)?.[round + 1]);
    }
  }

  #crashesAt(record: LifeRecord, point: number, breadth: Breadth): Crash[] {
    const { disk, faults } = momentAt(record, point);
    const crashes: Crash[] = this.#adds('kill', faults) ? [{ fault: 'kill', point }] : [];
    if (!this.#adds('power-loss', faults)) return crashes;
    const { tally } = this.runner;
    const { answers, exhaustive } = powerLosses(disk, breadth, this.#random);
    tally[exhaustive ? 'enumeratedPoints' : 'sampledPoints']++;
    tally.exhaustive &&= exhaustive;
    return [...crashes, ...answers.map((lost): Crash => ({ fault: 'power-loss', point, lost }))];
  }

  async #overlap({ start }: LifeRecord): Promise<void> {
    const { schedules } = this.options.effort;
    let choose: Choose = () => 0;
    let isFew = true;
    for (let tried = 0; tried < schedules && this.#mayGoOn(tried === 0, 'overlap'); tried++) {
      const interview = new Interview(choose);
      const record = await this.runner.liveOverlapped(start, { stage: 'work' }, interview);
      // With only one possible order, crashing it would repeat the crashes of the plain workload.
      await this.#disturb(record, interview.asked.length > 0);
      isFew &&= interview.asked.reduce((orders, { count }) => orders * count, 1) <= schedules;
      const next = interview.next();
      if (!record.end.faults.includes('overlap')) this.runner.tally.idle.add('overlap');
      if (isFew && !next) return;
      choose = isFew ? answering(next!) : randomSchedule(this.#random);
    }
    this.runner.tally.exhaustive = false;
  }

  /** Each kind of call takes its turn, so a rare fsync is struck even where a budget ends the sweep. */
  async #sweepErrors(work: LifeRecord, fault: ErrorPlan['fault']): Promise<void> {
    const errors = this.#errorsIn(work, [fault]);
    while (!errors.isEmpty && this.#mayGoOn(false, fault)) {
      await this.#disturb(
        await this.runner.live(work.start, { stage: 'work', error: errors.take() }),
      );
    }
  }

  #errorsIn(record: LifeRecord, faults: ErrorPlan['fault'][]): Pool<ErrorPlan> {
    const errors = new Pool<ErrorPlan>(this.#random);
    const calls = [...callsOf(record).entries()];
    for (const [after, call] of this.#random.shuffle(calls)) {
      for (const error of faults.flatMap((fault) => errorPlans(fault, after, call))) {
        const { fault, short, failures, landsAfter } = error;
        // A disk that stays full leaves one file half written, and it matters which.
        const file =
          fault === 'disk-full' && failures === 'all' && call.name === 'write' ? call.path : '';
        errors.add([call.name, fault, short, failures, landsAfter, file].join(), error);
      }
    }
    return errors;
  }

  async #disturb(record: LifeRecord, crashToo = true): Promise<void> {
    const fault = disturbanceOf(record.plan);
    if (!fault || !record.end.faults.includes(fault)) return;
    if (!(await this.runner.accept(record, fault))) return;
    await this.#reopen(record, {});
    const { faults, disk } = record.end;
    if (crashToo) this.#disturbed.add(`${faults.join()} ${hasAbandonedWrites(disk)}`, record);
  }

  /** Damages the disk as a clean stop leaves it and, for a third of the cases, as a crash does. */
  async #corrupt(work: LifeRecord): Promise<void> {
    const random = this.#random;
    const points = crashPoints(work);
    const { tree } = work.end.disk;
    const { tally } = this.runner;
    tally.exhaustive = false;
    // A loss that a crash causes alone, even a waived one, must not be laid at the damage's door.
    const failing = [...tally.cells.values()].filter((cell) => cell.violations + cell.waived > 0);
    const isClean = ({ fault }: Crash): boolean =>
      !failing.some(({ faults }) => faults.includes(fault));
    for (const corruption of sampleCorruptions(
      tree,
      this.options.effort.corruptions,
      random.below,
    )) {
      if (!this.#mayGoOn(false, 'corruption')) return;
      await this.#reopen(work, { corruption });
      const point = random.pick(points);
      const crash = random.pick(this.#crashesAt(work, point, this.options.effort.combinedLosses));
      if (random.below(2) === 0 || !crash || !isClean(crash)) continue;
      // The crash alone must be seen to hold here, since only a sample of its outcomes has been.
      const crashed = stateAfter(work, { crash })!;
      const [other] = sampleCorruptions(crashed.disk.tree, 1, random.below);
      await this.#reopen(work, { crash });
      if (other && !this.runner.isExplained(withFault(crashed.faults, 'corruption'))) {
        await this.#reopen(work, { crash, corruption: other });
      }
    }
  }

  async #combine(): Promise<void> {
    while (!this.#disturbed.isEmpty && this.#mayGoOn()) {
      const record = this.#disturbed.take()!;
      if (record.plan.schedule && !record.plan.error) await this.#strikeOnce(record);
      await this.#crashEverywhere(record, this.options.effort.combinedLosses);
    }
  }

  /** Lives a life again, with one error in it. */
  async #strikeOnce(record: LifeRecord): Promise<void> {
    const faults = (['disk-full', 'io-error'] as const).filter((fault) =>
      this.#adds(fault, record.end.faults),
    );
    const error = this.#errorsIn(record, faults).take();
    if (!error) return;
    this.runner.tally.exhaustive = false;
    await this.#disturb(await this.runner.live(record.start, { ...record.plan, error }));
  }

  /** Crashes recovery itself, and the work that follows it. */
  async #resume(): Promise<void> {
    const { runner } = this;
    const plan: LifePlan = { stage: 'resume' };
    while (!this.#recovered.isEmpty && this.#mayGoOn()) {
      const state = this.#recovered.take()!;
      const record =
        this.#adds('overlap', state.faults) && this.#random.below(4) === 0
          ? await runner.liveOverlapped(state, plan, new Interview(randomSchedule(this.#random)))
          : await runner.live(state, plan);
      if (!(await runner.accept(record))) continue;
      await this.#reopen(record, {});
      await this.#strikeOnce(record);
      await this.#crashEverywhere(record, this.options.effort.combinedLosses);
    }
  }

  async #reopen(record: LifeRecord, stop: Stop): Promise<void> {
    const state = stateAfter(record, stop);
    if (!state || this.runner.tally.crashStates >= this.options.effort.maxStates) return;
    if (!(await this.runner.reopen(state))) return;
    if (stop.corruption || state.plan.length >= MAX_RESUMED_DEPTH) return;
    this.#recovered.add(`${state.faults.join()} ${hasAbandonedWrites(state.disk)}`, state);
  }

  #has(fault: Fault): boolean {
    return this.options.faults.includes(fault);
  }

  /** Whether `fault` is worth adding to those that have struck. */
  #adds(fault: Fault, struck: FaultSet): boolean {
    return this.#has(fault) && !this.runner.isExplained(withFault(struck, fault));
  }

  /** Asked only when there is more to do, so a no means that something is left out. */
  #mayGoOn(isOwed = false, fault?: Fault): boolean {
    const { tally } = this.runner;
    const isSpent =
      tally.crashStates >= this.#stateLimit || (tally.steps >= this.#stepLimit && !isOwed);
    const { shouldStop, mustTry = (): boolean => true, effort } = this.options;
    const isLate = shouldStop?.(tally);
    if (!isSpent && !tally.spun && !isLate) return true;
    // However small the budget, a run that holds has had each fault at least once.
    const isUntried = fault && !tally.hasTried(fault) && (!isLate || mustTry(fault));
    if (isUntried && !tally.hasViolations && tally.crashStates < effort.maxStates) return true;
    return (tally.exhaustive = false);
  }
}
