/** What exploring has found so far. Plain data, so that the tallies of many runs add up. */
import { isAboutBytes } from '../../fs-fault/faults/choices.js';
import type { Fault } from '../../fs-fault/faults/faults.js';
import { symptomOf } from '../base/symptom.js';
import { depthOf } from '../record/long-workload.js';
import { complexity, type FaultSet, hasStall, isProperSubset, type Plan } from '../record/plan.js';
import type { Mismatch } from '../record/subject.js';

/** The most symptoms that a cell keeps a violation of. */
const MAX_VARIANTS = 8;

/** A violation, with all that it takes to bring it about again. */
export interface Violation {
  readonly invariant: string;
  readonly faults: FaultSet;
  readonly mismatch: Mismatch;
  readonly seed: number;
  readonly workload: unknown;
  readonly plan: Plan;
}

/** The checks of one invariant under one set of faults. */
export interface Cell {
  readonly invariant: string;
  readonly faults: FaultSet;
  checks: number;
  /** The checks that met the invariant's situation. */
  mattered: number;
  violations: number;
  waived: number;
  /** The simplest violation with each symptom, the simplest of all first. */
  variants?: Violation[];
}

/**
 * A tally crosses from a worker as a structured clone, which keeps the fields and none of the
 * methods.
 */
export class Tally {
  readonly cells = new Map<string, Cell>();
  /** How many lives reached each probe. */
  readonly probes = new Map<string, number>();
  /** The places of the fsyncs that were traced. */
  readonly syncs = new Set<string>();
  /** Faults that were tried in some run, and found nothing to strike there. */
  readonly idle = new Set<Fault>();
  /** A script made asynchronous calls, each after the last, so its one order was all that `overlap` had to try. */
  hasOneOrder = false;
  /** Distinct states that a fault left, and that were reopened and judged. */
  crashStates = 0;
  /** Further such states, which differ from a reopened one only in bytes that the subject never read. */
  coveredStates = 0;
  /** Points at which every outcome of a power loss was tried, and those at which a sample was. */
  enumeratedPoints = 0;
  sampledPoints = 0;
  /** Crash points of the workloads that are to be tried whole, and that got no crash. */
  unvisitedPoints = 0;
  /** The writes of the longest of the long workloads. */
  depth = 0;
  /** Lives of several processes, each in another order or with another fault. */
  schedules = 0;
  /** Lives that were run a second time, and did the same. */
  repeats = 0;
  /** A measure of work that is the same on every machine. */
  steps = 0;
  /** The real time of the slowest life. A life cannot be interrupted, so a deadline must allow for one. */
  slowestMs = 0;
  /** A run had done all that it would with no deadline, and went on only to fill its time. */
  hadTimeToSpare = false;
  /** Nothing was sampled or left out. */
  exhaustive = true;
  /** Whether the subject changed the disk, and whether it looked at it after a restart. */
  wrote = false;
  read = false;
  /** Whether the subject was caught in an endless loop. */
  spun = false;

  cell(invariant: string, faults: FaultSet): Cell {
    const key = `${invariant}/${faults.length === 1 ? faults[0] : faults.join('+')}`;
    let cell = this.cells.get(key);
    if (!cell)
      this.cells.set(
        key,
        (cell = { invariant, faults, checks: 0, mattered: 0, violations: 0, waived: 0 }),
      );
    return cell;
  }

  get violations(): Violation[] {
    return [...this.cells.values()].flatMap(({ variants }) => variants?.[0] ?? []);
  }

  /** Like `violations`, but with one for each symptom of a cell. */
  get variants(): Violation[] {
    return [...this.cells.values()].flatMap(({ variants }) => variants ?? []);
  }

  get violationCount(): number {
    return [...this.cells.values()].reduce((sum, { violations }) => sum + violations, 0);
  }

  get judgedStates(): number {
    return this.crashStates + this.coveredStates;
  }

