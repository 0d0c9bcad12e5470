/** On which disks a failure can happen. Whatever ext4 allows, posix allows, so ext4 is the question. */
import assert from 'node:assert';
import { answering, type Question } from '../../fs-fault/faults/choices.js';
import { powerLoss } from '../../fs-fault/faults/power-loss.js';
import { fingerprint } from '../../fs-fault/disk/tree.js';
import { momentAt, type LifeRecord } from '../record/journal.js';
import type { Crash } from '../record/plan.js';
import { ifSettled, type Lab } from './lab.js';
import { violationIn, type Setting } from './shrink.js';
import { type Case, follow } from '../record/simulation.js';
import type { Reach } from './story/story.js';
import type { Violation } from '../explore/tally.js';

type PowerLoss = Extract<Crash, { fault: 'power-loss' }>;

/** `lives` are those of the lab's violation, each restarted as the isolation's witness. */
export async function reachOf(lab: Lab, lives: readonly LifeRecord[]): Promise<Reach> {
  const { setting, violation } = lab;
  const disks = ['posix', 'ext4'] as const;
  // Only a power loss tells the two disks apart.
  if (setting.disk === 'ext4' || !violation.faults.includes('power-loss')) return { disks };
  if (await repeatsOnExt4(setting, violation, lives)) return { disks };
  const trial = await ifSettled(
    lab.explore([], 'ext4', ({ invariant }) => invariant === violation.invariant),
  );
  if (trial?.found) return { disks, differsOnExt4: true };
  return trial ? { disks: ['posix'] } : { disks: ['posix'], untriedOnExt4: true };
}

/** Whether ext4 can leave the very same files at each power loss, with the same outcome. */
async function repeatsOnExt4(
  setting: Setting,
  violation: Violation,
  lives: readonly LifeRecord[],
): Promise<boolean> {
  const run: Case = { ...setting, ...violation, disk: 'ext4' };
  const options = { restart: setting.isolation.witness };
  let { plan } = violation;
  for (const [i, life] of violation.plan.entries()) {
    const crash = life.stop?.crash;
    if (crash?.fault !== 'power-loss') continue;
    const onExt4 = (await follow(run, plan.slice(0, i + 1), options))[i];
    const onPosix = lives[i];
    assert(onPosix, 'A confirmed violation has a record for each life of its plan.');
    const same = onExt4 && lossLeaving(filesAfter(onPosix, crash), onExt4, crash);
    if (!same) return false;
    plan = plan.with(i, { ...life, stop: { ...life.stop, crash: same } });
  }
  // A hang costs seconds each time, so the same files must speak for the same outcome.
  if (lives.some(({ spun }) => spun)) return true;
  return violationIn(run, await follow(run, plan, options), violation.invariant) !== undefined;
}

/**
 * A power loss on ext4 that leaves exactly `files`, if there is one. Both disks ask the same about
 * bytes. About changes of name, ext4 asks only how many of the last ones are lost.
 */
function lossLeaving(files: string, onExt4: LifeRecord, like: PowerLoss): PowerLoss | undefined {
  const { pending } = momentAt(onExt4, like.point).disk;
  const question: Question = { topic: 'changes', place: [] };
  const others = like.lost.filter((answer) => answer.question.topic !== question.topic);
  for (let choice = 0; choice <= pending.size; choice++) {
    const loss = { ...like, lost: [...others, { question, choice }] };
    if (filesAfter(onExt4, loss) === files) return loss;
  }
  return undefined;
}

function filesAfter(life: LifeRecord, { point, lost }: PowerLoss): string {
  return fingerprint(powerLoss(momentAt(life, point).disk, answering(lost)).tree);
}
