/** Many short runs on one subject, each from its own seed. Their violations are then shrunk and told. */
import { ALL_FAULTS } from '../../fs-fault/faults/faults.js';
import type { DiskModel } from '../../fs-fault/disk/name-changes.js';
import { withHooks } from '../process/ambient/hooks.js';
import { neverRead, neverWrote } from '../explore/broken.js';
import type { Effort } from '../explore/explore.js';
import { confirm, type Failure } from '../explain/failure.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { type Restart, withIsolation } from '../record/isolation.js';
import { type FaultSet, isProperSubset } from '../record/plan.js';
import { type Exploration, exploreRuns, type RunsOptions } from './runs.js';
import { type Setting, Shrinker } from '../explain/shrink.js';
import { faultsFor, type Subject } from '../record/subject.js';
import { bySimplicity, type Violation, type Tally } from '../explore/tally.js';

/** Short runs find most bugs, so a campaign makes many runs and spends little on each. */
export const RUN_EFFORT: Effort = {
  losses: { enumerate: 24, sample: 12 },
  combinedLosses: { enumerate: 4, sample: 4 },
  schedules: 12,
  corruptions: 16,
  phaseSteps: 8000,
  maxStates: Infinity,
};

export interface CampaignOptions extends Omit<RunsOptions, 'effort'> {
  readonly disk: DiskModel;
  readonly effort?: Effort;
  /** The user did not ask for these faults by name, so one that has nothing to strike is no error. */
  readonly mayMissFaults?: boolean;
}

/** What a user chooses about a campaign, and its results repeat. */
export type Settings = Pick<CampaignOptions, 'seed' | 'disk' | 'faults'>;

export interface Campaign extends Exploration {
  readonly subject: Subject;
  readonly restart: Restart;
  readonly failures: readonly Failure[];
}

/** Rejects with an {@link InconclusiveError} if the subject cannot be judged. */
export function runCampaign(subject: Subject, options: CampaignOptions): Promise<Campaign> {
  const startMs = performance.now();
  const elapsedMs = (): number => performance.now() - startMs;
  return simulate(subject, options.disk, (setting) => campaign(setting, options, elapsedMs));
}

export function simulate<T>(
  subject: Subject,
  disk: DiskModel,
  job: (setting: Setting) => Promise<T>,
): Promise<T> {
  const start = (): Promise<T> =>
    withIsolation(subject, (isolation) => job({ subject, isolation, disk }));
  return subject.hermetic ? start() : withHooks(start);
}

async function campaign(
  setting: Setting,
  options: CampaignOptions,
  elapsedMs: () => number,
): Promise<Campaign> {
  const { subject } = setting;
  const effort = options.effort ?? effortFor(subject);
  const faults = faultsFor(subject, options.faults);
  if (faults.length === 0 && options.faults.length > 0) {
    throw new InconclusiveError(
      `${options.faults.join(', ')} cannot be injected into ${subject.immunity?.of}.`,
      `Choose from: ${faultsFor(subject, ALL_FAULTS).join(', ')}.`,
    );
  }
  const exploration = await exploreRuns(setting, { ...options, faults, effort }, elapsedMs);
  const { tally, runs, timedOut, cutShort } = exploration;

  // Every try at a subject that spins costs seconds, so such a failure is told as it was found.
  const isLate = (): boolean => {
    options.onProgress?.({
      activity: 'shrinking',
      runs,
      crashStates: tally.crashStates,
      violations: tally.violations.length,
    });
    return (
      tally.spun ||
      options.signal?.aborted ||
      elapsedMs() >= (options.deadlines?.shrinkMs ?? Infinity)
    );
  };
  const failures = await explain(setting, tally, new Shrinker(setting, effort, isLate));
  if (failures.length === 0 && runs > 0 && !cutShort) {
    assertTested(subject, tally, options.mayMissFaults ? [] : faults, timedOut);
  }
  return { subject, restart: setting.isolation.restart, failures, ...exploration };
}

export function effortFor({ phaseSteps = RUN_EFFORT.phaseSteps }: Subject): Effort {
  return { ...RUN_EFFORT, phaseSteps };
}

/** One failure for each invariant and smallest set of faults. */
async function explain(setting: Setting, tally: Tally, shrinker: Shrinker): Promise<Failure[]> {
  const failures: Failure[] = [];
  const { violations } = tally;
  for (const violation of violations.toSorted(bySimplicity)) {
    if (violations.some((other) => explains(other, violation))) continue;
    const shrunk = await shrinker.shrinkDamage(await shrinker.shrinkOperations(violation));
    const isNew = !failures.some(
      ({ violation: { invariant, faults } }) =>
        invariant === shrunk.invariant && faults.join() === shrunk.faults.join(),
    );
    if (isNew) failures.push(await confirm(setting, shrunk, shrinker));
  }
  tally.attribute(failures.map(({ violation }) => violation));
  // Few stores promise to survive corruption, so its story comes last.
  const rank = ({ violation }: Failure): number => Number(violation.faults.includes('corruption'));
  return failures.toSorted((a, b) => rank(a) - rank(b));
}

/** A combination of faults is not blamed for what some of those faults do alone. */
function explains(part: Violation, whole: Violation): boolean {
  const isRelevant = part.faults.length > 0 || part.invariant === whole.invariant;
  return isRelevant && isProperSubset(part.faults, whole.faults);
}

function assertTested({ name }: Subject, tally: Tally, faults: FaultSet, timedOut: boolean): void {
  if (!tally.wrote) throw neverWrote();
  if (!tally.read) throw neverRead();
  const missed = faults.filter((fault) => !tally.hasTried(fault));
  if (missed.length === 0) return;
  if (missed.every((fault) => tally.idle.has(fault))) {
    // The results name a fault that had nothing to strike. The verdict rests on the others.
    if (missed.length < faults.length || tally.hasOneOrder) return;
    throw new InconclusiveError(
      `Nothing was checked under ${missed.join(', ')}: no two calls of ${name} were ever in flight together.`,
      'Allow more runs, choose other faults, or have the subject start some work before other work has ended.',
    );
  }
  throw new InconclusiveError(
    `Nothing was checked under ${missed.join(', ')}.`,
    timedOut ? 'Allow more time.' : 'Allow more runs or states, or leave those faults out.',
  );
}
