/** Looks for one order of some overlapping operations that explains all that they returned. */
import { type Model, possibleValues, type Values, versionsOf } from './model.js';

/** An operation that succeeded. Times count events within the group. */
export interface Timed {
  readonly began: number;
  readonly ended: number;
  readonly writes?: Values;
  readonly reads?: Values;
}

/** For each key, the values that it may hold. Before the group, there can be more than one. */
type State = (key: string) => readonly unknown[];

/** `before` and `after` are the model on either side of the group. */
export function isLinearizable(history: readonly Timed[], before: Model, after: Model): boolean {
  // A write of unknown outcome may show at any time, so a read that gives it proves nothing.
  const isUnknown = (key: string, value: unknown): boolean =>
    versionsOf(after, key).some((version) => !version.acknowledged && version.value === value);

  function search(pending: readonly Timed[], state: State): boolean {
    if (pending.length === 0) return true;
    return pending.some((next) => {
      if (pending.some((other) => other.ended < next.began)) return false;
      const reads = [...(next.reads ?? [])].filter(([key, value]) => !isUnknown(key, value));
      if (!reads.every(([key, value]) => state(key).includes(value))) return false;
      const known = next.writes ?? new Map(reads);
      return search(
        pending.filter((other) => other !== next),
        (key) => (known.has(key) ? [known.get(key)] : state(key)),
      );
    });
  }
  return search(history, (key) => possibleValues(before, key));
}
