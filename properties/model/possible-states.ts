/**
 * The states that a store may be in, given the calls that were made and what each caller was told.
 * There is one path for each way that things may have gone: in which order overlapping calls took
 * effect, and whether a call of unknown outcome did. All of it is immutable.
 *
 * An answer rules out the orders that it contradicts. It never settles an unknown outcome, since a
 * write can be visible and yet be lost later. Such a path is kept, marked as not fitting.
 */

export interface State {
  /** Equal for equal states. */
  readonly id: string;
}

export interface Call {
  readonly serial: number;
  /** Whether it can change the state, or make earlier changes durable. */
  readonly isWrite: boolean;
  /** Once it is acknowledged, no crash takes it back, nor any call that took effect before it. */
  readonly isDurable: boolean;
}

/** The state that a call leads to, or `undefined` if the call cannot be made in this state. */
export type Next<S, C> = (state: S, call: C) => S | undefined;

/** A call that has taken effect, and the state in which it did. */
interface Placed<S> {
  readonly serial: number;
  readonly before: S;
}

interface Path<S> {
  readonly state: S;
  /** The writes that a crash may take back, each with those after it. Oldest first. */
  readonly unsynced: readonly Placed<S>[];
  /** The calls that have taken effect and are not acknowledged. */
  readonly placed: readonly Placed<S>[];
  /** Which of the states that the last restart allowed the path began with. */
  readonly origin: number;
  /** Whether it agrees with the answers so far. */
  readonly fits: boolean;
}

export class PossibleStates<S extends State, C extends Call> {
  private constructor(
    private readonly next: Next<S, C>,
    private readonly paths: readonly Path<S>[],
    readonly inFlight: readonly C[] = [],
    /** The writes that threw. Each may still take effect, until its life ends. */
    readonly failed: readonly C[] = [],
  ) {}

  static of<S extends State, C extends Call>(next: Next<S, C>, states: S[]): PossibleStates<S, C> {
    const paths = distinct(states).map((state, origin) => pathFrom(state, origin));
    return new PossibleStates(next, paths);
  }

  /** Every state that a read may give now, those that agree with the answers so far first. */
  get states(): S[] {
    return distinct([...this.likely, ...this.#onward().map(({ state }) => state)]);
  }

  /** The states that agree with the answers so far. */
  get likely(): S[] {
    return distinct(this.#onward().flatMap(({ state, fits }) => (fits ? [state] : [])));
  }

  /** Equal for sets that allow the same from here on. */
  get key(): string {
    const open = [...this.inFlight, ...this.failed].map((call) => JSON.stringify(call));
    return [...this.paths.map(keyOf), ...open].join(';');
  }

  /** Whether calls can be made in every order, in every likely state. */
  allows(calls: readonly C[]): boolean {
    const allowed = (state: S, left: readonly C[]): boolean =>
      left.every((call, i) => {
        const after = this.next(state, call);
        return after !== undefined && allowed(after, left.toSpliced(i, 1));
      });
    return this.likely.every((state) => allowed(state, calls));
  }

  begin(call: C): PossibleStates<S, C> {
    return new PossibleStates(this.next, this.paths, [...this.inFlight, call], this.failed);
  }

  fail(call: C): PossibleStates<S, C> {
    const inFlight = this.inFlight.filter((other) => other !== call);
    if (call.isWrite)
      return new PossibleStates(this.next, this.paths, inFlight, [...this.failed, call]);
    const paths = this.paths.map((path) => ({ ...path, placed: without(call, path.placed) }));
    return new PossibleStates(this.next, paths, inFlight, this.failed);
  }

  /** The states in which a call that is in flight may have taken effect. */
  statesBefore(call: C): S[] {
    return distinct(this.#onward().flatMap(({ placed }) => find(call, placed)?.before ?? []));
  }

  /** `explains` says whether the call gives its answer in a state. Gives `undefined` if no path does. */
  acknowledge(call: C, explains: (before: S) => boolean): PossibleStates<S, C> | undefined {
    const answered = this.#onward().flatMap((path): Answered<S>[] => {
      const before = find(call, path.placed)?.before;
      if (!before) return [];
      const synced = call.isDurable
        ? path.unsynced.findIndex(({ serial }) => serial === call.serial)
        : -1;
      const [placed, unsynced] = [without(call, path.placed), path.unsynced.slice(synced + 1)];
      return [[{ ...path, placed, unsynced }, explains(before)]];
    });
    return this.#narrowed(
      answered,
      this.inFlight.filter((other) => other !== call),
    );
  }

  /** Takes in a read of the whole state. Gives `undefined` if `matches` holds for none. */
  observe(matches: (state: S) => boolean): PossibleStates<S, C> | undefined {
    return this.#narrowed(
      this.#onward().map((path) => [path, matches(path.state)]),
      this.inFlight,
    );
  }

