/** What one process did, in order, with the disk and the model as they were after each step. */
import type { Disk } from '../fs-fault/disk.js';
import type { Call } from '../fs-fault/recorder.js';
import type { FaultSet, LifePlan, Plan } from './plan.js';
import type { Ending } from './process.js';
import type { Trace } from './sites.js';
import type { Mismatch } from './subject.js';

/** All that passes from one process to the next. */
interface Moment<Model = unknown> {
  readonly disk: Disk;
  readonly model: Model;
  readonly timeMs: number;
  readonly faults: FaultSet;
}

/** What a new process finds, and how it came about. */
export interface State<Model = unknown> extends Moment<Model> {
  readonly plan: Plan;
}

export interface Operation {
  readonly text: string;
  /** It promises nothing, so its success is not worth a word. */
  readonly quiet: boolean;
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
      readonly kind: 'announce' | 'observe';
      readonly text: string;
      readonly about?: string | undefined;
    };

export interface Entry<Model = unknown> extends Moment<Model> {
  readonly event: Event;
}

export interface Check {
  readonly invariant: string;
  readonly faults: FaultSet;
  /** The number of journal entries before it. */
  readonly point: number;
  readonly mismatch?: Mismatch | undefined;
  readonly mattered: boolean;
}

export interface Recording<Model = unknown> {
  readonly start: State<Model>;
  readonly plan: LifePlan;
  readonly journal: readonly Entry<Model>[];
  readonly checks: readonly Check[];
  readonly probes: readonly string[];
  readonly end: Moment<Model>;
  readonly ending: Ending;
  readonly struck: boolean;
  readonly spun: boolean;
  readonly steps: number;
}

export function callsOf(recording: Recording): Call[] {
  return recording.journal.flatMap(({ event }) => (event.kind === 'call' ? [event.call] : []));
}

export function momentAt<Model>(recording: Recording<Model>, point: number): Moment<Model> {
  return point === 0 ? recording.start : (recording.journal[point - 1] ?? recording.end);
}

/**
 * Where a crash can make a difference: at the start, after each call that changed the disk, and
 * after each acknowledgement. A crash anywhere else leaves the same disk and is held to less.
 */
export function crashPoints(recording: Recording): number[] {
  const points = [0];
  recording.journal.forEach(({ event, model }, i) => {
    const changed =
      event.kind === 'call'
        ? event.call.after !== event.call.before
        : event.kind !== 'invoke' && model !== momentAt(recording, i).model;
    if (changed) points.push(i + 1);
  });
  return points;
}
