/** Explains a wrong state as the loss of some calls, which tells a lost write from a torn one. */
import type { Call, Next, State } from './possible-states.js';

/** About how many states the search follows, over all rounds together. */
const MAX_STATES = 8192;

interface Loss<C> {
  /** The cheapest calls without which the history gives such a state, if any were found. */
  readonly lost: readonly C[] | undefined;
  /** Whether every choice of calls was tried. */
  readonly isExhaustive: boolean;
}

interface Trail<S, C> {
  readonly state: S;
  readonly lost: readonly C[];
  readonly cost: number;
}

/** The calls of one round were in flight together. `costOf` is 0 for a call that promised nothing. */
export function lostCalls<S extends State, C extends Call>(
  history: {
    readonly initial: S;
    readonly rounds: readonly (readonly C[])[];
    readonly next: Next<S, C>;
  },
  costOf: (call: C) => number,
  matches: (state: S) => boolean,
): Loss<C> {
  const { initial, rounds, next } = history;
  const losing = ({ state, lost, cost }: Trail<S, C>, calls: readonly C[]): Trail<S, C> => ({
    state,
    lost: [...lost, ...calls.filter((call) => costOf(call) > 0)],
    cost: calls.reduce((sum, call) => sum + costOf(call), cost),
  });
  const through = (trail: Trail<S, C>, calls: readonly C[]): Trail<S, C>[] => [
    ...calls.flatMap((call, i) => {
      const state = next(trail.state, call);
      return state ? through({ ...trail, state }, calls.toSpliced(i, 1)) : [];
    }),
    losing(trail, calls),
  ];
  const cheapestFirst = (trails: Trail<S, C>[]): Trail<S, C>[] =>
    trails.toSorted((a, b) => a.cost - b.cost);

  const width = Math.ceil(MAX_STATES / Math.max(rounds.length, rounds.length ** 2 / 16));
  const endings: Trail<S, C>[] = [];
  let trails: Trail<S, C>[] = [{ state: initial, lost: [], cost: 0 }];
  let isExhaustive = true;
  for (const [done, calls] of [...rounds, []].entries()) {
    // The loss of all that is left is the usual one, and the search may be too narrow to come to it.
    const ending = trails.find(({ state }) => matches(state));
    if (ending) endings.unshift(losing(ending, rounds.slice(done).flat()));
    const seen = new Set<string>();
    const all = cheapestFirst(trails.flatMap((trail) => through(trail, calls)));
    trails = all.filter(({ state }) => !seen.has(state.id) && seen.add(state.id));
    if (trails.splice(width).length > 0) isExhaustive = false;
  }
  return { lost: cheapestFirst(endings)[0]?.lost, isExhaustive };
}
