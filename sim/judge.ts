/** Runs the processes of one exploration: it counts their checks, and repeats a sample of them. */
import type { Choose, Interview } from '../fs-fault/choices.js';
import { hasAbandonedWrites } from '../fs-fault/disk.js';
import { Hasher } from '../fs-fault/hasher.js';
import { fingerprint } from '../fs-fault/tree.js';
import type { Check, Recording, State } from './journal.js';
import { type FaultSet, isProperSubset, type LifePlan } from './plan.js';
import { assertRepeats } from './repeat.js';
import { type Case, live, stateAfter } from './simulation.js';
import { isWaived, type Stage } from './subject.js';
import { Tally } from './tally.js';

/** The first process of each kind in a run is repeated, and then one in this many. */
const REPEAT_EVERY = 64;
/** What starting a process costs, in steps. */
const START_STEPS = 30;

export class Judge {
  readonly tally = new Tally();
  /** Of everything that happened. */
  readonly digest = new Hasher();
  /** The sets of faults under which something was violated. */
  readonly violated: FaultSet[] = [];

  readonly #judged = new Set<string>();
  readonly #counted = new Set<string>();
  readonly #lives = new Map<string, number>();

  constructor(private readonly run: Case) {}

  /** A combination of faults is worth trying only where each part of it holds. */
  isExplained(faults: FaultSet): boolean {
    return this.violated.some((part) => isProperSubset(part, faults));
  }

  /** Runs a process, and leaves its checks uncounted. */
  async record(start: State, plan: LifePlan, schedule?: Choose): Promise<Recording> {
    const recording = await live(this.run, start, plan, schedule && { schedule });
    this.tally.steps += START_STEPS + recording.steps;
    this.tally.spun ||= recording.spun;
    return recording;
  }

  /** Runs a process whose operations overlap, and puts the order that they took into its plan. */
  async recordOverlapped(start: State, plan: LifePlan, interview: Interview): Promise<Recording> {
    return this.record(start, { ...plan, schedule: interview.answers }, interview.choose);
  }

  /** Counts the checks of a process. Gives whether they held, so that exploring may go on from it. */
  async accept(recording: Recording): Promise<boolean> {
    await this.#repeatSome(recording);
    this.#absorb(recording);
    // Up to the injected error, a process does what another has already done without it.
    const { error } = recording.plan;
    const checks = recording.checks.filter(({ faults }) => !error || faults.includes(error.fault));
    return checks.map((check) => this.#count(recording, check)).every(Boolean);
  }

  /**
   * Reopens a state and judges it, unless an equal one has been. If the subject then takes a write,
   * it is restarted once more to show that it kept it. Gives whether the state is new and held.
   */
  async reopen(state: State): Promise<boolean> {
    const recovery = await this.#once(state, 'recover');
    if (!recovery) return false;
    if (!(await this.accept(recovery))) return false;
    if (recovery.end.model === state.model) return true;
    const inspection = await this.#once(stateAfter(recovery, {})!, 'inspect');
    return !inspection || this.accept(inspection);
  }

  #once(state: State, stage: Stage): Promise<Recording> | undefined {
    const identity = fingerprint(state.disk.tree) + this.run.subject.expectation(state.model);
    const key = `${stage} ${state.faults.join()} ${hasAbandonedWrites(state.disk)} ${identity}`;
    if (this.#judged.has(key)) return undefined;
    this.#judged.add(key);
    this.digest.addText(identity);
    if (stage === 'recover' && state.faults.length > 0) {
      this.tally.crashStates = this.#counted.add(identity).size;
    }
    return this.record(state, { stage });
  }

  async #repeatSome(recording: Recording): Promise<void> {
    const { start, plan, spun, ending } = recording;
    const kind = `${plan.stage} ${recording.end.faults.length} ${plan.schedule !== undefined}`;
    const earlier = this.#lives.get(kind) ?? 0;
    this.#lives.set(kind, earlier + 1);
    if (earlier % REPEAT_EVERY !== 0 || spun || ending.kind === 'hung') return;
    const { witness, exact } = this.run.isolation;
    assertRepeats(recording, await live(this.run, start, plan, { restart: witness }), exact);
    this.tally.repeats++;
  }

  #absorb({ journal, plan, ending }: Recording): void {
    const { tally, digest } = this;
    const isWork = plan.stage === 'work';
    for (const { event } of journal) {
      if (event.kind === 'call') {
        const { call } = event;
        digest
          .add(call.name.length)
          .add(call.after.step)
          .addText(call.error ?? call.path);
        if (isWork) tally.wrote ||= call.after.step !== call.before.step;
        else tally.read ||= plan.stage !== 'setup';
      } else {
        digest.addText('text' in event ? event.text : event.kind);
      }
    }
    digest.addText(ending.kind);
  }

  #count(recording: Recording, { invariant, faults, mismatch }: Check): boolean {
    const { subject, seed, workload } = this.run;
    const cell = this.tally.cell(invariant, faults);
    cell.checks++;
    if (!mismatch) return true;
    this.digest.addText(invariant);
    // No waiver covers a subject that fails when nothing has gone wrong.
    if (isWaived(subject, invariant, faults) && !isBroken(this.run, invariant, faults)) {
      cell.waived++;
      return true;
    }
    if (cell.violations++ === 0) this.violated.push(faults);
    const plan = [...recording.start.plan, recording.plan];
    this.tally.note({ invariant, faults, mismatch, seed, workload, plan });
    return false;
  }
}

export function isBroken(
  { subject }: Pick<Case, 'subject'>,
  invariant: string,
  faults: FaultSet,
): boolean {
  return (
    faults.length === 0 && subject.invariants.some(({ id, basic }) => id === invariant && basic)
  );
}
