/** How much effort the one workload of a `crashTest` gets, from a limit on states or on time. */
import type { Effort } from '../explore/explore.js';
import type { Subject } from '../record/subject.js';
import { type Campaign, type CampaignOptions, runCampaign } from './campaign.js';
import type { Supervision } from './in-test.js';
import type { Progress } from './runs.js';

export const DEFAULT_MAX_STATES = 10_000;
/** Each round may verify so many times as many states as the round before. */
const GROWTH = 4;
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
 * Explores a workload in ever larger rounds, until the time is up or nothing is left to find.
 * Gives the round that failed, or else the round that verified most: rounds overlap, and do not add up.
 */
export async function deepen(
  subject: Subject,
  options: CampaignOptions,
  supervision: Supervision,
  maxStates = MOST_STATES,
): Promise<Campaign> {
  let best: Campaign | undefined;
  for (let wanted = DEFAULT_MAX_STATES; ; wanted *= GROWTH) {
    const size = Math.min(wanted, maxStates);
    const effort = effortOf(size);
    const { deadlines, onProgress: show } = supervision();
    // A round begins with states that the rounds before have seen, so the count shown must not fall.
    const seen = best?.tally.crashStates ?? 0;
    const onProgress = (progress: Progress): void =>
      show?.({ ...progress, crashStates: Math.max(seen, progress.crashStates) });
    const campaign = await runCampaign(subject, { ...options, effort, deadlines, onProgress });
    const { tally, failures, timedOut } = campaign;
    if (failures.length > 0 || tally.exhaustive) return campaign;
    const gain = best ? tally.judgedStates - best.tally.judgedStates : Infinity;
    if (!best || gain >= 0) best = campaign;
    if (timedOut || gain === 0 || size === maxStates) return { ...best, timedOut };
  }
}