  /** Allows from now on a state that was wrong, and has been reported. */
  adopt(state: S): PossibleStates<S, C> {
    const origin = Math.max(...this.paths.map((path) => path.origin)) + 1;
    const others = this.paths.map((path) => ({ ...path, fits: false }));
    return new PossibleStates(this.next, [pathFrom(state, origin), ...others], [], this.failed);
  }

  /** All that has been acknowledged is durable now. */
  sync(): PossibleStates<S, C> {
    if (this.paths.every(({ unsynced }) => unsynced.length === 0)) return this;
    const paths = this.paths.map((path) => ({ ...path, unsynced: [] }));
    return new PossibleStates(this.next, paths, this.inFlight, this.failed);
  }

  /** One of several processes has died. It may have taken with it any write that is not durable, and those after. */
  mayHaveLost(): PossibleStates<S, C> {
    let origin = Math.max(...this.paths.map((path) => path.origin));
    const losses = this.paths.flatMap(({ unsynced, placed, fits }) =>
      unsynced.map(({ before: state }, kept): Path<S> => {
        const lost = new Set(unsynced.slice(kept).map(({ serial }) => serial));
        const rest = placed.filter(({ serial }) => !lost.has(serial));
        return { state, unsynced: unsynced.slice(0, kept), placed: rest, origin: ++origin, fits };
      }),
    );
    return new PossibleStates(this.next, [...this.paths, ...losses], this.inFlight, this.failed);
  }

  /** What the next life may find, if this one stops now. The newest states come first. */
  restart(): PossibleStates<S, C> {
    const paths = this.#onward().toReversed();
    const older = paths.flatMap(({ unsynced }) =>
      unsynced.map(({ before }) => before).toReversed(),
    );
    return PossibleStates.of(this.next, [...paths.map(({ state }) => state), ...older]);
  }

  #onwardPaths: Path<S>[] | undefined;

  /** The paths, and all that they become as unacknowledged calls take effect, in any order. */
  #onward(): Path<S>[] {
    if (this.#onwardPaths) return this.#onwardPaths;
    const reached = new Map(this.paths.map((path) => [keyOf(path), path]));
    for (const path of reached.values()) {
      for (const call of [...this.failed, ...this.inFlight]) {
        const state = find(call, path.placed) ? undefined : this.next(path.state, call);
        if (!state) continue;
        const step = { serial: call.serial, before: path.state };
        const unsynced = call.isWrite ? [...path.unsynced, step] : path.unsynced;
        const further = { ...path, state, unsynced, placed: [...path.placed, step] };
        reached.set(keyOf(further), further);
      }
    }
    return (this.#onwardPaths = [...reached.values()]);
  }

  #narrowed(answered: Answered<S>[], inFlight: readonly C[]): PossibleStates<S, C> | undefined {
    const isConsistent = answered.some(([{ fits }, agrees]) => fits && agrees);
    // A write of unknown outcome may come and go, so beside one an answer may contradict the last.
    const isInDoubt = this.failed.length > 0 || this.paths.some(({ origin }) => origin > 0);
    if (!isConsistent && !(isInDoubt && answered.some(([, agrees]) => agrees))) return undefined;
    const paths = answered.map(([path, agrees]) => ({
      ...path,
      fits: agrees && (path.fits || !isConsistent),
    }));
    const explained = new Set(
      inFlight.length > 0 ? [] : paths.filter(({ fits }) => fits).map(doubtsOf),
    );
    const kept = paths.filter((path) => path.fits || !explained.has(doubtsOf(path)));
    return new PossibleStates(this.next, kept, inFlight, this.failed);
  }
}

type Answered<S> = readonly [path: Path<S>, agrees: boolean];

function pathFrom<S>(state: S, origin: number): Path<S> {
  return { state, unsynced: [], placed: [], origin, fits: true };
}

/** Equal for paths that take the same view of every unknown outcome. */
function doubtsOf({ origin, placed }: Path<unknown>): string {
  return `${origin} ${placed.map(({ serial }) => serial).toSorted()}`;
}

function keyOf({ state, unsynced, placed, origin, fits }: Path<State>): string {
  const spell = ({ serial, before }: Placed<State>): string => `${serial}@${before.id}`;
  return `${state.id} ${origin} ${fits} ${unsynced.map(spell)} ${placed.map(spell)}`;
}

function find<S>(call: Call, placed: readonly Placed<S>[]): Placed<S> | undefined {
  return placed.find(({ serial }) => serial === call.serial);
}

function without<S>(call: Call, placed: readonly Placed<S>[]): Placed<S>[] {
  return placed.filter(({ serial }) => serial !== call.serial);
}

function distinct<S extends State>(states: readonly S[]): S[] {
  return [...new Map(states.map((state) => [state.id, state])).values()];
}
