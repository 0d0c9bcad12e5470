/** Notices that a process goes round a loop and gets nowhere, as it does while it waits for a lock. */
import type { Call } from '../../../fs-fault/kernel/recorder.js';

/** So many sleeps, or the same call so many times with nothing new to see, are a poll. */
const REPEATS = 5;
/** A process that makes so many calls for one request gives the others a turn, whatever the calls. */
const CALLS_IN_A_ROW = 512;
/** From then on, while it may be waiting for a stalled or dead process, so many calls count as a round. */
const CALLS_IN_A_ROUND = 16;

export class Polling {
  /** When the process began to poll, if it does. */
  sinceMs: number | undefined;
  readonly #failed = new Map<string, number>();
  readonly #fruitless = new Map<string, number>();
  /** The call that was first seen to repeat. It stands for one round of the loop. */
  #head: string | undefined;
  #calls = 0;
  #sleeps = 0;
  #hasSlept = false;
  /** Its sleeps, and the names that it found taken, since it last changed the disk. */
  #waits = 0;

  /** Whether it surely waits for another process. One that only repeats a call may be at work. */
  get isWaiting(): boolean {
    return this.#waits >= REPEATS;
  }

  /** The process has something new to do or to see. */
  reset(): void {
    this.#failed.clear();
    this.#fruitless.clear();
    this.#calls = this.#sleeps = this.#waits = 0;
    this.sinceMs = this.#head = undefined;
  }

  noteSleep(): void {
    this.#hasSlept = true;
  }

  /** Gives whether a call, or a look at another process, ends a round of polling. */
  note(call: Call | undefined, nowMs: number, isTroubled: boolean): boolean {
    const hasSlept = this.#hasSlept;
    this.#hasSlept = false;
    if (call?.after !== call?.before) this.#waits = 0;
    else if (hasSlept || call?.error === 'EEXIST') this.#waits++;
    const stride = isTroubled ? CALLS_IN_A_ROUND : CALLS_IN_A_ROW;
    const isLong = ++this.#calls >= CALLS_IN_A_ROW && this.#calls % stride === 0;
    const endsRound =
      this.#repeats(call) || (hasSlept && ++this.#sleeps >= REPEATS && isTroubled) || isLong;
    if (endsRound) this.sinceMs ??= nowMs;
    return endsRound;
  }

  #repeats(call: Call | undefined): boolean {
    const { name, path, to, offset, error, before, after }: Partial<Call> = call ?? {};
    // A poller may write a file of its own in each round, so its failures are not forgotten.
    if (after !== before) return (this.#fruitless.clear(), false);
    const key = `${name} ${to ?? path} ${offset}`;
    const counts = error ? this.#failed : this.#fruitless;
    const times = (counts.get(key) ?? 0) + 1;
    counts.set(key, times);
    return times >= REPEATS && key === (this.#head ??= key);
  }
}
