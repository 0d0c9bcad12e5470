/** What `opendir` gives inside a simulation: an `fs.Dir` over entries that were already read. */
import fs, { type Dirent } from 'node:fs';
import type { Steps } from '../../disk/syscalls.js';
import type { Calls } from './calls.js';
import { runCallback, runPromise } from './drivers.js';
import { codedError } from './errors.js';

type Callback<T> = (error: unknown, value?: T) => void;

export class SimulatedDir {
  readonly #calls: Calls;
  readonly #path: string | Uint8Array;
  #entries: Iterator<Dirent, undefined> | undefined;

  constructor(calls: Calls, path: string | Uint8Array, entries: Dirent[]) {
    this.#calls = calls;
    this.#path = path;
    this.#entries = entries.values();
  }

  get path(): string | Uint8Array {
    return this.#path;
  }

  readSync(): Dirent | null {
    return this.#open().next().value ?? null;
  }

  read(callback?: Callback<Dirent | null>): Promise<Dirent | null> | void {
    if (callback) this.#open();
    return this.#later(() => this.readSync(), callback);
  }

  closeSync(): void {
    this.#open();
    this.#entries = undefined;
  }

  close(callback?: Callback<void>): Promise<void> | void {
    return this.#later(() => this.closeSync(), callback);
  }

  async *entries(): AsyncGenerator<Dirent, void> {
    try {
      for (let entry; (entry = await this.read());) yield entry;
    } finally {
      await this.close();
    }
  }

  [Symbol.asyncIterator](): AsyncGenerator<Dirent, void> {
    return this.entries();
  }

  [Symbol.dispose](): void {
    this.#entries = undefined;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#entries) await this.close();
  }

  #open(): Iterator<Dirent, undefined> {
    if (!this.#entries) throw codedError('ERR_DIR_CLOSED', 'Directory handle was closed');
    return this.#entries;
  }

  #later<T>(action: () => T, callback: Callback<T> | undefined): Promise<T> | void {
    const steps = actNowAnswerLater(action);
    return callback ? runCallback(this.#calls, steps, callback) : runPromise(this.#calls, steps);
  }
}

Object.setPrototypeOf(SimulatedDir.prototype, fs.Dir.prototype);

/** Calls on one `Dir` take effect in the order in which they were made, whatever the scheduler does. */
function* actNowAnswerLater<T>(action: () => T): Steps<T> {
  let value: T;
  try {
    value = action();
  } catch (error) {
    yield;
    throw error;
  }
  yield;
  return value;
}
