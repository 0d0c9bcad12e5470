/** Notices that a process makes one call again and again, as it does while it waits for a lock. */
import type { Call } from '../../../fs-fault/kernel/recorder.js';

/** The same call, so many times with nothing new to see, is a poll. */
const REPEATS = 5;
/** A process that makes so many calls without a pause is taken to poll, whatever the calls. */
const CALLS_IN_A_ROW = 512;

export class Polling {
  /** When the process began to poll, if it does. */
  sinceMs: number | undefined;
  readonly #failed = new Map<string, number>();
  readonly #fruitless = new Map<string, number>();
  /** The call that was first seen to repeat. It stands for one round of the loop. */
  #head: string | undefined;
  #calls = 0;

  /** The process has something new to do or to see. */
  reset(): void {
    this.#failed.clear();
    this.#fruitless.clear();
    this.sinceMs = this.#head = undefined;
  }

  /** Gives whether the call ends a round of polling, so that the other processes should run. */
  note(call: Call | undefined, nowMs: number): boolean {
    const { name, path, to, offset, error, before, after }: Partial<Call> = call ?? {};
    if (++this.#calls % CALLS_IN_A_ROW === 0) return true;
    // A poller may write a file of its own in each round, so its failures are not forgotten.
    if (after !== before) return (this.#fruitless.clear(), false);
    const key = `${name} ${to ?? path} ${offset}`;
    const counts = error ? this.#failed : this.#fruitless;
    const times = (counts.get(key) ?? 0) + 1;
    counts.set(key, times);
    if (times < REPEATS || key !== (this.#head ??= key)) return false;
    this.sinceMs ??= nowMs;
    return true;
  }
}
