/** Visibility determinism and GC safety: a snapshot must keep showing the moment at which it was taken. */
import type { Life, Mismatch } from '../../../sim/record/subject.js';
import type { KeyValueStore, Snapshot } from '../adapter.js';
import { FAILED, perform } from '../../model/calls.js';
import { read } from './client.js';
import { describe, problemsIn } from './judge-values.js';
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

  constructor(
    private readonly life: Life<Model>,
    private readonly store: KeyValueStore,
    private readonly keys: readonly string[],
  ) {}

  /** It is not read yet: a snapshot that only remembers what it was asked must not get away with it. */
  async take(overlaps: boolean): Promise<Pin | undefined> {
    const { life, store } = this;
    const model = overlaps ? undefined : life.model;
    const snapshot = await perform(life, 'take a snapshot', () => store.snapshot!());
    if (snapshot === FAILED) return undefined;
    if (typeof Object(snapshot).get !== 'function') {
      life.refuse(
        "What the store's `snapshot` returns has no `get` method.",
        'Have it return { get(key) }.',
      );
    }
    const pin = {
      snapshot,
      model,
      serial: life.model.serial,
      answers: new Map(),
      compacted: false,
    };
    this.#pins.push(pin);
    return pin;
  }

  noteCompaction(): void {
    for (const pin of this.#pins) pin.compacted = true;
  }

  async check(): Promise<void> {
    for (const pin of this.#pins) {
      const invariant = pin.compacted ? 'gc-safety' : 'visibility-determinism';
      const isOld = this.life.model.serial > pin.serial;
      const answers = await read(this.life, pin.snapshot, this.keys, invariant);
      if (answers.size > 0) this.life.check(invariant, this.#mismatch(pin, answers), isOld);
      for (const [key, answer] of answers) pin.answers.set(key, answer);
    }
  }

  async release(): Promise<void> {
    for (const { snapshot } of this.#pins.splice(0)) {
      if (snapshot.release)
        await perform(this.life, 'release the snapshot', () => snapshot.release!());
    }
  }

  #mismatch(pin: Pin, answers: Values): Mismatch | undefined {
    const name = (key: string, value: unknown): string => describe(this.life.model, key, value);
    for (const [key, answer] of answers) {
      if (!pin.answers.has(key) || pin.answers.get(key) === answer) continue;
      const expected = `the snapshot's get ${key} to give ${name(key, pin.answers.get(key))}, as before`;
      return { expected, found: name(key, answer) };
    }
    const [problem] = pin.model ? problemsIn(pin.model, answers) : [];
    if (!problem) return undefined;
    return {
      expected: `in the snapshot, ${problem.expected}`,
      found: name(problem.key, answers.get(problem.key)),
    };
  }
}
