/** Makes a violation as small as it will go: first its operations, then its damage. */
import fc from 'fast-check';
import type { ErrorPlan, Strike } from '../../fs-fault/faults/call-errors.js';
import type { Answers } from '../../fs-fault/faults/choices.js';
import { PLAIN_CODES } from '../../fs-fault/faults/error-table.js';
import { type Effort, explore } from '../explore/explore.js';
import { skipsFor } from '../explore/explorer.js';
import { PID_FATES } from '../process/machine.js';
import type { LifeRecord } from '../record/journal.js';
import { isLong } from '../record/long-workload.js';
import { hasStall, isSubset, type LifePlan, type Plan } from '../record/plan.js';
import { kindOf, sampling } from '../record/workloads.js';
import { type Case, follow } from '../record/simulation.js';
import { isBroken, isViolation } from '../record/subject.js';
import { bySimplicity, type Violation, type Tally } from '../explore/tally.js';
import { shrinkLong, type Trial } from './shrink-long.js';

/** What shrinking one violation may spend on exploring, as a multiple of one phase's steps. */
const BUDGET_PHASES = 60;
/** The most plans tried for one violation. */
const MAX_PLANS = 400;
/** A workload of so many steps is short enough to tell. */
const FEW_STEPS = 3;

export type Setting = Pick<
  Case,
  'subject' | 'isolation' | 'disk' | 'syncAudit' | 'amendments' | 'recorded'
>;

/** The violation of `invariant` that a list of records ends in, if there is one. */
export function violationIn(
  run: Case,
  lives: LifeRecord[],
  invariant: string,
): Violation | undefined {
  const last = lives.at(-1);
  const check = last?.checks.find(
    (one) => one.invariant === invariant && isViolation(run.subject, one),
  );
  if (!last || !check?.mismatch) return undefined;
  const plan = [...last.start.plan, { ...last.plan, stop: undefined }];
  const { seed, workload } = run;
  return { invariant, faults: check.faults, mismatch: check.mismatch, seed, workload, plan };
}

export class Shrinker {
  /** Violations shrink through the same small workloads, so each workload is explored only once. */
  readonly #explored = new Map<string, Tally>();
  #steps = 0;

  constructor(
    private readonly setting: Setting,
    private readonly effort: Effort,
    private readonly isLate: () => boolean,
    /** What else a smaller violation must have in common with the first. */
    private readonly keeps: (found: Violation) => boolean = () => true,
  ) {}

