import seedrandom from 'seedrandom';
import { Hasher } from '../../fs-fault/disk/hasher.js';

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

  /** In [0, 1). */
  next(): number {
    return (this.#source ??= seedrandom.alea(`${this.seed}/${this.purpose}`))();
  }

  readonly below = (limit: number): number => Math.floor(this.next() * limit);

  pick<T>(items: readonly T[]): T {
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

/** The last bits of a run's seed say what kind of workload it gets. */
export const KINDS = 16;

/**
 * The first run has the campaign's own seed, so any run can be repeated as a campaign of one.
 * The kinds come in turn, so that even a short campaign has each.
 */
export function seedOfRun(campaignSeed: number, run: number): number {
  if (run === 0) return campaignSeed;
  const drawn = new Hasher().add(campaignSeed).add(run).add(0).low >>> 0;
  return drawn - (drawn % KINDS) + ((campaignSeed + run) % KINDS);
}
