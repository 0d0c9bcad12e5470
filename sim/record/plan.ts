/** Every decision that leads to a state, as plain data. A failure file holds one such plan. */
import type { ErrorPlan } from '../../fs-fault/faults/call-errors.js';
import type { Answers } from '../../fs-fault/faults/choices.js';
import type { Corruption } from '../../fs-fault/faults/corruption.js';
import { PLAIN_CODES } from '../../fs-fault/faults/error-table.js';
import { ALL_FAULTS, type Fault } from '../../fs-fault/faults/faults.js';
import { PID_FATES, type PidFate } from '../process/machine.js';
import type { Transcript } from './transcript.js';
import type { Stage } from './subject.js';

/** One life after another. Each but the last has a `stop`. */
export type Plan = readonly LifePlan[];

export interface LifePlan {
  readonly stage: Stage;
  /** If present, operations overlap, and these answers decide the order of their calls. */
  readonly schedule?: Answers | undefined;
  /** Operations do not overlap after all: the schedule orders only what the subject starts by itself. */
  readonly sequential?: true | undefined;
  /** If present, several processes work at once, and these answers decide their order, stalls and deaths. */
  readonly processes?: Answers | undefined;
  readonly error?: ErrorPlan | undefined;
  readonly stop?: Stop | undefined;
  readonly transcript?: Transcript | undefined;
}

/**
 * How a life ends, and what happens to the disk before the next. With no field, it is a clean
 * restart.
 */
export interface Stop {
  readonly crash?: Crash | undefined;
  readonly corruption?: Corruption | undefined;
  /** What becomes of the life's pid after its crash. Left out, nobody has that pid again. */
  readonly pid?: PidFate | undefined;
}

/**
 * `point` is the number of journal entries before the crash. A kill with `pages` comes inside the
 * last of those entries, if that is a write to more than so many pages of a file.
 */
export type Crash =
  | { readonly fault: 'kill'; readonly point: number; readonly pages?: number | undefined }
  | { readonly fault: 'power-loss'; readonly point: number; readonly lost: Answers };

/** A set of faults, always in the same order. */
export type FaultSet = readonly Fault[];

export function withFault(faults: FaultSet, added: Fault | undefined): FaultSet {
  if (added === undefined || faults.includes(added)) return faults;
  return ALL_FAULTS.filter((fault) => fault === added || faults.includes(fault));
}

/** The fault that sets a life apart from one that is lived plainly, or with its schedule alone. */
export function disturbanceOf({ error, schedule }: LifePlan): Fault | undefined {
  return error?.fault ?? (schedule && 'overlap');
}

export function isSubset(part: FaultSet, whole: FaultSet): boolean {
  return part.every((fault) => whole.includes(fault));
}

export function isProperSubset(part: FaultSet, whole: FaultSet): boolean {
  return part.length < whole.length && isSubset(part, whole);
}

/**
 * Every lock that expires fails under a stall. A failure that needs one says nothing of what
 * happens without it, so it must not hide or replace any other.
 */
export function hasStall(plan: Plan): boolean {
  return plan.some(({ processes }) =>
    processes?.some(({ question }) => question.topic === 'stall'),
  );
}

/** Smaller for a plan that is easier to follow: fewer lives, less damage, an earlier crash. */
export function complexity(plan: Plan): number {
  let sum = hasStall(plan) ? 1e8 : 0;
  for (const { schedule = [], processes, error, stop } of plan) {
    if (processes) sum += 1e5 + 1e3 * processes.length;
    const crash = stop?.crash;
    const lost = crash?.fault === 'power-loss' ? crash.lost : [];
    sum += 1e6 + 1e3 * (schedule.length + lost.length);
    for (const strike of [error, error?.second]) {
      if (!strike) continue;
      const { after, failures, code, fault } = strike;
      sum += after + (failures === 'all' || failures > 1 ? 1e3 : 0);
      if (code !== undefined) sum += code === PLAIN_CODES[fault] ? 2e3 : 4e3;
    }
    if (error?.second) sum += 2e3;
    if (crash) sum += crash.point;
    if (stop?.pid) sum += 1e4 * (1 + PID_FATES.indexOf(stop.pid));
    if (crash?.fault === 'kill' && crash.pages) sum += 1e3 + crash.pages;
    if (stop?.corruption && stop.corruption.kind !== 'flip') sum += 1e3;
  }
  return sum;
}
