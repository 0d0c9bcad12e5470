/** The listeners on `process` and the exit code of one simulated process. */
import { EventEmitter } from 'node:events';
import type { Ending } from './ending.js';
import { whenTurnIsOver } from './turns.js';

type ExitEvent = 'beforeExit' | 'exit';
type Code = typeof process.exitCode;

export class Exit {
  #events: EventEmitter | undefined;
  #code: Code;
  /** While it is set, the real `process.exitCode` holds the code of this process. */
  #borrowed: { readonly hostCode: Code } | undefined;
  #unsent: readonly ExitEvent[] = ['beforeExit', 'exit'];

  /** Stands in for the listeners on `process`. */
  get events(): EventEmitter {
    return (this.#events ??= new EventEmitter().setMaxListeners(0));
  }

  get code(): number {
    return Number((this.#borrowed ? process.exitCode : this.#code) ?? 0);
  }

  set code(code: Code) {
    if (this.#borrowed) process.exitCode = code;
    else this.#code = code;
  }

  /** The event that comes next, once the process has nothing left to do. */
  get nextEvent(): ExitEvent | undefined {
    return this.#events && this.#unsent[0];
  }

  /** Calls the listeners of `event`, unless it or a later event has been sent. */
  emit(event: ExitEvent, code = this.code): void {
    const place = this.#unsent.indexOf(event);
    if (place < 0) return;
    this.#unsent = this.#unsent.slice(place + 1);
    for (const listener of this.#events?.listeners(event) ?? []) listener.call(process, code);
  }

  /** How a process ends that has run out of work, given how its main function ended. */
  judge(outcome: Ending): Ending {
    if (outcome.kind !== 'finished' || this.code === 0) return outcome;
    return { kind: 'exited', how: `it ended with process.exitCode = ${this.code}` };
  }

  /** Node lets nobody hook `process.exitCode`, so a process borrows the real one for each turn. */
  borrowExitCode(): void {
    const hostCode = process.exitCode;
    this.#borrowed = { hostCode };
    if (hostCode !== this.#code) process.exitCode = this.#code;
    whenTurnIsOver(this.#giveBack);
  }

  readonly #giveBack = (): void => {
    const hostCode = this.#borrowed?.hostCode;
    this.#borrowed = undefined;
    this.#code = process.exitCode;
    if (hostCode !== this.#code) process.exitCode = hostCode;
  };
}
