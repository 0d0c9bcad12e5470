/** Many short runs on one subject, each from its own seed. Their violations are then shrunk and told. */
import { ALL_FAULTS } from '../../fs-fault/faults/faults.js';
import type { DiskModel } from '../../fs-fault/disk/name-changes.js';
import { withHooks } from '../process/ambient/hooks.js';
import { neverRead, neverWrote } from '../explore/broken.js';
import type { Effort } from '../explore/explore.js';
import type { Failure } from '../explain/failure.js';
import type { Allowance } from '../explain/lab.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { type Restart, withIsolation } from '../record/isolation.js';
import type { FaultSet } from '../record/plan.js';
import { probesIn } from '../record/probes.js';
import type { CureResult } from '../results/results.js';
import type { Findings, Means } from './inquiry.js';
import { type Exploration, exploreRuns, type Progress, type RunsOptions } from './runs.js';
import type { Setting } from '../explain/shrink.js';
import { MAX_KINDS } from '../record/workloads.js';
import { faultsFor, type Subject } from '../record/subject.js';
import type { Tally } from '../explore/tally.js';

/** Short runs find most bugs, so a campaign makes many runs and spends little on each. */
export const RUN_EFFORT: Effort = {
  losses: { enumerate: 24, sample: 12 },
  combinedLosses: { enumerate: 4, sample: 4 },
  schedules: 12,
  corruptions: 16,
  phaseSteps: 8000,
  maxStates: Infinity,
};

/** Enough for each kind of workload to have its turn. */
const MAX_RUNS_WITH_CURES = MAX_KINDS;
/** A campaign with deadlines shrinks for as long as it explored, and for at least this long. */
const LEAST_SHRINK_MS = 3000;
/** An experiment that has begun, and the confirming of a failure, take about so many lives. */
const LIVES_IN_HAND = 3;

/** Experiments on a real process get twice as long as its exploring took, and at least this. */
const LEAST_NATIVE_MS = 60_000;

export interface CampaignOptions extends Omit<RunsOptions, 'effort'> {
  readonly disk: DiskModel;
  readonly effort?: Effort;
  /** How long shrinking may take, if not as long as the exploring took. */
  readonly shrinkMs?: number | undefined;
  /** The user did not ask for these faults by name, so one that has nothing to strike is no error. */
  readonly mayMissFaults?: boolean;
}

/** What a user chooses about a campaign, and its results repeat. */
export type Settings = Pick<CampaignOptions, 'seed' | 'disk' | 'faults'>;

export interface Campaign extends Exploration {
  readonly subject: Subject;
  readonly restart: Restart;
  readonly failures: readonly Failure[];
  /** What holds with the cures of the failures. */
  readonly cure?: CureResult | undefined;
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
  const { failures, cure }: Findings = tally.hasViolations
    ? await explain(setting, { ...options, faults, effort }, exploration, elapsedMs)
    : { failures: [] };
  tally.attribute(failures.map(({ violation }) => violation));
  // Shrinking can bring about a situation that the exploring never did, and a story shows it.
  for (const probe of failures.flatMap(({ lives }) => lives.flatMap(probesIn)))
    if (!tally.probes.has(probe)) tally.reach(probe);
  if (failures.length === 0 && runs > 0 && !cutShort) {
    assertTested(subject, tally, options.mayMissFaults ? [] : faults, timedOut);
  }
  return { subject, restart: setting.isolation.restart, failures, cure, ...exploration };
}

/** Shrinks the violations and tries cures, in the time that is left. A campaign that holds never loads the code for that. */
async function explain(
  setting: Setting,
  options: CampaignOptions & { readonly effort: Effort },
  { tally, runs }: Exploration,
  elapsedMs: () => number,
): Promise<Findings> {
  const { inquire } = await import('./inquiry.js');
  const { subject } = setting;
  const { effort, faults } = options;
  let earnedMs = options.deadlines ? Math.max(LEAST_SHRINK_MS, elapsedMs()) : Infinity;
  const shrinkMs = (): number => options.shrinkMs ?? earnedMs;
  const { crashStates, violations } = tally;
  const progress: Progress = {
    activity: 'shrinking',
    runs,
    crashStates,
    violations: violations.length,
  };
  const nativeEndMs =
    subject.native && !options.shrinkMs
      ? Math.max(elapsedMs() + LEAST_NATIVE_MS, 3 * elapsedMs())
      : Infinity;
  const { shrinkMs: lastMs = Infinity, graceMs = 0 } = options.deadlines ?? {};
  const inquiryEndMs = Math.max(lastMs, elapsedMs() + graceMs) - LIVES_IN_HAND * tally.slowestMs;
  // Every try at a subject that spins costs seconds, so such a failure is told as it was found.
  const msLeft = (): number => {
    options.onProgress?.(progress);
    if (tally.spun || options.signal?.aborted) return 0;
    return Math.max(0, Math.min(inquiryEndMs, nativeEndMs) - elapsedMs());
  };
  const efforts = effortsFor(subject, effort);
  const explore: Means['explore'] = (amended, some, ms) => {
    const endMs = elapsedMs() + ms;
    const again: RunsOptions = {
      ...options,
      faults: some,
      effort: efforts[0],
      runs: Math.min(options.runs, MAX_RUNS_WITH_CURES * (options.shard?.count ?? 1)),
      deadlines: { exploreMs: endMs, foundMs: endMs, shrinkMs: endMs },
      isEnough: undefined,
      fillsTime: false,
      onProgress: () => options.onProgress?.(progress),
    };
    const startMs = elapsedMs();
    return exploreRuns(amended, again, elapsedMs).finally(() => {
      earnedMs += Math.max(LEAST_SHRINK_MS, elapsedMs() - startMs);
    });
  };
  return inquire(setting, tally, {
    effort,
    efforts,
    faults,
    stopsAtFailure: options.isEnough !== undefined,
    msLeft,
    shrinkMs,
    explore,
  });
}

export function effortFor({ phaseSteps = RUN_EFFORT.phaseSteps }: Subject): Effort {
  return { ...RUN_EFFORT, phaseSteps };
}

/** Experiments are many, so each begins small, and spends more only if that misses the failure. */
export function effortsFor(subject: Subject, campaign = effortFor(subject)): Allowance['efforts'] {
  const usual = effortFor(subject);
  const isSmall = campaign.phaseSteps <= usual.phaseSteps;
  return isSmall
    ? [
        campaign,
        { ...campaign, schedules: 4 * campaign.schedules, phaseSteps: 4 * campaign.phaseSteps },
      ]
    : [{ ...usual, maxStates: campaign.maxStates }, campaign];
}

function assertTested(subject: Subject, tally: Tally, faults: FaultSet, timedOut: boolean): void {
  if (!tally.wrote) throw neverWrote(subject);
  if (!tally.read) throw neverRead();
  const missed = faults.filter((fault) => !tally.hasTried(fault));
  if (missed.length === 0) return;
  if (missed.every((fault) => tally.idle.has(fault))) {
    // The results name a fault that had nothing to strike. The verdict rests on the others.
    if (missed.length < faults.length || tally.hasOneOrder) return;
    throw new InconclusiveError(
      `Nothing was checked under ${missed.join(', ')}: no two calls of ${subject.name} were ever in flight together.`,
      'Allow more runs, choose other faults, or have the subject start some work before other work has ended.',
    );
  }
  throw new InconclusiveError(
    `Nothing was checked under ${missed.join(', ')}.`,
    timedOut ? 'Allow more time.' : 'Allow more runs or states, or leave those faults out.',
  );
}
