/** What a subject did about an error: its calls from then until its operation ended. */
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import { crashPoints, type LifeRecord } from '../../record/journal.js';

export interface Detour {
  /** Those that met no injected error, each with the number of the life's calls before it. */
  readonly calls: readonly { readonly after: number; readonly call: Call }[];
  /** The crash points, up to the one just after the operation's end. */
  readonly points: readonly number[];
  /** How many errors were injected: in all, and before the subject next changed the disk. */
  readonly failures: number;
  readonly failuresAtFirst: number;
  /** It changed the disk, and not merely by going on with what it would have done anyway. */
  readonly isFallback: boolean;
}

/** `record` is the life `usual` once more, with an error in the call that has `after` calls before it. */
export function detourOf(record: LifeRecord, usual: LifeRecord, after: number): Detour {
  const { calls, firstPoint, lastPoint } = restOfOperation(record, after);
  const firstChange = calls.findIndex(changesDisk);
  const failuresIn = (some: Call[]): number => some.filter(({ injected }) => injected).length;
  const planned = restOfOperation(usual, after).calls.filter(changesDisk);
  return {
    calls: calls.flatMap((call, i) => (call.injected ? [] : [{ after: after + i, call }])),
    points: crashPoints(record).filter((point) => point >= firstPoint && point <= lastPoint),
    failures: failuresIn(calls),
    failuresAtFirst: failuresIn(firstChange < 0 ? calls : calls.slice(0, firstChange)),
    isFallback: !isSubsequence(calls.filter(changesDisk), planned),
  };
}

/** The calls from the one with `after` calls before it, until an operation ends or the life does. */
function restOfOperation(
  { journal }: LifeRecord,
  after: number,
): { calls: Call[]; firstPoint: number; lastPoint: number } {
  const calls: Call[] = [];
  let [made, firstPoint] = [0, Infinity];
  for (const [i, { event }] of journal.entries()) {
    if (event.kind === 'call' && made++ >= after) {
      calls.push(event.call);
      firstPoint = Math.min(firstPoint, i + 1);
    } else if (calls.length > 0 && (event.kind === 'return' || event.kind === 'announce')) {
      return { calls, firstPoint, lastPoint: i + 1 };
    }
  }
  return { calls, firstPoint, lastPoint: journal.length };
}

function isSubsequence(part: readonly Call[], whole: readonly Call[]): boolean {
  let found = 0;
  for (const { name, path } of whole) {
    if (name === part[found]?.name && path === part[found]?.path) found++;
  }
  return found === part.length;
}

/**
 * Equal for two lives that did the same, whichever code was injected. Paths count only where they
 * are `exact`, which is where a life that is repeated gives its files the same names.
 */
export function conductOf({ journal, ending }: LifeRecord, exact: boolean): string {
  const steps = journal.map(({ event }) => {
    if (event.kind === 'announce') return event.text;
    if (event.kind === 'return') return event.failure === undefined ? 'returns' : 'throws';
    if (event.kind !== 'call') return event.kind;
    const { name, path, to, injected, error } = event.call;
    return `${name} ${exact ? `${path} ${to}` : ''} ${injected ? 'injected' : error}`;
  });
  return [...steps, ending.kind].join('\n');
}

function changesDisk({ before, after }: Call): boolean {
  return after.step > before.step;
}
