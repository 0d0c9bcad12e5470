/** What a phase of a run is, and what every phase works with. */
import { hasAbandonedWrites } from '../../fs-fault/disk/disk.js';
import type { Fault } from '../../fs-fault/faults/faults.js';
import { Random } from '../base/random.js';
import type { LifeRecord, State } from '../record/journal.js';
import { disturbanceOf, type FaultSet, type Plan, type Stop, withFault } from '../record/plan.js';
import { type Case, stateAfter } from '../record/simulation.js';
import type { Stage, Subject } from '../record/subject.js';
import { type Attempt, type Limits, PhaseBudget } from './budget.js';
import type { Verdict } from './known-states.js';
import type { Lanes } from './lanes.js';
import type { Breadth } from './outcomes.js';
import type { PidTrials } from './pid-trials.js';
import type { Pool } from './pool.js';
import type { Runner } from './runner.js';
import type { GiveWay, Slice } from './slice.js';
import type { Tally } from './tally.js';

/** The most lives in a plan that is still resumed. */
const MAX_RESUMED_DEPTH = 4;

export interface Effort extends Limits {
  /** How many power losses, and kills inside a write, to try at each crash point of the workload. */
  readonly losses: Breadth;
  /** How many of those to try at each crash point where another fault has come first. */
  readonly combinedLosses: Breadth;
  readonly schedules: number;
  readonly corruptions: number;
  /** Whether to leave out the search for code that only a particular error opens. */
  readonly skipsBranches?: boolean;
  /** Whether to take it as shown that the subject repeats itself, and forgets all at a restart. */
  readonly skipsRepeats?: boolean;
  /** The stages in which to try the orders of several processes. By default, all. */
  readonly sharedStages?: readonly Stage[];
}

/** The costly work that is not needed to find a violation like one with this plan. */
export function skipsFor(
  plan: Plan,
): Pick<Effort, 'skipsBranches' | 'skipsRepeats' | 'sharedStages'> {
  return {
    skipsRepeats: true,
    skipsBranches: !plan.some(({ error }) => error?.code ?? error?.second),
    sharedStages: plan.flatMap(({ stage, processes }) => (processes ? [stage] : [])),
  };
}

export interface ExploreOptions {
  readonly faults: FaultSet;
  readonly effort: Effort;
  /** The real time that the run may take. Its phases share that. */
  readonly sliceMs?: number;
  /** Whether a run that holds is to go on with new samples until it is stopped, or they bring nothing new. */
  readonly fillsTime?: boolean | undefined;
  /** Asked between lives. */
  readonly shouldStop?: (tally: Tally) => boolean;
  /** Whether a run that should stop must first try a fault that it has not. By default, it must. */
  readonly mustTry?: (fault: Fault) => boolean;
}

export interface Phase {
  /** Seeds the phase's random stream, so a new name changes every digest. */
  readonly name: string;
  /** It may spend so many times the steps and the time of another phase. */
  readonly weight?: number;
  appliesTo(faults: FaultSet, subject: Subject): boolean;
  /** `work` is the record of the workload with no fault. */
  explore(explorer: Explorer, work: LifeRecord): Promise<void>;
}

/** What the phases of one run share. */
export interface Shared {
  readonly run: Case;
  readonly options: ExploreOptions;
  readonly runner: Runner;
  readonly slice: Slice;
  readonly lanes: Lanes;
  /** Lives that met an error or overlapped, and held. A later phase crashes them as well. */
  readonly disturbed: Pool<LifeRecord>;
  /** States that were recovered from. A later phase goes on working on them. */
  readonly recovered: Pool<State>;
  readonly pidTrials: PidTrials;
  /** Lives that followed a recovery, one call at a time, and held. A later phase gives them errors. */
  readonly resumed: LifeRecord[];
}

/** Serves one phase, with a random stream and a budget that are that phase's own. */
export class Explorer {
  readonly run: Case;
  readonly runner: Runner;
  readonly tally: Tally;
  readonly effort: Effort;
  readonly disturbed: Pool<LifeRecord>;
  readonly recovered: Pool<State>;
  readonly resumed: LifeRecord[];
  readonly random: Random;
  readonly budget: PhaseBudget;
  readonly #options: ExploreOptions;
  readonly #pidTrials: PidTrials;
  readonly #slice: Slice;
  readonly #lanes: Lanes;

  constructor(
    shared: Shared,
    phase: Phase,
    phasesLeft: number,
    private readonly giveWay?: GiveWay,
  ) {
    ({ runner: this.runner, disturbed: this.disturbed, recovered: this.recovered } = shared);
    ({ run: this.run, resumed: this.resumed } = shared);
    this.#options = shared.options;
    this.#pidTrials = shared.pidTrials;
    this.#slice = shared.slice;
    this.#lanes = shared.lanes;
    this.tally = shared.runner.tally;
    this.effort = shared.options.effort;
    this.random = new Random(shared.run.seed, phase.name);
    const phaseSteps = this.effort.phaseSteps * (phase.weight ?? 1);
    this.budget = new PhaseBudget({ ...this.effort, phaseSteps }, this.tally, phasesLeft);
  }

