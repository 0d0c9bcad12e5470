/**
 * The code that only an error opens: a retry, a fallback, a shrug at one particular code.
 *
 * A call is first scouted with a plain error. Only if the subject looks at that error does the call
 * get each code that it can give. Each new way in which the subject then copes is crashed, and meets
 * a second error.
 */
import { errorPlans, type Strike } from '../../../fs-fault/faults/call-errors.js';
import { type ErrorFault, FAULT_OF_CODE } from '../../../fs-fault/faults/error-table.js';
import type { LifeRecord } from '../../record/journal.js';
import { type FaultSet, isSubset, type LifePlan, withFault } from '../../record/plan.js';
import type { Explorer, Phase } from '../explorer.js';
import { codesOf, isNew, type Target, targetsIn } from './branch-targets.js';
import { crashesAt } from './crash-candidates.js';
import { crashEverywhere } from './crashes.js';
import { conductOf, type Detour, detourOf } from './detour.js';
import { ERROR_FAULTS } from './errors.js';

/** A lasting error outlasts so many tries. That is more than programs make, and yet it ends a loop. */
const LASTING = 100;
/** So many crash points and calls of a detour are owed, if its call is. The rest need steps to spare. */
const OWED_POINTS = 8;
const OWED_CALLS = 12;
/** Past the steps of so many phases nothing more is owed. Only a large program gets there. */
const OWED_PHASES = 4;
const LEAST_OWED_STEPS = 4000;

export const branches: Phase = {
  name: 'branches',
  appliesTo: (faults) => ERROR_FAULTS.some((fault) => faults.includes(fault)),

  async explore(explorer, work) {
    const search = new BranchSearch(explorer);
    if (explorer.effort.skipsBranches || search.faultsAfter(work).length === 0) return;
    for (const target of await targetsIn(explorer, work)) await search.tryCodes(target);
    // A subject may remember an error, and work in another way for the rest of its life.
    for (const record of search.branched) {
      if (!explorer.admitOrLeaveOut()) break;
      await crashEverywhere(explorer, record, explorer.effort.combinedLosses);
    }
  },
};

class BranchSearch {
  /** The lives in which a code made a difference. */
  readonly branched: LifeRecord[] = [];
  /** Each code that made no difference, with the kind of call and the stacks that looked at it. */
  readonly #indifferent = new Set<string>();
  readonly #owedUntil: number;

  constructor(private readonly explorer: Explorer) {
    this.#owedUntil =
      explorer.tally.steps + Math.max(LEAST_OWED_STEPS, OWED_PHASES * explorer.effort.phaseSteps);
  }

  async tryCodes(target: Target): Promise<void> {
    const { runner, run } = this.explorer;
    const { record, after, call } = target;
    const [plain, ...others] = codesOf(call).flatMap((code): Strike[] => {
      const fault = FAULT_OF_CODE.get(code);
      const isWanted = fault !== undefined && this.faultsAfter(record).includes(fault);
      return isWanted ? [{ fault, after, short: false, failures: LASTING, code }] : [];
    });
    if (!plain || !this.#admits(target)) return;
    const scouted = await runner.scout(record.start, planWith(record, plain));
    const detour = detourOf(scouted.record, record, after);
    if (detour.isFallback) await this.#follow(target, plain, detour);
    if (scouted.looks.length === 0) return;

    const plainConduct = conductOf(scouted.record, run.isolation.exact);
    const conducts = new Set([plainConduct]);
    for (const strike of others) {
      const key = [call.name, strike.code, ...scouted.looks].join('\n');
      if (this.#indifferent.has(key)) continue;
      const lived = await this.#live(target, strike);
      if (!lived) return;
      const conduct = conductOf(lived, run.isolation.exact);
      if (conduct === plainConduct) this.#indifferent.add(key);
      if (!isNew(conducts, conduct)) continue;
      this.branched.push(lived);
      await this.#follow(target, strike, detourOf(lived, record, after));
    }
  }

  /** An error may pass at once, or just as the subject stops retrying, or outlast all that it tries. */
  async #follow(target: Target, strike: Strike, lasting: Detour): Promise<void> {
    const counts = [1, lasting.failuresAtFirst, lasting.failures].filter((count) => count > 0);
    for (const failures of new Set(counts)) {
      const lived = await this.#live(target, { ...strike, failures });
      if (!lived) return;
      const detour = detourOf(lived, target.record, target.after);
      await this.#crash(target, lived, detour);
      if (detour.isFallback && !lived.plan.error?.second) await this.#fail(target, lived, detour);
    }
  }

  async #crash(target: Target, lived: LifeRecord, { points }: Detour): Promise<void> {
    const { explorer } = this;
    for (const [i, point] of points.entries()) {
      const isOwed = target.isOwed && i < OWED_POINTS;
      if (!this.#admits({ isOwed })) return;
      for (const crash of crashesAt(explorer, lived, point, explorer.effort.combinedLosses)) {
        if (!this.#admits({ isOwed })) return;
        await explorer.judgeStop(lived, { crash });
      }
    }
  }

  /** Gives each call of a fallback an error of its own. */
  async #fail(target: Target, lived: LifeRecord, { calls }: Detour): Promise<void> {
    for (const [i, { after, call }] of calls.entries()) {
      const next = { record: lived, after, call, isOwed: target.isOwed && i < OWED_CALLS };
      const strikes = this.faultsAfter(lived).flatMap((fault) => errorPlans(fault, after, call));
      for (const strike of strikes) if (strike.failures === 1) await this.#live(next, strike);
      if (!call.error) await this.tryCodes(next);
    }
  }

  /** Lives and judges the target's life with one more error. Gives `undefined` past the budget. */
  async #live(target: Target, strike: Strike): Promise<LifeRecord | undefined> {
    if (!this.#admits(target)) return undefined;
    const { record } = target;
    const lived = await this.explorer.runner.live(record.start, planWith(record, strike));
    await this.explorer.judgeDisturbed(lived, { crashLater: false });
    return lived;
  }

  /** The faults that are on, and under which what follows a life has not failed already. */
  faultsAfter({ end }: LifeRecord): ErrorFault[] {
    const { explorer } = this;
    const hasFailed = (faults: FaultSet): boolean =>
      explorer.runner.violated.some((violated) => isSubset(violated, faults));
    return ERROR_FAULTS.filter(
      (fault) =>
        explorer.isWorthAdding(fault, end.faults) && !hasFailed(withFault(end.faults, fault)),
    );
  }

  #admits({ isOwed }: Pick<Target, 'isOwed'>): boolean {
    const { explorer } = this;
    return explorer.admitOrLeaveOut({ isOwed: isOwed && explorer.tally.steps < this.#owedUntil });
  }
}

function planWith({ plan }: LifeRecord, strike: Strike): LifePlan {
  return { ...plan, error: plan.error ? { ...plan.error, second: strike } : strike };
}
