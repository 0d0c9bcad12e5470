/** A violation that has been confirmed by a replay, put to experiments, and told. */
import type { DiskModel } from '../../fs-fault/disk/name-changes.js';
import { failsWithoutFaults } from './fails-without-faults.js';
import { doesNotRepeat } from '../base/inconclusive.js';
import type { LifeRecord } from '../record/journal.js';
import { reachOf } from './reach.js';
import { assertRepeats } from '../record/repeat.js';
import { violationIn, type Setting } from './shrink.js';
import { follow } from '../record/simulation.js';
import { type Cure, searchCure } from './cure/search.js';
import { type Allowance, Lab } from './lab.js';
import { evidenceOf } from './evidence.js';
import { sceneOf } from './story/scene.js';
import type { Story } from './story/story.js';
import { tell } from './story/tell.js';
import { isBroken } from '../record/subject.js';
import type { Violation } from '../explore/tally.js';

export interface Failure {
  readonly violation: Violation;
  readonly disk: DiskModel;
  readonly story: Story;
  readonly cure: Cure;
  readonly lives: readonly LifeRecord[];
}

/** Lives a violation's plan from the start, with the most faithful restarts that the subject allows. */
export async function relive(
  setting: Setting,
  violation: Violation,
): Promise<[Violation | undefined, LifeRecord[]]> {
  const run = { ...setting, seed: violation.seed, workload: violation.workload };
  const lives = await follow(run, violation.plan, {
    restart: run.isolation.witness,
    thorough: true,
  });
  return [violationIn(run, lives, violation.invariant), lives];
}

/**
 * No violation is reported that does not happen a second time. One that was found behind other
 * cures has its own sought in `amended`, a lab where those are made.
 */
export async function confirm(
  setting: Setting,
  violation: Violation,
  allowance: Allowance,
  amended?: Lab,
): Promise<Failure> {
  const { subject, isolation, disk } = setting;
  const [confirmed, lives] = await relive(setting, violation);
  if (!confirmed) {
    const earlier = await follow({ ...setting, ...violation }, violation.plan);
    for (const [i, life] of earlier.entries()) {
      if (lives[i]) assertRepeats(life, lives[i], isolation.exact);
    }
    throw doesNotRepeat(
      `A violation of ${violation.invariant} did not happen again. It was: ${violation.mismatch.found}`,
    );
  }
  // Every experiment on a subject that spins would cost seconds.
  const hasSpun = lives.some(({ spun }) => spun);
  const lab = new Lab(
    setting,
    confirmed,
    hasSpun ? { ...allowance, isLate: () => true } : allowance,
  );
  const scene = await evidenceOf(lab, sceneOf(confirmed, lives));
  const cure = await searchCure(amended ?? lab, scene);
  const story = tell(subject, scene, cure, await reachOf(lab, lives));
  if (isBroken(subject, confirmed)) throw failsWithoutFaults(subject, story, lives);
  return { violation: confirmed, disk, story, cure, lives };
}
