/**
 * Work that a simulated process has left with the real event loop, and whose result no hook can
 * hand to the scheduler: a message on a port, an `import()`, a call through a function that was
 * captured before the hooks. The process stands still until such work is done, so that whatever
 * follows from it happens while the process lives, and ahead of any simulated timeout.
 */
import { clearTimeout } from 'node:timers';
import { InconclusiveError } from '../base/inconclusive.js';
import { LIMITS } from '../base/limits.js';
import { inContext } from './context.js';
import { LOAD_FIRST } from './load-first.js';
import { afterRound } from './turns.js';

// Taken now, because both are hooked while a simulation runs.
const real = { clearTimeout, hrtime: process.hrtime.bigint };

/** Work that keeps starting more may be polling for a simulated event, so the process moves on after this many rounds. */
const MAX_ROUNDS = 100;
/** A real timer up to this long is waited for. */
const SHORT_TIMER_MS = 10;

/** What Node keeps on a timer. */
export interface RealTimer extends NodeJS.Timeout {
  readonly _destroyed: boolean;
  readonly _idleTimeout: number;
  readonly _repeat: number | null;
}

export class LooseWork {
  /** Each piece gives whether it is done. */
  #pieces: (() => boolean)[] = [];
  readonly #timers: { readonly timer: RealTimer; readonly site: string | undefined }[] = [];

  get isUnderWay(): boolean {
    return this.#pieces.length > 0;
  }

  /** Without `isDone`, the work takes one round of the real event loop. */
  add(isDone: () => boolean = () => true): void {
    this.#pieces.push(isDone);
  }

  addTimer(timer: RealTimer, site: string | undefined): void {
    const isShort = !timer._repeat && timer._idleTimeout <= SHORT_TIMER_MS;
    if (isShort) this.add(() => timer._destroyed);
    else this.#timers.push({ timer, site });
  }

  /** Calls `then` once the work, and all that it starts, is done or has had its time. */
  finish(then: () => void): void {
    const deadline = real.hrtime() + BigInt(LIMITS.realWaitMs * 1e6);
    let rounds = 0;
    const wait = (): void => {
      const awaited = this.#pieces;
      this.#pieces = [];
      afterRound(() => {
        const unfinished = awaited.filter((isDone) => !isDone());
        this.#pieces.push(...unfinished);
        if (unfinished.length === 0) rounds++;
        if (this.isUnderWay && rounds < MAX_ROUNDS && real.hrtime() < deadline) wait();
        else then();
      });
    };
    inContext(undefined, wait);
  }

  /** For a process that is about to end by itself: the work that a real process would still do, if any. */
  leftBehind(): InconclusiveError | undefined {
    const pending = this.#timers.find(({ timer }) => !timer._destroyed && timer.hasRef());
    if (!pending && !this.isUnderWay) return undefined;
    const what = pending ? 'a real timer' : 'work on the real event loop';
    return new InconclusiveError(
      `The subject leaves ${what} behind${pending?.site ? ` (at ${pending.site})` : ''}, and what that would do is not tested.`,
      `It may have taken hold of a timer function before the simulation began. ${LOAD_FIRST}`,
    );
  }

  /** The real timers of a process that has ended must not keep the host alive. */
  cancelTimers(): void {
    for (const { timer } of this.#timers) if (timer.hasRef()) real.clearTimeout(timer);
  }
}
