/**
 * What one phase of a run may spend. This is arithmetic only: it runs nothing, changes nothing and
 * reads no clock. Steps and states are the same on every machine, so the answers are too.
 */
import type { Fault } from '../../fs-fault/faults/faults.js';

export interface Limits {
  /** The steps that each phase of a run may spend. Work that is owed comes on top. */
  readonly phaseSteps: number;
  /** The most crash states that the whole run may judge. */
  readonly maxStates: number;
}

/** How far a run has got. */
export interface Progress {
  readonly steps: number;
  /** Those that were reopened, and those that were covered. */
  readonly judgedStates: number;
  /** The subject was caught in an endless loop, so each further life could cost seconds. */
  readonly spun: boolean;
  readonly hasViolations: boolean;
  hasTried(fault: Fault): boolean;
}

/** The next thing that a phase wants to try. */
export interface Attempt {
  readonly fault?: Fault;
  /** The run has promised it, as it promises a visit to every crash point. Steps do not limit it. */
  readonly isOwed?: boolean;
}

/** What the campaign around the run says about time. */
interface Deadline {
  readonly hasPassed: boolean;
  /** Whether the campaign needs this run to try a fault, however late it is. */
  mustTry(fault: Fault): boolean;
}

export class PhaseBudget {
  readonly #stepLimit: number;
  readonly #stateLimit: number;
  readonly #runStateLimit: number;

  /** The states that the run has left are shared evenly among `phasesLeft`, this phase included. */
  constructor({ phaseSteps, maxStates }: Limits, atStart: Progress, phasesLeft: number) {
    const share = Math.ceil((maxStates - atStart.judgedStates) / phasesLeft);
    this.#stepLimit = atStart.steps + phaseSteps;
    this.#stateLimit = atStart.judgedStates + share;
    this.#runStateLimit = maxStates;
  }

  allows(now: Progress, { fault, isOwed = false }: Attempt, deadline: Deadline): boolean {
    const hasSteps = isOwed || now.steps < this.#stepLimit;
    const hasTime = !deadline.hasPassed && !now.spun;
    if (this.hasRoomFor(now, 1) && hasSteps && hasTime) return true;
    return fault !== undefined && this.#grantsFirstTry(now, fault, deadline);
  }

  /** Whether the phase's share holds so many more crash states. */
  hasRoomFor(now: Progress, states: number): boolean {
    return now.judgedStates + states <= this.#stateLimit;
  }

  /** Whether the whole run has judged all the crash states that it may. Nothing overrides that. */
  isRunFull(now: Progress): boolean {
    return now.judgedStates >= this.#runStateLimit;
  }

  /** However small the budget, a run that holds has had each fault at least once. */
  #grantsFirstTry(now: Progress, fault: Fault, deadline: Deadline): boolean {
    const isWanted = !deadline.hasPassed || deadline.mustTry(fault);
    return isWanted && !now.hasTried(fault) && !now.hasViolations && !this.isRunFull(now);
  }
}
