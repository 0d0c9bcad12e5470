/**
 * From the violations of a campaign to one failure for each cause. Once some have a cure, the runs
 * are made again with the cures, which shows what lay behind them, and what then holds.
 */
import { isAboutBytes } from '../../fs-fault/faults/choices.js';
import { type Amendment, isAmong } from '../base/amendments.js';
import { groupBy } from '../base/group-by.js';
import { amendmentsOf, distinct, earliestScene, helps } from '../explain/cure/search.js';
import type { Suspicion } from '../explain/story/diagnosis.js';
import { unamend } from '../explain/cure/unamend.js';
import { confirm, type Failure } from '../explain/failure.js';
import { type Allowance, ifSettled, isAlike, Lab } from '../explain/lab.js';
import { type Setting, Shrinker } from '../explain/shrink.js';
import { changeOf } from '../explain/story/advice.js';
import type { Effort } from '../explore/explore.js';
import { bySimplicity, type Tally, type Violation } from '../explore/tally.js';
import { type FaultSet, hasStall, isProperSubset, isSubset } from '../record/plan.js';
import type { CureResult } from '../results/results.js';
import type { Exploration } from './runs.js';

/** How often the runs are made again, each time with the cures that have been found since. */
const MAX_ROUNDS = 8;
/** Of a failure with no cure, so many other symptoms are looked into. */
const MAX_SYMPTOMS = 3;
/** Where time cut the runs short, fewer checks than this are not said to show that anything holds. */
const LEAST_CHECKS = 100;
/** The shares of the time that is left which one piece of work may take, where more is to come. */
const SHARES = { shrinking: 0.35, experiments: 0.6, exploring: 0.7 };

/** What an inquiry needs of its campaign. */
export interface Means {
  /** The campaign's own, for shrinking. */
  readonly effort: Effort;
  readonly efforts: Allowance['efforts'];
  readonly faults: FaultSet;
  /** Its first failure ended the campaign, so the other faults may not have had their turn. */
  readonly stopsAtFailure: boolean;
  /** In real time. Infinite with no deadline, and 0 once nothing more should be tried. */
  msLeft(): number;
  /** How much of that time all the shrinking may take. It may grow as more is explored. */
  shrinkMs(): number;
  /** Makes the campaign's runs again, for at most `ms`. */
  explore(setting: Setting, faults: FaultSet, ms: number): Promise<Exploration>;
}

export interface Findings {
  readonly failures: readonly Failure[];
  readonly cure?: CureResult | undefined;
}

export async function inquire(setting: Setting, tally: Tally, means: Means): Promise<Findings> {
  const inquiry = new Inquiry(setting, means);
  await inquiry.explain(tally, []);
  let cure: CureResult | undefined;
  for (let round = 0, made = 0; round < MAX_ROUNDS && means.msLeft() > 0; round++) {
    const { changes, faults } = inquiry;
    if (changes.length === made) break;
    made = changes.length;
    const amendments = amendmentsOf(changes);
    const ms = means.msLeft() * SHARES.exploring;
    const recorded = setting.subject.native ? inquiry.failures[0]?.violation.plan : undefined;
    const behind = await ifSettled(means.explore({ ...setting, amendments, recorded }, faults, ms));
    if (!behind) break;
    cure = whatHolds(inquiry.failures, changes, behind) ?? cure;
    await inquiry.explain(behind.tally, amendments);
  }
  // Few stores promise to survive corruption, so its story comes last.
  const rank = ({ violation }: Failure): number => Number(violation.faults.includes('corruption'));
  return {
    failures: withSharedCauses(inquiry.failures).toSorted((a, b) => rank(a) - rank(b)),
    cure,
  };
}

class Inquiry {
  readonly failures: Failure[] = [];
  #shrunkMs = 0;

  constructor(
    private readonly setting: Setting,
    private readonly means: Means,
  ) {}

  /** Those that turned out to have the cause of one in `failures`. */
  readonly #repeats: Failure[] = [];

  /** The changes that hold for any workload. A queue is about the operations of one. */
  get changes(): Suspicion[] {
    const all = this.failures.flatMap(({ cure }) => (helps(cure) ? cure.changes : []));
    return distinct(all).filter(({ amendment }) => amendment.kind !== 'queue');
  }

