/** How much effort the one workload of a `crashTest` gets, from a limit on states or on time. */
import type { Effort } from '../explore/explore.js';
import type { Subject } from '../record/subject.js';
import { type Campaign, type CampaignOptions, runCampaign } from './campaign.js';
import type { Supervision } from './in-test.js';
import type { Progress } from './runs.js';

export const DEFAULT_MAX_STATES = 10_000;
/** Each round may verify so many times as many states as the round before. */
const GROWTH = 4;
/** The first round is at least this large, which leaves each fault a few states. */
const LEAST_ROUND = 32;
/** The largest round where only time limits a test. The samples of a larger one would fill the memory. */
const MOST_STATES = DEFAULT_MAX_STATES * GROWTH ** 5;

export function effortOf(maxStates: number): Effort {
  const share = (divisor: number, least: number): number =>
    Math.max(least, Math.floor(maxStates / divisor));
  return {
    losses: { enumerate: share(4, 16), sample: share(100, 16) },
    combinedLosses: { enumerate: share(100, 4), sample: share(1000, 4) },
    schedules: share(50, 16),
    corruptions: share(20, 16),
    phaseSteps: 50 * share(1, 1000),
    maxStates,
  };
}

/**
 * Explores a workload in ever larger rounds, until the time is up or nothing is left to find. A run
 * takes the faults one after another, so in a single large round the first would get all the time.
 * Gives the round that failed, or else the round that verified most: rounds overlap, and do not add up.
 */
export async function deepen(
  subject: Subject,
  options: CampaignOptions,
  supervision: Supervision,
  maxStates = MOST_STATES,
): Promise<Campaign> {
  let best: Campaign | undefined;
  for (let size = firstRound(maxStates); ; size = Math.min(size * GROWTH, maxStates)) {
    const effort = effortOf(size);
    const { deadlines, onProgress: show } = supervision();
    // A round begins with states that the rounds before have seen, so the count shown must not fall.
    const seen = best?.tally.crashStates ?? 0;
    const onProgress = (progress: Progress): void =>
      show?.({ ...progress, crashStates: Math.max(seen, progress.crashStates) });
    const campaign = await runCampaign(subject, { ...options, effort, deadlines, onProgress });
    const { tally, failures, timedOut } = campaign;
    if (failures.length > 0 || tally.exhaustive) return campaign;
    // Small rounds all take samples of the least size, so only a large one shows that no more will come.
    const isSaturated = size > DEFAULT_MAX_STATES && tally.crashStates === seen;
    if (!best || tally.crashStates >= seen) best = campaign;
    if (timedOut || isSaturated || size === maxStates) return { ...best, timedOut };
  }
}

/** Found from the largest round down, so that the last round is not barely larger than the one before. */
function firstRound(largest: number): number {
  const smaller = Math.ceil(largest / GROWTH);
  return smaller < LEAST_ROUND ? largest : firstRound(smaller);
}
