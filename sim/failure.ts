/** A finding that has been confirmed by a replay, and told. */
import type { DiskModel } from '../fs-fault/name-changes.js';
import { failsWithoutFaults } from './broken.js';
import { doesNotRepeat } from './inconclusive.js';
import type { Recording } from './journal.js';
import { reachOf } from './reach.js';
import { assertRepeats } from './repeat.js';
import { findingIn, type Setting, type Shrinker } from './shrink.js';
import { follow } from './simulation.js';
import type { Story } from './story/story.js';
import { tell } from './story/tell.js';
import { isBroken } from './subject.js';
import type { Finding } from './tally.js';

export interface Failure {
  readonly finding: Finding;
  readonly disk: DiskModel;
  readonly story: Story;
  readonly lives: readonly Recording[];
}

/** Lives a finding's plan from the start, as faithfully as the subject allows. */
export async function relive(
  setting: Setting,
  finding: Finding,
): Promise<[Finding | undefined, Recording[]]> {
  const run = { ...setting, seed: finding.seed, workload: finding.workload };
  const lives = await follow(run, finding.plan, { restart: run.isolation.witness, thorough: true });
  return [findingIn(run, lives, finding.invariant), lives];
}

/** No violation is reported that does not happen a second time. */
export async function confirm(
  setting: Setting,
  finding: Finding,
  shrinker?: Shrinker,
): Promise<Failure> {
  const { subject, isolation, disk } = setting;
  const [confirmed, lives] = await relive(setting, finding);
  if (!confirmed) {
    const earlier = await follow({ ...setting, ...finding }, finding.plan);
    for (const [i, life] of earlier.entries()) {
      if (lives[i]) assertRepeats(life, lives[i], isolation.exact);
    }
    throw doesNotRepeat(
      `A violation of ${finding.invariant} did not happen again. It was: ${finding.mismatch.found}`,
    );
  }
  const story = tell(subject, confirmed, lives, await reachOf(setting, confirmed, lives, shrinker));
  if (isBroken(subject, confirmed)) throw failsWithoutFaults(story, lives);
  return { finding: confirmed, disk, story, lives };
}