  /** `violation.workload` must be the one that its seed generates. */
  async shrinkOperations(violation: Violation): Promise<Violation> {
    if (isLong(violation.workload))
      return shrinkLong(violation, async (one) => (this.isLate() ? undefined : this.#try(one)));
    let best = violation;
    let isFirst = true;
    const stepLimit = this.#steps + BUDGET_PHASES * this.effort.phaseSteps;
    const holds = async (workload: unknown): Promise<boolean> => {
      if (isFirst) return (isFirst = false);
      if (this.isLate()) return true;
      // A generator may shrink a value that its workload does not use.
      if (JSON.stringify(workload) === JSON.stringify(best.workload)) return false;
      // The plan in hand still fits where the change lies past its crash, and it is cheap to try.
      const smaller =
        (await this.#follow({ ...best, workload })) ??
        (this.#steps < stepLimit ? await this.search({ ...best, workload }) : undefined);
      if (smaller) best = smaller;
      return !smaller;
    };
    const workloads = kindOf(this.setting.subject, violation.seed);
    // fast-check would take an error of ours for one more failure of the property.
    const errors: unknown[] = [];
    const property = fc.asyncProperty(workloads, async (workload) =>
      errors.length > 0 ? true : holds(workload).catch((error) => errors.push(error) > 0),
    );
    await fc.check(property, sampling(violation.seed));
    if (errors.length > 0) throw errors[0];

    best = await this.#dropSteps(await this.#dropResume(best));
    const other = await this.search(best);
    return other && bySimplicity(other, best) < 0 ? other : best;
  }

  async shrinkDamage(violation: Violation): Promise<Violation> {
    let best = violation;
    let tried = 0;
    for (let improved = true; improved;) {
      improved = false;
      for (const plan of simplerPlans(best.plan)) {
        if (tried++ >= MAX_PLANS || this.isLate()) return best;
        const smaller = await this.#follow({ ...best, plan });
        if (!smaller) continue;
        best = smaller;
        improved = true;
        break;
      }
    }
    return best;
  }

  /** Explores a violation's workload for a violation like it. */
  async search(like: Violation): Promise<Violation | undefined> {
    const { seed, workload, faults } = like;
    const skips = skipsFor(like.plan);
    const key = JSON.stringify([seed, workload, faults, skips]);
    let tally = this.#explored.get(key);
    if (!tally) {
      const effort = { ...this.effort, ...skips };
      const options = { faults, effort, shouldStop: this.isLate };
      ({ tally } = await explore({ ...this.setting, seed, workload }, options));
      this.#explored.set(key, tally);
      this.#steps += tally.steps;
    }
    return tally.variants
      .filter((found) => isLike(found, like) && this.keeps(found))
      .toSorted(bySimplicity)[0];
  }

  /** A violation that was found in the work after a restart may not need that restart. */
  async #dropResume(violation: Violation): Promise<Violation> {
    if (!violation.plan.some(({ stage }) => stage === 'resume')) return violation;
    for (const workload of this.setting.subject.withoutResume?.(violation.workload) ?? []) {
      const smaller = this.isLate() ? undefined : await this.search({ ...violation, workload });
      if (smaller && smaller.plan.length < violation.plan.length) return smaller;
    }
    return violation;
  }

  /** fast-check does not go back to a step that has become needless since it tried it. */
  async #dropSteps(violation: Violation): Promise<Violation> {
    const workloads = lessOneStep(violation.workload);
    if (workloads.length <= FEW_STEPS || isBroken(this.setting.subject, violation))
      return violation;
    for (const workload of workloads) {
      if (this.isLate()) break;
      const smaller = await this.search({ ...violation, workload });
      if (smaller) return this.#dropSteps(smaller);
    }
    return violation;
  }

  /** Lives a violation's plan on its workload, and gives the like violation that results, if any. */
  async #follow(like: Violation): Promise<Violation | undefined> {
    return (await this.#try(like)).found;
  }

  async #try(like: Violation): Promise<Trial> {
    const run = { ...this.setting, seed: like.seed, workload: like.workload };
    const needsSetup = run.subject.hasSetup(run.workload);
    const plan = like.plan.filter(({ stage }) => stage !== 'setup' || needsSetup);
    const lives = await follow(run, plan);
    const found = violationIn(run, lives, like.invariant);
    return { found: found && isLike(found, like) && this.keeps(found) ? found : undefined, lives };
  }
}

/** Every workload that lacks one step of this one. Any list in a workload is taken to hold steps. */
function lessOneStep(workload: unknown): unknown[] {
  const fields: Record<string, unknown> = Object(workload);
  return Object.entries(fields).flatMap(([field, steps]) =>
    Array.isArray(steps)
      ? steps.map((_, i) => ({ ...fields, [field]: steps.toSpliced(i, 1) }))
      : [],
  );
}

/** Shrinking must not slip to another invariant, or to a fault that was not there. */
function isLike(found: Violation, like: Violation): boolean {
  // A store that cannot be shared is not broken: that two processes have it open is the fault.
  const losesFault = found.faults.length === 0 && found.plan.some(({ processes }) => processes);
  if (hasStall(found.plan) > hasStall(like.plan) || (losesFault && like.faults.length > 0))
    return false;
  return found.invariant === like.invariant && isSubset(found.faults, like.faults);
}

function* simplerPlans(plan: Plan): Generator<Plan> {
  for (const [i, life] of plan.entries()) {
    if (life.stage === 'resume' && life.stop) yield plan.toSpliced(i, 1);
    for (const simpler of simplerLives(life)) yield plan.with(i, simpler);
  }
}

function* simplerLives(life: LifePlan): Generator<LifePlan> {
  const { schedule, processes, error, stop } = life;
  const crash = stop?.crash;
  if (stop?.pid) {
    const plainer = [undefined, ...PID_FATES.slice(0, PID_FATES.indexOf(stop.pid))];
    for (const pid of plainer) yield { ...life, stop: { ...stop, pid } };
  }
  if (error) yield { ...life, error: undefined };
  // A race that a sequential life shows fails in the default order too, and is a race all the same.
  if (schedule && !life.sequential) yield { ...life, schedule: undefined };
  if (crash) yield { ...life, stop: { ...stop, crash: undefined, pid: undefined } };
  for (const simpler of error ? simplerErrors(error) : []) yield { ...life, error: simpler };
  for (const fewer of simplerAnswers(schedule ?? [])) yield { ...life, schedule: fewer };
  for (const fewer of simplerAnswers(processes ?? [])) yield { ...life, processes: fewer };
  if (crash?.fault === 'kill' && crash.pages) {
    const { fault, point, pages } = crash;
    yield { ...life, stop: { ...stop, crash: { fault, point } } };
    for (const fewer of new Set([1, Math.ceil(pages / 2), pages - 1])) {
      if (fewer > 0 && fewer < pages)
        yield { ...life, stop: { ...stop, crash: { fault, point, pages: fewer } } };
    }
  }
  if (crash?.fault !== 'power-loss') return;
  for (const lost of simplerAnswers(crash.lost)) {
    yield { ...life, stop: { ...stop, crash: { ...crash, lost } } };
  }
}

function* simplerErrors({ second, ...first }: ErrorPlan): Generator<ErrorPlan> {
  if (second) yield* [first, second];
  for (const simpler of simplerStrikes(first)) yield { ...simpler, second };
  if (!second) return;
  for (const simpler of simplerStrikes(second)) yield { ...first, second: simpler };
}

/** Fewer failures, and the plain code in place of a rare one. */
function* simplerStrikes(strike: Strike): Generator<Strike> {
  const { fault, failures, code } = strike;
  const most = failures === 'all' ? 2 : failures;
  for (const fewer of new Set([1, 2, Math.ceil(most / 2), most - 1])) {
    if (fewer > 0 && fewer < most) yield { ...strike, failures: fewer };
  }
  if (code === undefined) return;
  if (failures === 1) yield { ...strike, code: undefined };
  if (code !== PLAIN_CODES[fault]) yield { ...strike, code: PLAIN_CODES[fault] };
}

/** Drops large runs of answers first, then single ones, then lowers those that must stay. */
function* simplerAnswers(answers: Answers): Generator<Answers> {
  for (let run = answers.length; run >= 1; run = run === 1 ? 0 : Math.ceil(run / 2)) {
    for (let i = 0; i < answers.length; i += run) yield answers.toSpliced(i, run);
  }
  for (const [i, { question, choice }] of answers.entries()) {
    if (choice > 1) yield answers.with(i, { question, choice: 1 });
  }
}
