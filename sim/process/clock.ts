/** Virtual time. It moves only when the simulation says so, and waiting for it costs nothing. */

/** When every simulation begins: 2030-01-01. It is later than any real file's time. */
export const START_MS = Date.UTC(2030, 0, 1);

/** Linux stamps files with the time of its last tick. Many kernels tick at 250 Hz. */
const TICK_MS = 4;

/** Each look at the clock moves it a little, so that a loop that watches it comes to an end. */
const READING_MS = 1 / 128;

export interface Timer {
  dueMs: number;
  readonly repeatMs: number | undefined;
  readonly fire: () => void;
}

export class Clock {
  /** In the order in which they fire. */
  readonly timers: Timer[] = [];
  readonly startMs: number;

  constructor(public nowMs: number) {
    this.startMs = nowMs;
  }

  /** The time that a file is stamped with. Two writes in quick succession often get the same. */
  get coarseMs(): number {
    return this.nowMs - (this.nowMs % TICK_MS);
  }

  read(): number {
    return (this.nowMs += READING_MS);
  }

  advanceTo(timeMs: number): void {
    this.nowMs = Math.max(this.nowMs, timeMs);
  }

  arm(timer: Timer, delayMs: number): void {
    this.disarm(timer);
    timer.dueMs = this.nowMs + delayMs;
    const place = this.timers.findLastIndex(({ dueMs }) => dueMs <= timer.dueMs) + 1;
    this.timers.splice(place, 0, timer);
  }

  disarm(timer: Timer): void {
    const place = this.timers.indexOf(timer);
    if (place >= 0) this.timers.splice(place, 1);
  }

  /** Moves on to the timer's time, and fires it. */
  fire(timer: Timer): void {
    this.advanceTo(timer.dueMs);
    this.read();
    if (timer.repeatMs === undefined) this.disarm(timer);
    else this.arm(timer, timer.repeatMs);
    timer.fire();
  }
}
