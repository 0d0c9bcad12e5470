/**
 * Which run comes next, and how much of the time it may take. Each kind of workload first gets a
 * share, so that a slow subject meets them all. A run that did not fit into its share is made again
 * if there is time, so a campaign that ends in time has the digest that it has with no limit.
 */
import type { Explored } from '../explore/explore.js';

/** A share is so many times an even one, since most runs leave some of theirs. */
const GENEROSITY = 1.5;
/** A long workload gets so many shares. */
const LONG_SHARES = 3;
/** A run is made again only with so many times the time that it had. */
const WORTH_REPEATING = 1.5;

interface Ticket {
  readonly run: number;
  readonly sliceMs: number;
  /** What the run found when it had less time. */
  readonly earlier?: Explored;
}

export interface Made {
  readonly run: number;
  readonly explored: Explored;
}

interface Extent {
  readonly runs: number;
  /** Of every `count` runs, only the one at `index` is made here. */
  readonly shard: { readonly index: number; readonly count: number };
  readonly kinds: number;
  isLong(run: number): boolean;
  /** How many runs may be under way at once. */
  readonly lanes: number;
}

export class RunQueue {
  #begun = 0;
  readonly #own: number;
  /** The shares of the first runs, which between them have each kind. */
  readonly #shares: number[];
  readonly #cut: (Made & Ticket)[] = [];

  constructor(private readonly extent: Extent) {
    const { runs, shard, kinds, isLong } = extent;
    this.#own = Math.max(0, Math.ceil((runs - shard.index) / shard.count));
    this.#shares = Array.from({ length: Math.min(this.#own, kinds) }, (_, nth) =>
      isLong(this.#runAt(nth)) ? LONG_SHARES : 1,
    );
  }

  get hasBegun(): boolean {
    return this.#begun > 0;
  }

  take(msLeft: number): Ticket | undefined {
    const timeFor = (share: number): number =>
      msLeft * Math.min(1, GENEROSITY * this.extent.lanes * share);
    const shares = this.#shares.slice(this.#begun);
    if (shares.length === 0) {
      const sliceMs = timeFor(1 / this.#cut.length);
      const again = this.#cut.findIndex((cut) => cut.sliceMs * WORTH_REPEATING < sliceMs);
      const [cut] = again < 0 ? [] : this.#cut.splice(again, 1);
      if (cut) return { run: cut.run, sliceMs, earlier: cut.explored };
    }
    if (this.#begun >= this.#own) return undefined;
    const [own = 1, ...later] = shares;
    const sliceMs = timeFor(own / later.reduce((sum, share) => sum + share, own));
    return { run: this.#runAt(this.#begun++), sliceMs };
  }

  #runAt(nth: number): number {
    return this.extent.shard.index + nth * this.extent.shard.count;
  }

  /** Takes in what a run found. Gives it back if it is final, and keeps it if the run may be made again. */
  settle({ run, sliceMs, earlier }: Ticket, latest: Explored, isLate: boolean): Made | undefined {
    // A tally from a worker has no methods.
    const isWhole = !latest.wasCut && !isLate;
    if (isWhole || [...latest.tally.cells.values()].some(({ violations }) => violations > 0))
      return { run, explored: latest };
    const isWorse = earlier && earlier.tally.crashStates > latest.tally.crashStates;
    return void this.#cut.push({ run, sliceMs, explored: isWorse ? earlier : latest });
  }

  /** Hands out no more, and gives the runs that were kept. */
  close(): Made[] {
    this.#begun = Infinity;
    return this.#cut.splice(0);
  }
}
