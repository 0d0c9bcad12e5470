/** What one life did, in order, with the disk and the model as they were after each step. */
import type { Disk } from '../../fs-fault/disk/disk.js';
import { type Tear, tear } from './tear.js';
import type { UnseenDamage } from './unseen-damage.js';
import type { Call } from '../../fs-fault/kernel/recorder.js';
import type { Crash, FaultSet, LifePlan, Plan } from './plan.js';
import type { Look } from '../process/looks.js';
import type { Machine } from '../process/machine.js';
import type { Passage } from '../process/peers/peers.js';
import type { Ending } from '../process/process.js';
import type { Trace } from '../base/sites.js';
import type { Mismatch } from './subject.js';

/** All that passes from one life to the next. */
interface Moment<Model = unknown> {
  readonly disk: Disk;
  readonly model: Model;
  readonly timeMs: number;
  readonly faults: FaultSet;
  /** A corruption that no life has met so far. */
  readonly unseen?: UnseenDamage | undefined;
}

/** What a new life finds, with the plan that led there. */
export interface State<Model = unknown> extends Moment<Model> {
  readonly plan: Plan;
  readonly machine: Machine;
}

export interface Operation {
  readonly text: string;
  /** The operation promises nothing, so a story does not call it acknowledged. */
  readonly quiet: boolean;
  /** Among several processes, the one to which it was dealt. */
  by?: number;
}

export type Event =
  | { readonly kind: 'call'; readonly call: Call; readonly trace: Trace | undefined }
  | { readonly kind: 'invoke'; readonly operation: Operation }
  | {
      readonly kind: 'return';
      readonly operation: Operation;
      readonly failure?: string | undefined;
    }
  | {
      /** A `fault` strikes one process, and the life goes on. */
      readonly kind: 'announce' | 'observe' | 'fault';
      readonly text: string;
      readonly about?: string | undefined;
    };

export interface Entry<Model = unknown> extends Moment<Model> {
  readonly event: Event;
  /** In a life of several processes: the number of the one that ran last. */
  readonly by?: number | undefined;
}

export interface Check {
  readonly invariant: string;
  readonly faults: FaultSet;
  /** The number of journal entries before the check. */
  readonly point: number;
  readonly mismatch?: Mismatch | undefined;
  /** Whether the check met a situation in which it could have failed. */
  readonly mattered: boolean;
}

export interface LifeRecord<Model = unknown> {
  readonly start: State<Model>;
  readonly plan: LifePlan;
  readonly journal: readonly Entry<Model>[];
  readonly checks: readonly Check[];
  readonly probes: readonly string[];
  readonly looks: ReadonlySet<Look>;
  /** The oracle looked at the files with no call, so the journal does not say which. */
  readonly peeked: boolean;
  readonly end: Moment<Model>;
  readonly ending: Ending;
  /** Whether an error or a short write was injected into this life. */
  readonly metError: boolean;
  /** Whether the life had to be stopped in an endless loop, which costs seconds of real time. */
  readonly spun: boolean;
  readonly madeAsyncCall: boolean;
  readonly steps: number;
  /** For a life of several processes: each point at which another could have run. */
  readonly passages: readonly Passage[] | undefined;
}

/** A story asks for the calls of a life once for each of them. */
const knownCalls = new WeakMap<object, readonly Call[]>();

export function callsOf({ journal }: LifeRecord): readonly Call[] {
  let calls = knownCalls.get(journal);
  if (!calls) {
    calls = journal.flatMap(({ event }) => (event.kind === 'call' ? [event.call] : []));
    knownCalls.set(journal, calls);
  }
  return calls;
}

export function momentAt<Model>(record: LifeRecord<Model>, point: number): Moment<Model> {
  return point === 0 ? record.start : (record.journal[point - 1] ?? record.end);
}

/** The call that comes just before a point, if a call does. */
export function callBefore({ journal }: LifeRecord, point: number): Call | undefined {
  const event = journal[point - 1]?.event;
  return event?.kind === 'call' ? event.call : undefined;
}

/** The write that a crash stops part of the way, if there is one. */
export function tearBy(record: LifeRecord, crash: Crash | undefined): Tear | undefined {
  if (crash?.fault !== 'kill' || crash.pages === undefined) return undefined;
  const call = callBefore(record, crash.point);
  return call && tear(call, crash.pages);
}

/**
 * Where a crash can make a difference: at the start, after each call that changed the disk, and
 * after each acknowledgement. A crash anywhere else leaves the disk of one of these points,
 * with no more promised.
 */
export function crashPoints(record: LifeRecord): number[] {
  const points = [0];
  record.journal.forEach(({ event, model }, i) => {
    const changed =
      event.kind === 'call'
        ? event.call.after !== event.call.before
        : event.kind !== 'invoke' && model !== momentAt(record, i).model;
    if (changed) points.push(i + 1);
  });
  return points;
}