  /** The faults to explore with the changes: those that they cure, and any that are still owed. */
  get faults(): FaultSet {
    return this.means.faults.filter((fault) => {
      const under = this.failures.filter(({ violation }) => violation.faults.includes(fault));
      return under.length === 0 ? this.means.stopsAtFailure : under.some(isCarriedOver);
    });
  }

  /** Adds a failure for each cause in `tally` that is new. It was explored with `amendments`. */
  async explain(tally: Tally, amendments: readonly Amendment[]): Promise<void> {
    const setting = { ...this.setting, amendments };
    const isBehind = amendments.length > 0;
    const known = [...tally.violations, ...this.#uncured];
    const fresh = tally.variants
      .filter((one) => !known.some((other) => explains(other, one)))
      .filter((one) => !this.#uncured.some((other) => isAlike(one, other)))
      .toSorted(bySimplicity);
    const cells = groupBy(fresh, ({ invariant, faults }) => `${invariant} ${faults.join()}`);

    const shrink = this.#shrinker(setting);
    const firsts: Violation[] = [];
    for (const [first] of cells) firsts.push(await shrink(first!));
    const uncured: Violation[][] = [];
    for (const [i, violation] of firsts.entries()) {
      const isRepeat = firsts.slice(0, i).some((other) => isSameCell(other, violation));
      if (isRepeat || (isBehind && this.#isTooLateFor(violation) && this.#hasCell(violation)))
        continue;
      const failure = await this.#add(setting, violation);
      if (!failure || !helps(failure.cure)) uncured.push(cells[i]!);
    }
    // What lies behind a cure is found by exploring with it. Where there is none, symptoms must do.
    for (const violation of uncured.flatMap((cell) => cell.slice(1, 1 + MAX_SYMPTOMS))) {
      if (this.#isTooLateFor(violation) || violation.faults.includes('corruption')) continue;
      const keeps = (found: Violation): boolean => isAlike(found, violation);
      await this.#add(setting, await this.#shrinker(setting, keeps)(violation));
    }
  }

  #shrinker(
    setting: Setting,
    keeps?: (found: Violation) => boolean,
  ): (violation: Violation) => Promise<Violation> {
    const hasHadShare = this.#lateAfter(SHARES.shrinking);
    let startMs = 0;
    const spentMs = (): number => this.#shrunkMs + performance.now() - startMs;
    const isLate = (): boolean => hasHadShare() || spentMs() >= this.means.shrinkMs();
    const shrinker = new Shrinker(setting, this.means.effort, isLate, keeps);
    return async (violation) => {
      startMs = performance.now();
      const shrunk = await shrinker.shrinkDamage(await shrinker.shrinkOperations(violation));
      this.#shrunkMs = spentMs();
      return shrunk;
    };
  }

  /**
   * Experiments on a real process often use up the time. Its other symptoms are still told, unless
   * their damage needs shrinking: a guess at the cause would then be a wild one.
   */
  #isTooLateFor({ plan }: Violation): boolean {
    const damaged = plan.flatMap(({ stop }) =>
      stop?.crash?.fault === 'power-loss'
        ? stop.crash.lost.map(({ question }) => `${isAboutBytes(question)} ${question.place[0]}`)
        : [],
    );
    const isPlain = this.setting.subject.native && new Set(damaged).size <= 1;
    return this.means.msLeft() <= 0 && !isPlain;
  }

  get #uncured(): Violation[] {
    return [...this.failures, ...this.#repeats]
      .filter((one) => !isCarriedOver(one))
      .map(({ violation }) => violation);
  }

  #hasCell(violation: Violation): boolean {
    return this.failures.some((other) => isSameCell(other.violation, violation));
  }

  async #add(setting: Setting, shrunk: Violation): Promise<Failure | undefined> {
    const allowance = { efforts: this.means.efforts, isLate: this.#lateAfter(SHARES.experiments) };
    const isBehind = Boolean(setting.amendments?.length);
    const found = (await ifSettled(plainest(new Lab(setting, shrunk, allowance)))) ?? shrunk;
    const violation = isBehind ? await ifSettled(unamend(setting, found)) : found;
    if (!violation) return undefined;
    const amended = isBehind ? new Lab(setting, found, allowance) : undefined;
    const failure = await confirm(this.setting, violation, allowance, amended);
    const isRepeat = this.failures.some(
      (other) =>
        isSameCell(other.violation, violation) && other.story.cause === failure.story.cause,
    );
    (isRepeat ? this.#repeats : this.failures).push(failure);
    return failure;
  }

  #lateAfter(share: number): () => boolean {
    const keptMs = this.means.msLeft() * (1 - share);
    return () => this.means.msLeft() <= (Number.isFinite(keptMs) ? keptMs : 0);
  }
}

/** Time may have ended the shrinking before its damage, and experiments on needless damage mislead. */
async function plainest(lab: Lab): Promise<Violation> {
  const { violation } = lab;
  const losses = violation.plan.flatMap(({ stop }) =>
    stop?.crash?.fault === 'power-loss' ? [stop.crash] : [],
  );
  const errors = violation.plan.flatMap(({ error }) =>
    error ? [error, error.second ?? []].flat() : [],
  );
  const mayBeNeedless = errors.length > 1 || losses.some(({ lost }) => lost.length > 1);
  const shrunk = mayBeNeedless ? await lab.shrinkDamage(violation, []) : violation;
  if (losses.length === 0) return shrunk;
  return (await ifSettled(earliestScene(lab, shrunk, [])))?.violation ?? shrunk;
}

function isCarriedOver({ cure }: Failure): boolean {
  return helps(cure) && cure.changes.every(({ amendment }) => amendment.kind !== 'queue');
}

function isSameCell(a: Violation, b: Violation): boolean {
  return a.invariant === b.invariant && a.faults.join() === b.faults.join();
}

/** A combination of faults is not blamed for what some of those faults do alone. */
function explains(part: Violation, whole: Violation): boolean {
  const isRelevant = part.faults.length > 0 || part.invariant === whole.invariant;
  return isRelevant && !hasStall(part.plan) && isProperSubset(part.faults, whole.faults);
}

/** A failure whose whole cure is among those of earlier ones has their cause, since their fixes end it too. */
function withSharedCauses(failures: readonly Failure[]): Failure[] {
  const shared: Failure[] = [];
  for (const failure of failures) {
    const { outcome, changes } = failure.cure;
    // Where time ran out, the likeliest change has to speak for the cure.
    const own =
      outcome === 'none'
        ? undefined
        : amendmentsOf(changes).slice(0, outcome === 'not-tried' ? 1 : undefined);
    const giving = (...some: Amendment[]): Failure | undefined =>
      shared.find(
        ({ cure }) => helps(cure) && some.every((one) => isAmong(one, amendmentsOf(cure.changes))),
      );
    const isTold = own?.every((one) => giving(one));
    const first =
      own?.[0] && isTold ? (giving(...own) ?? giving(own[0])) : sameUnderKill(failure, failures);
    shared.push(
      first ? { ...failure, story: { ...failure.story, cause: first.story.cause } } : failure,
    );
  }
  return shared;
}

/** A power loss that nothing explains, and that ends just as a kill does, is that kill over again. */
function sameUnderKill(
  { violation, story }: Failure,
  failures: readonly Failure[],
): Failure | undefined {
  if (story.fix || violation.faults.join() !== 'power-loss') return undefined;
  return failures.find(
    ({ story: other }) =>
      other.faults.join() === 'kill' &&
      other.invariant === story.invariant &&
      other.expected === story.expected &&
      other.found === story.found,
  );
}

/** Which of the invariants that failed held in `behind`, the runs that were made with `changes`. */
function whatHolds(
  failures: readonly Failure[],
  changes: readonly Suspicion[],
  { tally, runs, timedOut }: Exploration,
): CureResult | undefined {
  const failing = [
    ...tally.violations,
    ...failures.filter((one) => !isCarriedOver(one)).map(({ violation }) => violation),
  ];
  const holds = groupBy(failures, ({ violation }) => `${violation.invariant} ${violation.faults}`)
    // A partial cure is known to leave a failure, which runs that were cut short may have missed.
    .filter((cell) => !timedOut || cell.at(-1)!.cure.outcome === 'holds')
    .map(([one]) => ({ invariant: one!.violation.invariant, faults: one!.violation.faults }))
    .filter(
      ({ invariant, faults }) =>
        tally.cell(invariant, faults).mattered >= (timedOut ? LEAST_CHECKS : 1) &&
        !failing.some((other) => other.invariant === invariant && isSubset(other.faults, faults)),
    );
  if (holds.length === 0) return undefined;
  return { changes: changes.map(changeOf), holds, runs, crashStates: tally.crashStates, timedOut };
}
