/**
 * A small change to what a subject does, which the simulator makes on its behalf to try a cure.
 * Amendments are plain data, so they cross to a worker.
 */
import type { Call } from '../../fs-fault/kernel/recorder.js';
import { framesOf, type Trace } from './sites.js';

/** The calls that an amendment is about: those that meet each field that is given. */
export interface Spot {
  readonly call?: Call['name'] | undefined;
  /** A `file:line` on the call's stack. */
  readonly site?: string | undefined;
  /** The function of `node:fs` that makes the call. */
  readonly api?: string | undefined;
  /** A pattern from {@link patternOf}, for a program whose lines are not known. Of a rename, it is the new name. */
  readonly files?: string | undefined;
  /** The disk's step after the call, which picks one call of one plan. */
  readonly step?: number | undefined;
}

export interface AddedSync {
  readonly kind: 'sync';
  readonly at: Spot;
  readonly when: 'before' | 'after';
  /** The call's file, the directory in which it leaves a name, or the one that a rename leaves. */
  readonly of: 'file' | 'directory' | 'source';
}

export type Amendment =
  | AddedSync
  /**
   * - `finish-write`: what a short write left over is written too.
   * - `pass-error`: an injected error ends the process, as it would if nobody caught it.
   * - `omit`: the call reports success, and leaves the disk as it was.
   */
  | { readonly kind: 'finish-write' | 'pass-error' | 'omit'; readonly at: Spot }
  /** Operations of these two kinds are never in flight together. */
  | { readonly kind: 'queue'; readonly operations: readonly [string, string] };

export function isAddedSync(amendment: Amendment): amendment is AddedSync {
  return amendment.kind === 'sync';
}

export function isAmong(amendment: Amendment, others: readonly Amendment[]): boolean {
  return others.some((other) => keyOf(other) === keyOf(amendment));
}

function keyOf(amendment: Amendment): string {
  if (amendment.kind === 'queue') return amendment.operations.toSorted().join();
  const { call, site, api, files, step } = amendment.at;
  const how = isAddedSync(amendment) && [amendment.when, amendment.of];
  return JSON.stringify([amendment.kind, call, site, api, files, step, how]);
}

export function isAt(spot: Spot, call: Call, trace: Trace | undefined): boolean {
  return (
    (spot.call === undefined || spot.call === call.name) &&
    (spot.api === undefined || spot.api === trace?.api) &&
    (spot.step === undefined || (spot.step === call.after.step && spot.step > call.before.step)) &&
    (spot.files === undefined || fits(spot.files, call.to ?? call.path)) &&
    (spot.site === undefined || framesOf(trace).some(({ site }) => site === spot.site))
  );
}

/** A word, which may end in one digit as `sqlite3` does. Anything else is a counter, a hash or random. */
const WORD = /^(?:[A-Z]?[a-z]+(?:[A-Z][a-z]{3,})*|[A-Z]+|[a-z]{4,}\d)$/;
/** What `mkstemp` and its like make of a word. */
const TEMPLATE = /^(?![a-f\d]+$)(tmp|[a-z]{2,}(?=.{6}$))/;

/** A path with `*` for each part that would differ next time: `000003.log` gives `*.log`. */
export function patternOf(path: string): string {
  const pattern = path
    .replaceAll(/[A-Za-z\d]+/g, (part) =>
      WORD.test(part) ? part : `${TEMPLATE.exec(part)?.[1] ?? ''}*`,
    )
    .replaceAll(/\*(?:[-_]\*)+/g, '*');
  return /[A-Za-z]/.test(pattern) ? pattern : path;
}

/** A `*` stands for any part of one name. */
function fits(pattern: string, path: string): boolean {
  const parts = pattern.split('*').map((part) => part.replaceAll(/[^\w/]/g, '\\$&'));
  return new RegExp(`^${parts.join('[^/]*')}$`).test(path);
}