  get hasViolations(): boolean {
    for (const cell of this.cells.values()) if (cell.violations > 0) return true;
    return false;
  }

  hasTried(fault: Fault): boolean {
    return [...this.cells.values()].some(({ faults }) => faults.includes(fault));
  }

  /**
   * Shrinking can show that a violation needs fewer faults than it was found under. It then
   * counts under the fewer. The cells of a combination are dropped where a part of it fails alone.
   */
  attribute(causes: readonly Violation[]): void {
    for (const cause of causes) {
      const cell = this.cell(cause.invariant, cause.faults);
      cell.checks ||= 1;
      cell.mattered ||= 1;
      cell.violations ||= 1;
    }
    const general = causes.filter(({ faults, plan }) => faults.length > 0 && !hasStall(plan));
    for (const [key, { faults }] of this.cells) {
      if (general.some((cause) => isProperSubset(cause.faults, faults))) {
        this.cells.delete(key);
      }
    }
  }

  reach(probe: string, times = 1): void {
    this.probes.set(probe, (this.probes.get(probe) ?? 0) + times);
  }

  note(violation: Violation): void {
    const cell = this.cell(violation.invariant, violation.faults);
    const { variants = [] } = cell;
    const variety = varietyOf(violation);
    const rival = variants.find((one) => varietyOf(one) === variety);
    if (rival && bySimplicity(rival, violation) <= 0) return;
    const others = variants.filter((one) => one !== rival);
    cell.variants = [...others, violation].toSorted(bySimplicity).slice(0, MAX_VARIANTS);
  }

  add(other: Tally): void {
    for (const {
      invariant,
      faults,
      checks,
      mattered,
      violations,
      waived,
      variants = [],
    } of other.cells.values()) {
      const cell = this.cell(invariant, faults);
      cell.checks += checks;
      cell.mattered += mattered;
      cell.violations += violations;
      cell.waived += waived;
      for (const variant of variants) this.note(variant);
    }
    for (const [probe, times] of other.probes) this.reach(probe, times);
    for (const place of other.syncs) this.syncs.add(place);
    for (const fault of other.idle) this.idle.add(fault);
    this.hasOneOrder ||= other.hasOneOrder;
    this.crashStates += other.crashStates;
    this.coveredStates += other.coveredStates;
    this.enumeratedPoints += other.enumeratedPoints;
    this.sampledPoints += other.sampledPoints;
    this.unvisitedPoints += other.unvisitedPoints;
    this.depth = Math.max(this.depth, other.depth);
    this.schedules += other.schedules;
    this.repeats += other.repeats;
    this.steps += other.steps;
    this.slowestMs = Math.max(this.slowestMs, other.slowestMs);
    this.hadTimeToSpare ||= other.hadTimeToSpare;
    this.exhaustive &&= other.exhaustive;
    this.wrote ||= other.wrote;
    this.read ||= other.read;
    this.spun ||= other.spun;
  }
}

/**
 * Violations of one variety are taken to have one cause, until a cure shows otherwise. A real process
 * is often too slow for cures, so there a loss of names is kept apart from a loss of bytes alone.
 */
function varietyOf({ mismatch, plan }: Violation): string {
  const losesName = plan.some(
    ({ transcript, stop }) =>
      transcript &&
      stop?.crash?.fault === 'power-loss' &&
      stop.crash.lost.some(({ question }) => !isAboutBytes(question)),
  );
  return `${symptomOf(mismatch)} ${losesName}`;
}

export function bySimplicity(a: Violation, b: Violation): number {
  return (
    a.faults.length - b.faults.length ||
    depthOf(a.workload) - depthOf(b.workload) ||
    (a.workload === b.workload ? 0 : lengthOf(a) - lengthOf(b)) ||
    complexity(a.plan) - complexity(b.plan) ||
    a.seed - b.seed
  );
}

function lengthOf({ workload }: Violation): number {
  return JSON.stringify(workload).length;
}
