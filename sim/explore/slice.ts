/**
 * The real time that a run may take, and how its phases share it. A run that fits its slice never
 * notices it, and so does the same on every machine.
 */

/** Gives a promise if the job must wait for another turn. */
export type GiveWay = () => Promise<void> | undefined;

interface Job {
  /** Its share of the time, beside that of the other jobs. */
  readonly weight: number;
  run(giveWay: GiveWay): Promise<void>;
}

interface Turn {
  readonly weight: number;
  /** Starts or resumes the job, and resolves once the job has ended. */
  take(): Promise<void>;
}

/** A turn is up to so many times an even share, since most jobs need far less than that. */
const GENEROSITY = 3;

export class Slice {
  /** Time has changed what the run did. */
  wasCut = false;
  readonly #endMs: number;

  constructor(
    ms = Infinity,
    private readonly whole?: Slice,
  ) {
    this.#endMs = performance.now() + ms;
  }

  get msLeft(): number {
    return this.#endMs - performance.now();
  }

  /** A share of the time that is left. */
  part(share: number): Slice {
    return new Slice(this.msLeft * share, this);
  }

  /** Ask only when there is more to do: a yes marks the slice as cut. */
  isOver(): boolean {
    if (this.#endMs === Infinity || this.msLeft > 0) return false;
    this.noteCut();
    return true;
  }

  /** Runs the jobs in order. One that has had its share waits until the others have had theirs. */
  async share(jobs: readonly Job[]): Promise<void> {
    let turnEndMs = Infinity;
    let endTurn = (): void => {};
    const queue = jobs.map(({ weight, run }): Turn => ({
      weight,
      take: () => {
        const giveWay: GiveWay = () => {
          if (turnEndMs === Infinity || performance.now() < turnEndMs) return undefined;
          this.noteCut();
          return new Promise((resume) => {
            queue.push({ weight, take: () => (resume(), running) });
            endTurn();
          });
        };
        // The job may give way before its first wait, and by then `running` must be set.
        const running: Promise<void> = Promise.resolve(giveWay).then(run);
        return running;
      },
    }));
    for (let turn; (turn = queue.shift());) {
      const { msLeft } = this;
      const own = turn.weight * GENEROSITY;
      const turnMs = (msLeft * own) / queue.reduce((sum, { weight }) => sum + weight, own);
      turnEndMs = queue.length > 0 && msLeft > 0 ? performance.now() + turnMs : Infinity;
      await Promise.race([new Promise<void>((resolve) => (endTurn = resolve)), turn.take()]);
    }
  }

  noteCut(): void {
    this.wasCut = true;
    this.whole?.noteCut();
  }
}
