/**
 * The event loop of one simulated process: it decides which piece of pending work goes next.
 * By default that is whatever has waited longest. Under `overlap`, a chooser decides.
 */
import type { Choose } from '../../fs-fault/faults/choices.js';
import type { Clock, Timer } from './clock.js';

/** How long a system call takes. A power of two keeps sums of times exact. */
export const CALL_MS = 1 / 8;

/** Under `overlap` the disk may be this slow. Much slower, and it would set off timeouts. */
const MAX_STALL_MS = 50;

/** Makes one system call, or hands a result to the subject. */
type Move = () => void;

export class Scheduler {
  readonly #queue: { readonly move: Move; readonly dueMs: number }[] = [];
  #choices = 0;

  constructor(
    private readonly clock: Clock,
    private readonly choose: Choose | undefined,
  ) {}

  get reorders(): boolean {
    return this.choose !== undefined;
  }

  enqueue(move: Move): void {
    this.#queue.push({ move, dueMs: this.clock.nowMs + CALL_MS });
  }

  /** Takes the next of the queued moves and `timer`, or gives `undefined` if there is neither. */
  next(timer: Timer | undefined): Move | Timer | undefined {
    const queue = this.#queue;
    if (queue.length === 0) return timer;

    const timerIsFirst = timer !== undefined && timer.dueMs < queue[0]!.dueMs;
    const timerMayGo = timer !== undefined && timer.dueMs < this.clock.nowMs + MAX_STALL_MS;
    const count = queue.length + (timerMayGo ? 1 : 0);
    const answer =
      this.choose && count > 1
        ? this.choose({ topic: 'turn', place: [this.#choices++] }, count)
        : 0;
    const place = timerIsFirst ? answer - 1 : answer;
    if (place === 0) return queue.shift()!.move;
    return queue[place] ? queue.splice(place, 1)[0]!.move : timer;
  }
}
