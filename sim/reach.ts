/** On which disks a failure can happen. Whatever ext4 allows, posix allows, so ext4 is the question. */
import { answering } from '../fs-fault/choices.js';
import { powerLoss } from '../fs-fault/power-loss.js';
import { fingerprint } from '../fs-fault/tree.js';
import { momentAt, type Recording } from './journal.js';
import type { Crash } from './plan.js';
import { findingIn, type Setting, type Shrinker } from './shrink.js';
import { type Case, follow } from './simulation.js';
import type { Reach } from './story/story.js';
import type { Finding } from './tally.js';

type PowerLoss = Extract<Crash, { fault: 'power-loss' }>;

/** `lives` are those of the finding, each restarted as the isolation's witness. */
export async function reachOf(
  setting: Setting,
  finding: Finding,
  lives: readonly Recording[],
  shrinker: Shrinker | undefined,
): Promise<Reach> {
  const disks = ['posix', 'ext4'] as const;
  // Only a power loss tells the two apart.
  if (setting.disk === 'ext4' || !finding.faults.includes('power-loss')) return { disks };
  const isCostly = lives.some(({ spun }) => spun);
  if (!isCostly && (await repeatsOnExt4(setting, finding, lives))) return { disks };
  if (await shrinker?.search(finding, 'ext4')) return { disks, differsOnExt4: true };
  return { disks: ['posix'] };
}

/** Whether ext4 can leave the very same files at each power loss, with the same outcome. */
async function repeatsOnExt4(
  setting: Setting,
  finding: Finding,
  lives: readonly Recording[],
): Promise<boolean> {
  const run: Case = { ...setting, ...finding, disk: 'ext4' };
  const options = { restart: setting.isolation.witness };
  let { plan } = finding;
  for (const [i, life] of finding.plan.entries()) {
    const crash = life.stop?.crash;
    if (crash?.fault !== 'power-loss') continue;
    const onExt4 = (await follow(run, plan.slice(0, i + 1), options))[i];
    const same = onExt4 && lossLeaving(filesAfter(lives[i]!, crash), onExt4, crash);
    if (!same) return false;
    plan = plan.with(i, { ...life, stop: { ...life.stop, crash: same } });
  }
  return findingIn(run, await follow(run, plan, options), finding.invariant) !== undefined;
}

/** Both disks ask the same about bytes. About names, ext4 asks only how many of the last are lost. */
function lossLeaving(files: string, onExt4: Recording, like: PowerLoss): PowerLoss | undefined {
  const { pending } = momentAt(onExt4, like.point).disk;
  for (let changes = 0; changes <= pending.size; changes++) {
    const loss = { ...like, lost: { ...like.lost, changes } };
    if (filesAfter(onExt4, loss) === files) return loss;
  }
  return undefined;
}

function filesAfter(life: Recording, { point, lost }: PowerLoss): string {
  return fingerprint(powerLoss(momentAt(life, point).disk, answering(lost)).tree);
}
