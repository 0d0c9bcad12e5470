/**
 * Calls on a store during one life. They go into the journal, the model learns what became of each
 * write, and a call that throws is judged by the faults that have struck.
 */
import { describeError, isError } from '../../sim/base/describe.js';
import { difference } from '../../sim/base/difference.js';
import type { Life, Mismatch } from '../../sim/record/subject.js';
import { Refusal } from './sharing.js';

/** What only a restart can show. While a store is shared, the write that one process misses may be on disk. */
const OF_THE_DISK = ['durability', 'settled-data'];

/** Thrown to end a life that has nothing more to show. The driver catches it. */
export const STOP = Symbol('stop');

export type Outcome<T> =
  | { readonly value: T; readonly error?: undefined }
  | { readonly value?: undefined; readonly error: Error };

/**
 * The fields of the model that a write changes, if any. From `begun` on, the write's outcome is
 * unknown: it may have happened or not. A crash or an error leaves it so, unless `failed` knows better.
 */
interface Effect<Model, T> {
  begun?(model: Model): Partial<Model> | undefined;
  acknowledged?(model: Model, value: T): Partial<Model> | undefined;
  failed?(model: Model, error: Error): Partial<Model> | undefined;
  /** The call is no write in the user's eyes, so a story does not call it acknowledged. */
  readonly quiet?: boolean;
}

export class Session<Model> {
  /** Whether the step at hand has the store to itself. */
  isAlone = true;

  constructor(readonly life: Life<Model>) {}

  get model(): Model {
    return this.life.model;
  }

  get isDamaged(): boolean {
    return this.life.faults.includes('corruption');
  }

  /** Whether this life starts on what the workload, and any fault in it, left behind. */
  get isReopened(): boolean {
    return this.life.stage !== 'setup' && this.life.stage !== 'work';
  }

  /** A new model makes a crash point, so with no `changes` the model stays the same object. */
  update(changes: Partial<Model> | undefined): void {
    if (changes) this.life.model = { ...this.life.model, ...changes };
  }

  /** Counts a check, and goes on. On damaged bytes, any wrong answer is damage that went undetected. */
  count(invariant: string, mismatch?: Mismatch, mattered = true): void {
    const { life } = this;
    if (this.isDamaged) life.check('corruption-detection', mismatch, mattered);
    else if (!life.isShared || !OF_THE_DISK.includes(invariant))
      life.check(invariant, mismatch, mattered);
    else if (invariant === 'durability') life.check('linearizability', mismatch);
  }

  /** Counts a check. A mismatch ends the life, for a model that is no guide after one. */
  check(invariant: string, mismatch?: Mismatch, mattered = true): void {
    this.count(invariant, mismatch, mattered);
    if (mismatch) throw STOP;
  }

  /** Checks a condition. `otherwise` is the mismatch to report if the condition is false. */
  holds(invariant: string, condition: boolean, otherwise: Mismatch, mattered = true): void {
    this.check(invariant, condition ? undefined : otherwise, mattered);
  }

  /** Checks that `found` is the same data as `wanted`. */
  expect(invariant: string, what: string, wanted: unknown, found: unknown, mattered = true): void {
    this.check(invariant, difference(what, wanted, found), mattered);
  }

  /** Checks that a call threw. */
  expectRefused(invariant: string, what: string, { error }: Outcome<unknown>): void {
    this.expect(invariant, `${what} is refused`, true, Boolean(error));
  }

  /** Makes a call that the story shows. With no `effect`, the call is no write. */
  async attempt<T>(
    text: string,
    call: () => T,
    effect: Effect<Model, Awaited<T>> = { quiet: true },
  ): Promise<Outcome<Awaited<T>>> {
    this.update(effect.begun?.(this.model));
    const returned = this.life.invoke(text, effect.quiet);
    let outcome: Outcome<Awaited<T>>;
    // As `outcomeOf` does, but with no further turn in which an overlapping call could go first.
    try {
      outcome = { value: await call() };
    } catch (error) {
      outcome = failureOf(error);
    }
    const { value, error } = outcome;
    this.update(
      error ? effect.failed?.(this.model, error) : effect.acknowledged?.(this.model, value),
    );
    returned(error && describeError(error));
    return outcome;
  }

  /** Makes a call that the story shows, and without which the life cannot go on. */
  async perform<T>(
    text: string,
    call: () => T,
    effect?: Effect<Model, Awaited<T>>,
  ): Promise<Awaited<T>> {
    return this.require('recovery', text, await this.attempt(text, call, effect));
  }

  /**
   * Judges a call that threw, and goes on. After an injected error a store may refuse any call, and
   * on damaged bytes an error is a right answer. Otherwise the error violates `invariant`.
   */
  blame(invariant: string, text: string, error: unknown): void {
    this.life.observe(`${text} fails`);
    if (this.isDamaged) {
      this.life.noteDamageMet();
      this.count(invariant);
    } else if (!this.life.metError && !(error instanceof Refusal)) {
      this.count(invariant, { expected: `${text} to succeed`, found: describeError(error) });
    }
  }

  /** Judges a write that threw, for a store that may turn one away while others are in flight, or have the store open. */
  blameWrite(text: string, error: Error): void {
    if (this.isAlone && !this.life.isShared) this.blame('recovery', text, error);
  }

  /** Judges a call that threw, and goes on only if an injected error explains it. */
  tolerate(invariant: string, text: string, error: Error): void {
    this.blame(invariant, text, error);
    if (!this.life.metError) throw STOP;
  }

  /** The value of a call. If the call threw, that is judged, and the life ends. */
  require<T>(invariant: string, text: string, outcome: Outcome<T>): T {
    if (!outcome.error) return outcome.value;
    this.blame(invariant, text, outcome.error);
    throw STOP;
  }
}

export async function outcomeOf<T>(call: () => T): Promise<Outcome<Awaited<T>>> {
  try {
    return { value: await call() };
  } catch (error) {
    return failureOf(error);
  }
}

function failureOf(thrown: unknown): { error: Error } {
  if (thrown === STOP) throw thrown;
  return { error: isError(thrown) ? thrown : new Error(describeError(thrown)) };
}
