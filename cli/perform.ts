/** Takes a job through its subjects, and publishes what came of it, however it ends. */
import { fileURLToPath } from 'node:url';
import { ALL_FAULTS } from '../fs-fault/faults/faults.js';
import type { Campaign, CampaignOptions, Settings } from '../sim/campaign/campaign.js';
import { exportImage, prepareExport } from '../sim/explain/export-image.js';
import { InconclusiveError } from '../sim/base/inconclusive.js';
import { declaredProbes } from '../sim/record/probes.js';
import { checkRequirable, withRequirements } from '../sim/campaign/requirements.js';
import type { Results, SyncResult, ViolationResult } from '../sim/results/results.js';
import { startCounting, type TakeCounts } from '../sim/results/block-counts.js';
import { commonTo } from '../sim/base/common-to.js';
import type { Subject } from '../sim/record/subject.js';
import { summarize } from '../sim/campaign/summarize.js';
import { type Flags, toList, workersOf } from './flags.js';
import { prepareOut, saveFailures } from '../sim/campaign/out-directory.js';
import { progressLine } from '../sim/campaign/progress-line.js';
import { publish } from './output.js';
import { type LoadableOrigin, loadSubject } from './subjects.js';
import { Workers } from './workers.js';

type Means = Pick<CampaignOptions, 'helpers' | 'signal' | 'onProgress' | 'fillsTime' | 'deadlines'>;

/** What a command comes down to: its subjects, and how each is simulated. */
export interface Job extends Partial<
  Pick<Results, 'campaign' | 'shards' | 'replayOf' | 'leftOut'>
> {
  readonly settings: Settings;
  readonly origins: readonly LoadableOrigin[];
  simulate(subject: Subject, turn: number, means: Means): Promise<Campaign>;
  audit?(subject: Subject, means: Means, known: readonly SyncResult[]): Promise<SyncResult[]>;
}

/** What has been done so far. */
interface Done extends Partial<{
  -readonly [Field in 'unreached' | 'coverage' | 'syncs' | 'problem' | 'partial']: Results[Field];
}> {
  readonly campaigns: Campaign[];
  readonly violations: ViolationResult[];
}

const NO_JOB: Omit<Job, 'origins' | 'simulate'> = {
  settings: { seed: 0, disk: 'posix', faults: ALL_FAULTS },
};
const ENGINE = fileURLToPath(new URL('../engine/', import.meta.url));

/** With `findsUnreached`, the results name the subject's lines that change files and never ran. */
export async function perform(
  flags: Flags,
  plan: () => Job | Promise<Job>,
  { findsUnreached = false } = {},
): Promise<void> {
  const done: Done = { campaigns: [], violations: [] };
  let job = NO_JOB;
  let canSave = false;
  try {
    // To plan may load a subject, and lines are counted only in code that is loaded afterwards.
    const canCount = process.features.inspector;
    const take = flags.coverage || (findsUnreached && canCount) ? await startCounting() : undefined;
    const planned = (job = await plan());
    const workers = workersOf(flags);
    prepareOut(flags.out);
    if (flags.export !== undefined) prepareExport(flags.export);
    canSave = true;
    await carryOut(planned, flags, workers, done, take);
  } catch (error) {
    if (!(error instanceof InconclusiveError)) throw error;
    done.problem = error;
  }
  const results = summarize(job.settings, done.campaigns, done.violations, {
    campaign: job.campaign,
    shards: job.shards,
    replayOf: job.replayOf,
    leftOut: job.leftOut,
    ...done,
  });
  publish(
    flags.require === undefined ? results : withRequirements(results, toList(flags.require)),
    flags,
    canSave,
    performance.now(),
  );
}

async function carryOut(
  job: Job,
  flags: Flags,
  workerCount: number,
  done: Done,
  take: TakeCounts | undefined,
): Promise<void> {
  const signal = interruption();
  const workers = new Workers(workerCount - 1, signal, take !== undefined);
  const subjects: Subject[] = [];
  for (const origin of job.origins) subjects.push(await loadSubject(origin));
  const names = subjects.flatMap((one) => [
    ...one.invariants.map(({ id }) => id),
    ...declaredProbes(one, ALL_FAULTS).map(([id]) => id),
  ]);
  checkRequirable(flags.require === undefined ? [] : toList(flags.require), names);

  for (const [turn, subject] of subjects.entries()) {
    if (signal.aborted || done.campaigns.some(({ cutShort }) => cutShort)) break;
    const origin = job.origins[turn]!;
    const progress = progressLine(subject.name);
    const means = { helpers: workers.helpersFor(origin), signal, onProgress: progress.show };
    const campaign = await job.simulate(subject, turn, means).finally(progress.clear);
    done.campaigns.push(campaign);
    done.violations.push(...saveFailures(campaign, origin, flags.out));
    if (job.audit && !signal.aborted)
      done.syncs = await job.audit(subject, means, done.syncs ?? []).finally(progress.clear);
  }
  if (take && !subjects.some(({ hermetic }) => hermetic) && !signal.aborted) {
    const { unreachedIn } = await import('../sim/results/unreached.js');
    const elsewhere = workers.unreached();
    done.unreached = commonTo([unreachedIn(await take()), ...(await elsewhere)]);
  }
  if (take && flags.coverage) {
    const { lineCoverage } = await import('../sim/results/line-coverage.js');
    done.coverage = await lineCoverage(take, await subjectFiles(job), flags.out);
  }
  if (flags.export !== undefined) exportFirst(done.campaigns[0], flags.export);

  const reason = signal.aborted
    ? 'It was interrupted.'
    : done.campaigns.find(({ cutShort }) => cutShort)?.cutShort;
  done.partial = reason !== undefined;
  if (reason)
    throw new InconclusiveError(
      reason,
      'The report holds what was done until then. Run it again for a whole verdict.',
    );
  if (done.campaigns.every(({ runs }) => runs === 0))
    throw new InconclusiveError(
      'This shard has no run to make.',
      'Ask for more --runs, or fewer shards.',
    );
}

/** The first Ctrl-C ends the work in good order. The second does not wait. */
function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) {
    process.on(name, () => (controller.signal.aborted ? process.exit() : controller.abort()));
  }
  return controller.signal;
}

/** The files whose lines `--coverage` counts: the engine, or an adapter with all that it imports. */
async function subjectFiles({ origins }: Job): Promise<(file: string) => boolean> {
  if (origins.some((origin) => 'scenario' in origin)) return (file) => file.startsWith(ENGINE);
  const { bundles } = await import('../sim/process/reloadable.js');
  const sources = [...bundles.values()]
    .flatMap((bundle) => bundle.sources)
    .filter((file) => !/\/(shared:|<stdin>)/.test(file));
  return (file) => sources.includes(file);
}

function exportFirst(campaign: Campaign | undefined, dir: string): void {
  const failure = campaign?.failures[0];
  if (failure) exportImage(failure, dir);
  process.stderr.write(
    failure ? 'The crash image is exported.\n' : 'Nothing fails, so nothing is exported.\n',
  );
}
