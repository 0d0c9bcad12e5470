/**
 * The real time that a run may take, and how its phases share it. A run that fits its slice never
 * notices it, and so does the same on every machine.
 */

/** Gives a promise if the job must wait for another turn. */
export type GiveWay = () => Promise<void> | undefined;
type Job = (giveWay: GiveWay) => Promise<void>;
/** Starts or resumes a job, and resolves once the job has ended. */
type Turn = () => Promise<void>;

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
    const queue = jobs.map((job): Turn => () => {
      const giveWay: GiveWay = () => {
        if (turnEndMs === Infinity || performance.now() < turnEndMs) return undefined;
        this.noteCut();
        return new Promise((resume) => {
          queue.push(() => (resume(), running));
          endTurn();
        });
      };
      // The job may give way before its first wait, and by then `running` must be set.
      const running: Promise<void> = Promise.resolve(giveWay).then(job);
      return running;
    });
    for (let turn; (turn = queue.shift());) {
      const { msLeft } = this;
      const turnMs = (msLeft * GENEROSITY) / (queue.length + GENEROSITY);
      turnEndMs = queue.length > 0 && msLeft > 0 ? performance.now() + turnMs : Infinity;
      await Promise.race([new Promise<void>((resolve) => (endTurn = resolve)), turn()]);
    }
  }

  noteCut(): void {
    this.wasCut = true;
    this.whole?.noteCut();
  }
}
