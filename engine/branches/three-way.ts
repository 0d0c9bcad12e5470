import { hlcCompare } from '../causal/hlc.js';
import { compare } from '../query/values.js';
import type { Entry, Loser, State } from './graph.js';

export interface Merged {
  /** What to write on top of our side. In a conflict, the later write wins. */
  readonly changes: [key: string, entry: Entry][];
  /** For each conflict, in order of key, the earlier write. */
  readonly losers: Loser[];
}

/** A side has changed a key if it differs there from any of the bases. Only `keys` are looked at. */
export function threeWay(
  bases: readonly State[],
  ours: State,
  theirs: State,
  keys: Iterable<string>,
): Merged {
  const merged: Merged = { changes: [], losers: [] };
  for (const key of [...keys].filter((one) => theirs.has(one)).toSorted()) {
    const [our, their] = [ours.get(key), theirs.get(key)!];
    const isChanged = (entry: Entry | undefined): boolean =>
      bases.some((base) => differ(base.get(key), entry));
    const theirsIsLater = !our || hlcCompare(our.hlc, their.hlc) < 0;
    // Where the values agree the later stamp is kept, so that no merge depends on its direction.
    let takesTheirs = theirsIsLater;
    if (differ(our, their)) {
      if (!isChanged(their)) takesTheirs = false;
      else if (!isChanged(our)) takesTheirs = true;
      else merged.losers.push({ key, ...(theirsIsLater ? our! : their) });
    }
    if (takesTheirs) merged.changes.push([key, their]);
  }
  return merged;
}

function differ(a: Entry | undefined, b: Entry | undefined): boolean {
  return compare(a?.value, b?.value) !== 0;
}
