/** Shares the runs of a campaign out among this process and its helpers, and adds up what they find. */
import { setMaxListeners } from 'node:events';
import type { Fault } from '../../fs-fault/faults/faults.js';
import { addDigests, digestOfRun } from '../results/digest.js';
import { type Effort, explore, type Explored, type ExploreOptions } from '../explore/explore.js';
import { mergeNovelty, type Novelty } from '../results/novelty.js';
import type { FaultSet } from '../record/plan.js';
import { seedOfRun, workloadOf } from '../record/workloads.js';
import type { Setting } from '../explain/shrink.js';
import { isBroken, type Subject } from '../record/subject.js';
import { Tally } from '../explore/tally.js';

export interface RunsOptions {
  readonly seed: number;
  readonly faults: FaultSet;
  readonly effort: Effort;
  readonly runs: number;
  /** Of every `count` runs, only the one at `index` (from 0) is made here. */
  readonly shard?: { readonly index: number; readonly count: number } | undefined;
  /** In real time: when to stop exploring, when to do so once a violation is found, and when to stop shrinking. */
  readonly deadlines?:
    { readonly exploreMs: number; readonly foundMs: number; readonly shrinkMs: number } | undefined;
  /** Ends the exploring as soon as it returns true of the tally so far. */
  readonly isEnough?: ((tally: Tally) => boolean) | undefined;
  /** Other processes that take runs, each from when its promise resolves. */
  readonly helpers?: readonly Promise<Helper>[];
  readonly signal?: AbortSignal;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

export interface Progress {
  readonly activity: 'exploring' | 'shrinking';
  readonly runs: number;
  readonly crashStates: number;
  readonly violations: number;
}

/** All that says what one run does, as plain data that can be sent to a worker. */
export interface RunSpec
  extends Omit<Setting, 'subject'>, Pick<RunsOptions, 'seed' | 'faults' | 'effort'> {}

/** How long a run may still take, and how long once a violation is found. */
export interface TimeLeft {
  readonly exploreMs: number;
  readonly foundMs: number;
}

/**
 * Makes a run in another process. Gives `undefined` if that process has died.
 * `found` fires once any run has found a violation, which may be while this run is under way.
 */
export type Helper = (
  spec: RunSpec,
  timeLeft: TimeLeft,
  found: AbortSignal,
) => Promise<Explored | undefined>;

export interface Exploration {
  readonly runs: number;
  /** A deadline ended the exploring, so the seed alone does not say how much was explored. */
  readonly timedOut: boolean;
  /** Why some runs were not made: an interruption, or the death of a worker. */
  readonly cutShort?: string | undefined;
  readonly tally: Tally;
  readonly digest: string;
  readonly novelty: Novelty;
}

export function makeRun(
  subject: Subject,
  spec: RunSpec,
  stopping: Pick<ExploreOptions, 'shouldStop' | 'mustTry'>,
): Promise<Explored> {
  const { faults, effort, ...setting } = spec;
  return explore(
    { subject, workload: workloadOf(subject, spec.seed), ...setting },
    { faults, effort, ...stopping },
  );
}

export async function exploreRuns(
  setting: Setting,
  options: RunsOptions,
  elapsedMs: () => number,
): Promise<Exploration> {
  const { subject, ...shared } = setting;
  const { faults, effort, deadlines, shard = { index: 0, count: 1 } } = options;
  const tally = new Tally();
  const errors: unknown[] = [];
  let [next, runs, timedOut, digest] = [shard.index, 0, false, addDigests()];
  let novelty: Novelty = [];
  let cutShort: string | undefined;

  const found = new AbortController();
  // Every helper listens to this signal, which may be more listeners than Node allows by default.
  setMaxListeners(0, found.signal);
  const timeLeft = (): TimeLeft => ({
    exploreMs: (deadlines?.exploreMs ?? Infinity) - elapsedMs(),
    foundMs: (deadlines?.foundMs ?? Infinity) - elapsedMs(),
  });
  const takeStock = (latest: Tally): void => {
    if (latest.hasViolations) found.abort();
    timedOut ||= timeLeft()[found.signal.aborted ? 'foundMs' : 'exploreMs'] <= 0;
  };
  const shouldStop = (current?: Tally): boolean => {
    const crashStates = tally.crashStates + (current?.crashStates ?? 0);
    options.onProgress?.({
      activity: 'exploring',
      runs,
      crashStates,
      violations: tally.violations.length,
    });
    if (options.signal?.aborted) cutShort ??= 'It was interrupted.';
    takeStock(current ?? tally);
    return (
      timedOut ||
      cutShort !== undefined ||
      errors.length > 0 ||
      [tally, current].some((some) => some && options.isEnough?.(some))
    );
  };
  const isHopeless = (): boolean =>
    tally.spun || tally.violations.some((violation) => isBroken(subject, violation));

  async function work(helper: Helper): Promise<void> {
    // However little time there is, the first run begins.
    while (next < options.runs && (next === shard.index || !(isHopeless() || shouldStop()))) {
      const run = next;
      next += shard.count;
      const spec = { seed: seedOfRun(options.seed, run), faults, effort, ...shared };
      const explored = await helper(spec, timeLeft(), found.signal);
      if (!explored)
        return void (cutShort ??= options.signal?.aborted
          ? 'It was interrupted.'
          : `A worker died in the run with seed ${spec.seed}.`);
      runs++;
      tally.add(explored.tally);
      takeStock(tally);
      digest = addDigests(digest, digestOfRun(run, explored.digest));
      novelty = mergeNovelty(
        novelty,
        explored.disks.map((hash) => [hash, run]),
      );
    }
  }

  const lanes = new Set<Promise<unknown>>();
  const join = (helper: Helper): unknown =>
    lanes.add(work(helper).catch((error) => errors.push(error)));
  // However little time there is, a campaign holds only once each fault was tried. This process sees to that, not the helpers.
  const mustTry = (fault: Fault): boolean => !found.signal.aborted && !tally.hasTried(fault);
  join((spec) => makeRun(subject, spec, { shouldStop, mustTry }));
  for (const ready of options.helpers ?? []) void ready.then(join);
  for (const lane of lanes) await lane;
  // A helper that is ready only now must find nothing left to do.
  next = Infinity;
  if (errors.length > 0) throw errors[0];
  return { runs, timedOut, cutShort, tally, digest, novelty };
}