  /** Ask only when there is more to do: a no marks the run as not exhaustive. */
  admitOrLeaveOut(attempt: Attempt = {}): boolean {
    const { shouldStop, mustTry = (): boolean => true } = this.#options;
    const mustStop = shouldStop?.(this.tally) ?? false;
    const deadline = {
      hasPassed: mustStop || this.#slice.isOver(),
      mustTry: (fault: Fault) => !mustStop || mustTry(fault),
    };
    const isAllowed = this.budget.allows(this.tally, attempt, deadline);
    if (!isAllowed) this.markNotExhaustive();
    return isAllowed;
  }

  /** Notes that something was sampled or left out. */
  markNotExhaustive(): void {
    this.tally.exhaustive = false;
  }

  /** Whether `fault` was asked for, and no part of its combination with `struck` fails alone. */
  isWorthAdding(fault: Fault, struck: FaultSet): boolean {
    const isAskedFor = this.#options.faults.includes(fault);
    return isAskedFor && !this.runner.isExplained(withFault(struck, fault));
  }

  /**
   * Judges the state that a stop leaves and, after a crash, that state with each pid that may matter.
   * For a subject with several lanes, the verdict may come only by the end of the phase.
   */
  async judgeStop(record: LifeRecord, stop: Stop): Promise<void> {
    await this.#lanes.start(() => this.#judgeWithPids(record, stop));
    // Only now, so that what was admitted in time is not done after the deadline.
    return this.giveWay?.();
  }

  async #judgeWithPids(record: LifeRecord, stop: Stop): Promise<void> {
    const state = await this.#judge(record, stop);
    for (const part of this.runner.partsOf(stop)) await this.#judge(record, part);
    const plain = state && stop.crash && this.runner.conductIn(state);
    if (!plain) return;
    await this.#pidTrials.run(state, record, plain, async (pid) => {
      const other = await this.#judge(record, { ...stop, pid });
      return other && this.runner.conductIn(other);
    });
  }

  /** Gives the state that a stop leaves, if the run had room to judge it. One that holds is kept to be resumed. */
  async #judge(record: LifeRecord, stop: Stop): Promise<State | undefined> {
    const state = stateAfter(record, stop);
    if (!state) return undefined;
    if (this.budget.isRunFull(this.tally)) return void this.markNotExhaustive();
    const isResumable =
      this.run.subject.resumes && !stop.corruption && state.plan.length < MAX_RESUMED_DEPTH;
    const verdict = await this.runner.verdictIfNew(state);
    if (verdict && isResumable) this.#keepToResume(state, stop, verdict);
    return state;
  }

  /** What a second fault can do depends on what recovery finds unsynced, and on what it repairs. */
  #keepToResume(state: State, { crash, pid }: Stop, { repairs }: Verdict): void {
    const { disk, faults } = state;
    const isTorn = crash?.fault === 'kill' && crash.pages !== undefined;
    // A kill that leaves nothing unsynced is like a power loss, and must not take the turn of one that does.
    const isSettled = disk.unsynced.size === 0 && disk.pending.size === 0;
    const like = faults.map((fault) => (fault === 'kill' && isSettled ? 'power-loss' : fault));
    const variety = `${faults.join()} ${repairs} ${disk.unsynced.size > 0}`;
    this.recovered.add(`${kindOf({ faults: like, disk })} ${isTorn} ${pid}`, state, variety);
  }

  /**
   * Judges a life that had an error or a schedule in its plan, unless that fault never struck.
   * If the life holds, it is kept to be crashed.
   */
  async judgeDisturbed(record: LifeRecord, { crashLater = true } = {}): Promise<void> {
    const fault = disturbanceOf(record.plan);
    if (!fault || !record.end.faults.includes(fault)) return;
    if (!(await this.runner.accept(record, fault))) return;
    await this.judgeStop(record, {});
    if (crashLater) this.keepToCrash(record);
  }

  /** Keeps a life that held for the phase that combines faults. */
  keepToCrash(record: LifeRecord): void {
    this.disturbed.add(`${kindOf(record.end)}${record.plan.processes ? ' shared' : ''}`, record);
  }
}

/** A pool gives each kind its turn, so the rare disk on which an fsync failed is not drowned out. */
function kindOf({ faults, disk }: Pick<State, 'faults' | 'disk'>): string {
  return `${faults.join()} ${hasAbandonedWrites(disk)}`;
}
