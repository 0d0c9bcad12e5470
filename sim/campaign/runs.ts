/** Shares the runs of a campaign out among this process and its helpers, and adds up what they find. */
import { setMaxListeners } from 'node:events';
import type { Fault } from '../../fs-fault/faults/faults.js';
import { addDigests, digestOfRun } from '../results/digest.js';
import { type Effort, explore, type Explored, type ExploreOptions } from '../explore/explore.js';
import { mergeNovelty, type Novelty } from '../results/novelty.js';
import type { FaultSet } from '../record/plan.js';
import { isLong, type Size } from '../record/long-workload.js';
import { seedsOfRuns, workloadOf } from '../record/workloads.js';
import type { Setting } from '../explain/shrink.js';
import { isBroken, type Subject } from '../record/subject.js';
import { Tally } from '../explore/tally.js';
import { type Made, RunQueue } from './run-queue.js';

/** In real time, from the start of a campaign. */
export interface Deadlines {
  /** When to stop exploring, and when to do so once a violation is found. */
  readonly exploreMs: number;
  readonly foundMs: number;
  /** When to stop shrinking and trying cures. */
  readonly shrinkMs: number;
  /** How long those get even so, counted from the end of the exploring. */
  readonly graceMs?: number;
}

export interface RunsOptions {
  readonly seed: number;
  readonly faults: FaultSet;
  readonly effort: Effort;
  readonly runs: number;
  /** The size of the long workloads, if the user chose one. They then come first. */
  readonly size?: Size | undefined;
  /** Of every `count` runs, only the one at `index` (from 0) is made here. */
  readonly shard?: { readonly index: number; readonly count: number } | undefined;
  readonly deadlines?: Deadlines | undefined;
  /** For a subject with one workload: its run goes on sampling until the deadline. */
  readonly fillsTime?: boolean | undefined;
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
  extends Omit<Setting, 'subject'>, Pick<RunsOptions, 'seed' | 'faults' | 'effort' | 'size'> {}

/** How long the campaign may still take, how long once a violation is found, and one run's share. */
export interface TimeLeft {
  readonly exploreMs: number;
  readonly foundMs: number;
  readonly sliceMs: number;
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
  stopping: Pick<ExploreOptions, 'shouldStop' | 'mustTry' | 'sliceMs' | 'fillsTime'>,
): Promise<Explored> {
  const { faults, effort, size, ...setting } = spec;
  const workload = workloadOf(subject, spec.seed);
  return explore(
    { subject, workload: isLong(workload) ? { ...workload, ...size } : workload, ...setting },
    { faults, effort, ...stopping },
  );
}

export async function exploreRuns(
  setting: Setting,
  options: RunsOptions,
  elapsedMs: () => number,
): Promise<Exploration> {
  const { subject, ...shared } = setting;
  const { faults, effort, size, deadlines, shard = { index: 0, count: 1 } } = options;
  const seedOf = seedsOfRuns(subject, options.seed, { isLongFirst: size !== undefined });
  const queue = new RunQueue({
    runs: options.runs,
    shard,
    kinds: subject.workloads.length,
    isLong: (run) => isLong(workloadOf(subject, seedOf(run))),
    lanes: 1 + (options.helpers?.length ?? 0),
  });
  const tally = new Tally();
  const errors: unknown[] = [];
  let [runs, timedOut, wasCut, digest] = [0, false, false, addDigests()];
  let novelty: Novelty = [];
  let cutShort: string | undefined;

  const found = new AbortController();
  // Every helper listens to this signal, which may be more listeners than Node allows by default.
  setMaxListeners(0, found.signal);
  const timeLeft = (): Omit<TimeLeft, 'sliceMs'> => ({
    exploreMs: (deadlines?.exploreMs ?? Infinity) - elapsedMs(),
    foundMs: (deadlines?.foundMs ?? Infinity) - elapsedMs(),
  });
  const msLeft = (): number => timeLeft()[found.signal.aborted ? 'foundMs' : 'exploreMs'];
  const takeStock = (latest: Tally): void => {
    if (latest.hasViolations) found.abort();
    timedOut ||= msLeft() <= (latest === tally ? 0 : latest.slowestMs);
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

  function count({ run, explored }: Made): void {
    runs++;
    wasCut ||= explored.wasCut;
    tally.add(explored.tally);
    digest = addDigests(digest, digestOfRun(run, explored.digest));
    novelty = mergeNovelty(
      novelty,
      explored.disks.map((hash) => [hash, run]),
    );
  }

  async function work(helper: Helper): Promise<void> {
    // However little time there is, the first run begins.
    while (!queue.hasBegun || !(isHopeless() || shouldStop())) {
      const ticket = queue.take(msLeft());
      if (!ticket) return;
      const spec = { seed: seedOf(ticket.run), faults, effort, size, ...shared };
      const explored = await helper(spec, { ...timeLeft(), sliceMs: ticket.sliceMs }, found.signal);
      if (!explored)
        return void (cutShort ??= options.signal?.aborted
          ? 'It was interrupted.'
          : `A worker died in the run with seed ${spec.seed}.`);
      const made = queue.settle(ticket, explored, timedOut || msLeft() <= 0);
      if (made) count(made);
      takeStock(tally);
    }
  }

  const lanes = new Set<Promise<unknown>>();
  const join = (helper: Helper): unknown =>
    lanes.add(work(helper).catch((error) => errors.push(error)));
  // However little time there is, a campaign holds only once each fault was tried. This process sees to that, not the helpers.
  const mustTry = (fault: Fault): boolean => !found.signal.aborted && !tally.hasTried(fault);
  join((spec, { sliceMs }) =>
    makeRun(subject, spec, { shouldStop, mustTry, sliceMs, fillsTime: options.fillsTime }),
  );
  for (const ready of options.helpers ?? []) void ready.then(join);
  for (const lane of lanes) await lane;
  // A helper that is ready only now must find nothing left to do.
  queue.close().forEach(count);
  if (errors.length > 0) throw errors[0];
  return {
    runs,
    timedOut: (timedOut || wasCut) && !tally.hadTimeToSpare,
    cutShort,
    tally,
    digest,
    novelty,
  };
}
