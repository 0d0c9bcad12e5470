/** Visibility determinism and GC safety: a snapshot must keep showing the moment at which it was taken. */
import type { Mismatch } from '../../../sim/record/subject.js';
import type { Snapshot } from '../adapter.js';
import type { KeyValueClient } from './client.js';
import { describe, mismatchesIn } from './judge-values.js';
import type { Model, Values } from './model.js';

interface Pin {
  readonly snapshot: Snapshot;
  /** The model when it was taken, unless writes were in flight then. */
  readonly model: Model | undefined;
  /** How many writes had begun by then. */
  readonly serial: number;
  /** What it has answered so far. */
  readonly answers: Map<string, unknown>;
  /** Whether a compaction has begun since. */
  compacted: boolean;
}

export class Pins {
  readonly #pins: Pin[] = [];

  constructor(private readonly client: KeyValueClient) {}

  /** The new pin is not read yet, or a snapshot that only remembers what it was asked would pass. */
  async take(): Promise<Pin | undefined> {
    const { client } = this;
    const text = 'take a snapshot';
    const model = client.isAlone ? client.model : undefined;
    const { value: snapshot, error } = await client.attempt(text, () => client.store.snapshot!());
    if (error) return void client.blame('recovery', text, error);
    if (typeof Object(snapshot).get !== 'function') {
      const cause = "What the store's `snapshot` returns has no `get` method.";
      client.life.refuse(cause, 'Have it return { get(key) }.');
    }
    const { serial } = client.model;
    const pin = { snapshot, model, serial, answers: new Map(), compacted: false };
    this.#pins.push(pin);
    return pin;
  }

  noteCompaction(): void {
    for (const pin of this.#pins) pin.compacted = true;
  }

  async check(): Promise<void> {
    for (const pin of this.#pins) {
      const invariant = pin.compacted ? 'gc-safety' : 'visibility-determinism';
      const isOld = this.client.model.serial > pin.serial;
      const answers = await this.client.read(invariant, this.client.keys, pin.snapshot);
      if (answers.size > 0) this.client.count(invariant, this.#mismatch(pin, answers), isOld);
      for (const [key, answer] of answers) pin.answers.set(key, answer);
    }
  }

  async release(): Promise<void> {
    for (const { snapshot } of this.#pins.splice(0)) {
      if (!snapshot.release) continue;
      const text = 'release the snapshot';
      const { error } = await this.client.attempt(text, () => snapshot.release!());
      if (error) this.client.blame('recovery', text, error);
    }
  }

  #mismatch(pin: Pin, answers: Values): Mismatch | undefined {
    const name = (key: string, value: unknown): string => describe(this.client.model, key, value);
    for (const [key, answer] of answers) {
      if (!pin.answers.has(key) || pin.answers.get(key) === answer) continue;
      const expected = `the snapshot's get ${key} to give ${name(key, pin.answers.get(key))}, as before`;
      return { expected, found: name(key, answer) };
    }
    const [wrong] = pin.model ? mismatchesIn(pin.model, answers) : [];
    if (!wrong) return undefined;
    const found = name(wrong.key, answers.get(wrong.key));
    return { expected: `in the snapshot, ${wrong.mismatch.expected}`, found };
  }
}
