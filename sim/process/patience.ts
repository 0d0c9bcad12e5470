/** How long a simulated process may go on: until it counts as hung, or its background work is cut off. */
import { LIMITS } from '../base/limits.js';
import type { Clock, Timer } from './clock.js';

/** After its last operation, a process gets this long, and this many timers, to finish its work. */
const LINGER_MS = 5 * 60_000;
const LINGER_TIMERS = 50;

export const WAITED_TOO_LONG = `it was still waiting after ${LIMITS.waitMs / 60_000} simulated minutes`;

export class Patience {
  /** System calls and turns of the event loop so far. */
  steps = 0;
  #stepLimit: number = LIMITS.steps;
  #progressMs: number;
  /** The timers that have fired since the main function ended. It is unset until then. */
  #lingered: Timer[] | undefined;

  constructor(private readonly clock: Clock) {
    this.#progressMs = clock.nowMs;
  }

  /** Whether the main function has waited for longer than a process may. */
  get isAtEnd(): boolean {
    return !this.#lingered && this.clock.nowMs > this.#progressMs + LIMITS.waitMs;
  }

  /** The subject has got somewhere, so it has not been waiting in vain. */
  progress(): void {
    this.#progressMs = this.clock.nowMs;
  }

  /** The process was kept from running for so long, which is no waiting of its own. */
  excuse(lateMs: number): void {
    this.#progressMs += lateMs;
  }

  /** The limit on steps is for one operation, so that a long workload is no hang. */
  endOperation(): void {
    this.progress();
    this.#stepLimit = this.steps + LIMITS.steps;
  }

  /** The main function has ended, and all that is left is background work. */
  linger(): void {
    this.progress();
    this.#lingered = [];
  }

  /** Counts a step, and gives whether it is within the limit. */
  step(): boolean {
    return ++this.steps <= this.#stepLimit;
  }

  /** The first timer that is worth waiting for. */
  nextTimer(): Timer | undefined {
    const { timers } = this.clock;
    const lingered = this.#lingered;
    if (timers.length === 0 || (lingered && lingered.length >= LINGER_TIMERS)) return undefined;
    // An interval would linger for ever, so it gets one more go.
    const timer = timers.find((t) => t.repeatMs === undefined || !lingered?.includes(t));
    const limitMs = this.#progressMs + (lingered ? LINGER_MS : LIMITS.waitMs);
    return timer && timer.dueMs <= limitMs ? timer : undefined;
  }

  fire(timer: Timer): void {
    this.#lingered?.push(timer);
    this.clock.fire(timer);
  }

  /** Why a process that has nothing left to run counts as hung. */
  get complaint(): string {
    return this.clock.timers.length > 0
      ? WAITED_TOO_LONG
      : 'it waits for something that will never happen';
  }
}
