import assert from 'node:assert';
import { createRequire } from 'node:module';
import type { alea as Alea } from 'seedrandom';

// The package's index would load six more generators.
const alea: typeof Alea = createRequire(import.meta.url)('seedrandom/lib/alea.js');

export const MAX_SEED = 2 ** 32 - 1;

/** A stream of random numbers. Each purpose has its own, so that one never shifts another. */
export class Random {
  #source: (() => number) | undefined;

  constructor(
    private readonly seed: number,
    private readonly purpose: string,
  ) {}

  fork(purpose: string): Random {
    return new Random(this.seed, `${this.purpose}/${purpose}`);
  }

  /** Gives a number in [0, 1). */
  next(): number {
    return (this.#source ??= alea(`${this.seed}/${this.purpose}`))();
  }

  readonly below = (limit: number): number => Math.floor(this.next() * limit);

  pick<T>(items: readonly T[]): T {
    assert(items.length > 0, 'There must be something to pick.');
    return items[this.below(items.length)]!;
  }

  shuffle<T>(items: readonly T[]): T[] {
    const shuffled = [...items];
    for (let i = shuffled.length - 1; i > 0; i--) {
      const j = this.below(i + 1);
      [shuffled[i], shuffled[j]] = [shuffled[j]!, shuffled[i]!];
    }
    return shuffled;
  }

  fill(bytes: Uint8Array): void {
    for (let i = 0; i < bytes.length; i++) bytes[i] = this.below(256);
  }
}
