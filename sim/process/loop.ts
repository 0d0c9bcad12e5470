/** Makes the moves of one simulated process, with a turn of the real event loop after each that the subject sees. */
import { clearTimeout, setTimeout } from 'node:timers';
import type { Choose } from '../../fs-fault/faults/choices.js';
import { LIMITS } from '../base/limits.js';
import type { Clock, Timer } from './clock.js';
import { inContext } from './context.js';
import type { Ending } from './ending.js';
import type { Gate } from './gate.js';
import { heartbeat } from './heartbeat.js';
import { LooseWork } from './loose-work.js';
import { Patience } from './patience.js';
import { Scheduler } from './scheduler.js';
import { nextTurn } from './turns.js';

// The named imports follow the hooks once those are installed. These stay real.
const real = { setTimeout, clearTimeout };

/** The process, as its loop sees it. */
interface Owner {
  readonly clock: Clock;
  readonly ending: Ending | undefined;
  end(ending: Ending): void;
  uncaught(event: 'uncaughtException', error: unknown): void;
  /** Runs `work` as code of the process. */
  enter(work: () => void): void;
  /** Nothing is left to run. Gives whether that has ended the process, or queued its last moves. */
  runOut(): boolean;
}

export class Loop {
  readonly patience: Patience;
  readonly looseWork = new LooseWork();
  readonly #scheduler: Scheduler;
  #standstills = 0;
  #asleep: NodeJS.Timeout | undefined;
  #subjectRan = false;
  /** A system call that was next, and has to wait for other processes. */
  #heldUp: (() => void) | undefined;

  /** `realWaitMs` is how long the process may wait with nothing simulated left to wake it. */
  constructor(
    private readonly owner: Owner,
    schedule: Choose | undefined,
    private readonly realWaitMs: number,
    private readonly gate?: Gate,
  ) {
    this.patience = new Patience(owner.clock);
    this.#scheduler = new Scheduler(owner.clock, schedule);
  }

  get reorders(): boolean {
    return this.#scheduler.reorders;
  }

  /** When the process has its next move to make, if it has any. */
  get dueMs(): number {
    const isBusy = this.#heldUp !== undefined || this.#scheduler.hasMoves;
    return isBusy ? this.owner.clock.nowMs : (this.patience.nextTimer()?.dueMs ?? Infinity);
  }

  readonly toss = (): boolean => this.#scheduler.toss();

  /** Queues a move that the subject does not see, such as a system call. */
  enqueue(move: () => void): void {
    this.#scheduler.enqueue(move);
    this.wake();
  }

  /** A move that makes a system call asks this first. After a yes it must return, and is made again later. */
  holdsUp(move: () => void): boolean {
    if (!this.gate || this.gate.mayCall()) return false;
    this.#heldUp = move;
    return true;
  }

  /** Calls the subject back in a later turn. */
  defer(callback: () => void): void {
    this.enqueue(() => this.callSubject(callback));
  }

  /** Calls the subject back at a moment that the scheduler chooses for its `nth` operation. */
  hold(callback: () => void, nth: number): void {
    this.#scheduler.hold(() => this.callSubject(callback), nth);
    this.wake();
  }

  /** Calls the subject back as the last thing in the present turn. */
  callSubject(callback: () => void): void {
    this.#subjectRan = true;
    callback();
  }

  /** Makes no move until the result is called. */
  standStill(): () => void {
    this.#standstills++;
    return () => {
      this.#standstills--;
      this.wake();
    };
  }

  /** Counts a step. Gives `false` if that was one too many, and has ended the process. */
  step(): boolean {
    heartbeat(this.owner);
    if (this.patience.step()) return true;
    this.owner.end({ kind: 'hung', how: `it was still busy after ${LIMITS.steps} steps` });
    return false;
  }

  wake(): void {
    this.gate?.stir();
    if (!this.#asleep) return;
    real.clearTimeout(this.#asleep);
    this.#asleep = undefined;
    if (!this.owner.ending) nextTurn(this.turn);
  }

  readonly turn = (): void => {
    if (this.owner.ending || this.#standstills > 0 || !this.looseWork.isUnderWay) this.#enter();
    else this.looseWork.finish(() => nextTurn(this.#enter));
  };

  readonly #enter = (): void => this.owner.enter(this.#work);

  /** Goes on until the subject's own code has run. That must come to rest before the next move. */
  readonly #work = (): void => {
    for (this.#subjectRan = false; !this.#subjectRan;) {
      if (this.owner.ending || !this.step()) return;
      if (this.#standstills > 0) return this.#sleep(LIMITS.waitMs);
      if (!this.#heldUp && this.gate?.mayMove() === false) return;
      const next = this.#heldUp ?? this.#scheduler.next(this.patience.nextTimer());
      this.#heldUp = undefined;
      if (!next) return this.#idle();
      try {
        if (typeof next === 'function') next();
        else this.#fire(next);
      } catch (error) {
        this.owner.uncaught('uncaughtException', error);
      }
      if (this.#heldUp) return;
    }
    nextTurn(this.turn);
  };

  #fire(timer: Timer): void {
    this.#subjectRan = true;
    this.patience.fire(timer);
  }

  #idle(): void {
    // It may be waiting for something real that cannot be seen from here.
    if (!this.owner.runOut()) this.#sleep(this.realWaitMs);
    else if (!this.owner.ending) nextTurn(this.turn);
  }

  #sleep(forMs: number): void {
    const hang = (): void => this.owner.end({ kind: 'hung', how: this.patience.complaint });
    this.#asleep = inContext(undefined, () => real.setTimeout(hang, forMs));
  }
}
