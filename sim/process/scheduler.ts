/**
 * The event loop of one simulated process: it decides which piece of pending work goes next.
 * By default that is whatever has waited longest. Under `overlap`, a chooser decides.
 */
import type { Choose } from '../../fs-fault/faults/choices.js';
import type { Clock, Timer } from './clock.js';

/** How long a system call takes. A power of two keeps sums of times exact. */
export const CALL_MS = 1 / 8;

/**
 * Under `overlap`, a timer that is due within this time may pass a call. Much more would set off
 * timeouts.
 */
export const MAX_STALL_MS = 50;

/** A slow caller waits for at most so many turns of other work, and so long. */
const MAX_HELD_TURNS = 250;
const MAX_HELD_MS = 60_000;

/** A piece of pending work: it makes one system call, or hands a result to the subject. */
type Move = () => void;

interface Held {
  readonly move: Move;
  readonly nth: number;
  readonly untilMs: number;
  turns: number;
}

export class Scheduler {
  readonly #queue: { readonly move: Move; readonly dueMs: number }[] = [];
  readonly #held: Held[] = [];
  #choices = 0;

  constructor(
    private readonly clock: Clock,
    private readonly choose: Choose | undefined,
  ) {}

  get reorders(): boolean {
    return this.choose !== undefined;
  }

  get hasMoves(): boolean {
    return this.#queue.length > 0;
  }

  /** Decides a race between two things that are not moves. By default it gives `false`. */
  toss(): boolean {
    return this.choose?.({ topic: 'turn', place: [this.#choices++] }, 2) === 1;
  }

  enqueue(move: Move): void {
    this.#queue.push({ move, dueMs: this.clock.nowMs + CALL_MS });
  }

  /**
   * Keeps the start of the `nth` operation out of the queue, so that calls and timers go on without
   * it. Before each of those the chooser may let it in. It goes at the latest when they run out.
   */
  hold(move: Move, nth: number): void {
    this.#held.push({ move, nth, untilMs: this.clock.nowMs + MAX_HELD_MS, turns: 0 });
  }

  /** Takes the next of the queued moves and `timer`, or gives `undefined` if there is neither. */
  next(timer: Timer | undefined): Move | Timer | undefined {
    const due = this.#held.findIndex((held) => this.#lets(held, timer));
    if (due >= 0) return this.#held.splice(due, 1)[0]?.move;

    const queue = this.#queue;
    const [oldest] = queue;
    if (!oldest) return timer;

    const timerIsFirst = timer !== undefined && timer.dueMs < oldest.dueMs;
    const timerMayGo = timer !== undefined && timer.dueMs < this.clock.nowMs + MAX_STALL_MS;
    const count = queue.length + (timerMayGo ? 1 : 0);
    const answer =
      this.choose && count > 1
        ? this.choose({ topic: 'turn', place: [this.#choices++] }, count)
        : 0;
    // Answer 0 is whatever is due first. The timer stands before the queue or behind it.
    const place = timerIsFirst ? answer - 1 : answer;
    const chosen = queue[place];
    if (!chosen) return timer;
    if (place === 0) queue.shift();
    else queue.splice(place, 1);
    return chosen.move;
  }

  #lets(held: Held, timer: Timer | undefined): boolean {
    const isBusy = this.#queue.length > 0 || (timer !== undefined && timer.dueMs <= held.untilMs);
    if (!isBusy || held.turns >= MAX_HELD_TURNS) return true;
    return this.choose?.({ topic: 'start', place: [held.nth, held.turns++] }, 2) !== 0;
  }
}
