/** Experiments on the workload of one violation: its plan with a change, or a fresh exploration. */
import type { DiskModel } from '../../fs-fault/disk/name-changes.js';
import type { Amendment } from '../base/amendments.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { symptomOf } from '../base/symptom.js';
import { type Effort, explore } from '../explore/explore.js';
import { skipsFor } from '../explore/explorer.js';
import { bySimplicity, type Tally, type Violation } from '../explore/tally.js';
import type { LifeRecord } from '../record/journal.js';
import { isSubset, type Plan } from '../record/plan.js';
import { follow } from '../record/simulation.js';
import type { Subject } from '../record/subject.js';
import { type Setting, Shrinker, violationIn } from './shrink.js';

/** What experiments may spend. */
export interface Allowance {
  /** For an exploration, from the least to the most. */
  readonly efforts: readonly [Effort, ...Effort[]];
  isLate(): boolean;
}

class OutOfTime extends Error {}

export interface Trial {
  /** A violation like the one under study. */
  readonly found: Violation | undefined;
  readonly tally: Tally;
}

/** Whether `found` is the same kind of failure as `like`, under no other fault. */
export function isAlike(found: Violation, like: Violation): boolean {
  return (
    found.invariant === like.invariant &&
    isSubset(found.faults, like.faults) &&
    symptomOf(found.mismatch) === symptomOf(like.mismatch)
  );
}

/**
 * Gives `undefined` if time ran out, or if the subject could not be judged in the experiment.
 * The violation stands whatever becomes of an experiment on it.
 */
export function ifSettled<T>(experiment: Promise<T>): Promise<T | undefined> {
  return experiment.catch((error) => {
    if (error instanceof OutOfTime || error instanceof InconclusiveError) return undefined;
    throw error;
  });
}

/** Each method takes amendments on top of the setting's. Call it under {@link ifSettled}. */
export class Lab {
  #level = 0;
  #hasSpun = false;

  constructor(
    readonly setting: Setting,
    readonly violation: Violation,
    private readonly allowance: Allowance,
  ) {}

  get subject(): Subject {
    return this.setting.subject;
  }

  readonly #isLate = (): boolean => this.#hasSpun || this.allowance.isLate();

  async follow(
    plan: Plan,
    amendments: readonly Amendment[],
    { sites = false } = {},
  ): Promise<{ found: Violation | undefined; lives: LifeRecord[] }> {
    const run = this.#run(amendments);
    const lives = await this.#attempt(() => follow(run, plan, { sites }));
    this.#hasSpun ||= lives.some(({ spun }) => spun);
    const found = violationIn(run, lives, this.violation.invariant);
    return { found: found && isAlike(found, this.violation) ? found : undefined, lives };
  }

  /** Explores under the violation's faults, until it finds one that `isWanted`. */
  async explore(
    amendments: readonly Amendment[],
    disk: DiskModel = this.setting.disk,
    isWanted = (found: Violation): boolean => isAlike(found, this.violation),
  ): Promise<Trial> {
    const { faults, plan } = this.violation;
    const effort = { ...this.allowance.efforts[this.#level]!, ...skipsFor(plan) };
    let isCutShort = false;
    const shouldStop = ({ variants }: Tally): boolean =>
      variants.some(isWanted) || (isCutShort ||= this.#isLate());
    const { tally } = await this.#attempt(() =>
      explore({ ...this.#run(amendments), disk }, { faults, effort, shouldStop }),
    );
    this.#hasSpun ||= tally.spun;
    const [found] = tally.variants.filter(isWanted).toSorted(bySimplicity);
    if (!found && (isCutShort || tally.spun)) throw new OutOfTime();
    return { found, tally };
  }

  /** Spends more on each exploration from here on. Gives `false` if it spends the most already. */
  tryHarder(): boolean {
    if (this.#level === this.allowance.efforts.length - 1) return false;
    this.#level++;
    return true;
  }

  /** The same violation, with only the damage that it needs. */
  shrinkDamage(found: Violation, amendments: readonly Amendment[]): Promise<Violation> {
    const keeps = (smaller: Violation): boolean => isAlike(smaller, this.violation);
    const [effort] = this.allowance.efforts;
    const shrinker = new Shrinker(this.#run(amendments), effort, this.#isLate, keeps);
    return this.#attempt(() => shrinker.shrinkDamage(found));
  }

  #run(amendments: readonly Amendment[]): Setting & Pick<Violation, 'seed' | 'workload'> {
    const { setting } = this;
    const { seed, workload, plan } = this.violation;
    const all = [...(setting.amendments ?? []), ...amendments];
    const recorded = setting.subject.native ? plan : undefined;
    return { ...setting, seed, workload, amendments: all, recorded };
  }

  async #attempt<T>(experiment: () => Promise<T>): Promise<T> {
    if (this.#isLate()) throw new OutOfTime();
    return experiment();
  }
}
