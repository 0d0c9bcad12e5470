/** Visibility determinism and GC safety: a snapshot must keep showing the moment at which it was taken. */
import type { Mismatch } from '../../../sim/record/subject.js';
import type { KeyValueStore, Snapshot } from '../adapter.js';
import type { Session } from '../../model/session.js';
import { read } from './calls.js';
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

  constructor(
    private readonly session: Session<Model>,
    private readonly store: KeyValueStore,
    private readonly keys: readonly string[],
  ) {}

  /** It is not read yet: a snapshot that only remembers what it was asked must not get away with it. */
  async take(): Promise<Pin | undefined> {
    const { session, store } = this;
    const model = session.isAlone ? session.model : undefined;
    const { value: snapshot, error } = await session.attempt('take a snapshot', () =>
      store.snapshot!(),
    );
    if (error) return void session.blame('recovery', 'take a snapshot', error);
    if (typeof Object(snapshot).get !== 'function') {
      const cause = "What the store's `snapshot` returns has no `get` method.";
      session.life.refuse(cause, 'Have it return { get(key) }.');
    }
    const pin = {
      snapshot,
      model,
      serial: session.model.serial,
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
      const isOld = this.session.model.serial > pin.serial;
      const answers = await read(this.session, pin.snapshot, this.keys, invariant);
      if (answers.size > 0) this.session.count(invariant, this.#mismatch(pin, answers), isOld);
      for (const [key, answer] of answers) pin.answers.set(key, answer);
    }
  }

  async release(): Promise<void> {
    for (const { snapshot } of this.#pins.splice(0)) {
      if (!snapshot.release) continue;
      const { error } = await this.session.attempt('release the snapshot', () =>
        snapshot.release!(),
      );
      if (error) this.session.blame('recovery', 'release the snapshot', error);
    }
  }

  #mismatch(pin: Pin, answers: Values): Mismatch | undefined {
    const name = (key: string, value: unknown): string => describe(this.session.model, key, value);
    for (const [key, answer] of answers) {
      if (!pin.answers.has(key) || pin.answers.get(key) === answer) continue;
      const expected = `the snapshot's get ${key} to give ${name(key, pin.answers.get(key))}, as before`;
      return { expected, found: name(key, answer) };
    }
    const [wrong] = pin.model ? mismatchesIn(pin.model, answers) : [];
    if (!wrong) return undefined;
    return {
      expected: `in the snapshot, ${wrong.mismatch.expected}`,
      found: name(wrong.key, answers.get(wrong.key)),
    };
  }
}
