/** For oracles that know exactly what to expect. The first violation ends the process: the model is no guide after it. */
import { describeError } from '../../sim/base/describe.js';
import type { Life, Mismatch } from '../../sim/record/subject.js';
import { blame } from './calls.js';
import { difference } from './difference.js';

/** Thrown to end a process that has nothing more to show. */
const STOP = Symbol('stop');

export type Outcome<T> =
  | { readonly value: T; readonly error?: undefined }
  | { readonly value?: undefined; readonly error: Error };

export class Referee<Model> {
  constructor(readonly life: Life<Model>) {}

  get model(): Model {
    return this.life.model;
  }

  get isDamaged(): boolean {
    return this.life.faults.includes('corruption');
  }

  update(changes: Partial<Model>): void {
    this.life.model = { ...this.life.model, ...changes };
  }

  /** On damaged bytes, any wrong answer is damage that went undetected. */
  check(invariant: string, mismatch: Mismatch | undefined, mattered = true): void {
    this.life.check(this.isDamaged ? 'corruption-detection' : invariant, mismatch, mattered);
    if (mismatch) throw STOP;
  }

  expect(
    invariant: string,
    what: string,
    expected: unknown,
    found: unknown,
    mattered = true,
  ): void {
    this.check(invariant, difference(what, expected, found), mattered);
  }

  /** Runs an operation of the story. `settle` updates the model before the journal shows it as ended. */
  async attempt<T>(
    text: string,
    call: () => T,
    settle?: (outcome: Outcome<Awaited<T>>) => void,
  ): Promise<Outcome<Awaited<T>>> {
    const returned = this.life.invoke(text, settle === undefined);
    const outcome = await outcomeOf(call);
    settle?.(outcome);
    returned(outcome.error && describeError(outcome.error));
    return outcome;
  }

  /** The value of a call that had to succeed. If it threw, that violates `invariant` unless a fault excuses it. */
  require<T>(invariant: string, text: string, outcome: Outcome<T>): T {
    if (!outcome.error) return outcome.value;
    this.blame(invariant, text, outcome.error);
    throw STOP;
  }

  blame(invariant: string, text: string, error: Error): void {
    if (this.isDamaged) this.life.check('corruption-detection');
    blame(this.life, invariant, text, error);
    if (!this.life.metError) throw STOP;
  }
}

export async function outcomeOf<T>(call: () => T): Promise<Outcome<Awaited<T>>> {
  try {
    return { value: await call() };
  } catch (error) {
    if (error === STOP) throw error;
    return { error: error instanceof Error ? error : new Error(String(error)) };
  }
}

export async function untilStopped(job: Promise<void>): Promise<void> {
  await job.catch((error) => {
    if (error !== STOP) throw error;
  });
}

/** For a model that is plain data: equal models accept the same states. */
export function asJson(model: object): string {
  return JSON.stringify(model);
}

/** What a process that throws or hangs violates. */
export function survival({ faults }: Life<unknown>): string {
  return faults.includes('corruption') ? 'corruption-detection' : 'recovery';
}
