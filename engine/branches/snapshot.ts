import type { Hlc } from '../causal/hlc.js';
import { copy, type Json } from '../core/commit.js';
import type { View } from '../core/view.js';
import { nodeOf, stateOf, type Loser, type State } from './graph.js';

/** The keys and values at one snapshot. It never changes, and outlives its store. */
export class Snapshot {
  readonly parents: string[];
  readonly hlc: Hlc;
  /** If a last-writer-wins merge made it, the writes that lost. */
  readonly losers: Loser[];
  readonly #state: State;

  /** Snapshots come from `asOf`. */
  constructor(
    view: View,
    readonly id: string,
  ) {
    const { parents, hlc, losers = [] } = nodeOf(view, id);
    this.parents = [...parents];
    this.hlc = { ...hlc };
    this.losers = copy([...losers]);
    this.#state = stateOf(view, id);
  }

  /** Gives `undefined` for a key that is not there. */
  get(key: string): Json | undefined {
    return copy(this.#state.get(key)?.value);
  }

  /** Sorted. */
  keys(): string[] {
    return [...this.#state.filter(({ value }) => value !== undefined).keys()].toSorted();
  }
}
