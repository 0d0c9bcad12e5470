/** How a story tells of a pid that comes back or a clock that starts over, and what it advises. */
import { posix } from 'node:path';
import { describePath } from '../../base/describe.js';
import { type PidFate, subjectPid } from '../../process/machine.js';
import type { Diagnosis, Evidence } from './diagnosis.js';
import type { Scene, SceneLife } from './scene.js';

export const RESTARTS: Readonly<Record<PidFate, string>> = {
  same: 'restarts with the same pid, as in a container',
  taken: 'restarts, and another program now has the old pid',
  foreign: 'restarts, and a program of another user now has the old pid',
};

/** A shrunk failure keeps the fate of a pid only if it needs it, so then the pid is the cause. */
export function pidComesBack({ acts, lives, violation }: Scene): Diagnosis | undefined {
  const restart = lives.findIndex(({ record }) => record.plan.stop?.pid);
  if (restart < 0) return undefined;
  const later = lives.slice(restart + 1);
  const looks = new Set(later.flatMap(({ record }) => [...record.looks]));
  const pid = String(later[0] && subjectPid(later[0].record.start.machine));
  const { found } = violation.mismatch;

  const refused = later
    .flatMap((life) => life.acts)
    .findLast(({ call }) => {
      const base = posix.basename(call.to ?? call.path);
      return call.error === 'EEXIST' && base.includes(pid) && found.includes(base);
    });
  if (refused) {
    const name = refused.call.to ?? refused.call.path;
    const culprit = acts.find(
      ({ call }) => call.growth > 0 && !call.error && (call.to ?? call.path) === name,
    );
    return {
      mistake: 'name made of the pid',
      culprit,
      note: 'left behind',
      fix: `The name ${describePath(name)} comes back with the pid. Add a random part to it.`,
    };
  }
  if (!looks.has('liveness') || looks.has('start')) return { mistake: 'pid comes back' };
  return {
    mistake: 'pid taken for a process',
    fix: 'A pid that is alive need not be the process that recorded it. Record the boot id and the start time (field 22 of /proc/<pid>/stat) with the pid, and take the process for alive only if all three match.',
  };
}

export const REBOOT = 'the machine boots, so its uptime and monotonic clock start again from zero';

/** Whether the power failed in this life, and a later one looked at something that a boot resets. */
export function isRebootSeen(life: SceneLife, { lives }: Scene): boolean {
  const later = lives.slice(lives.indexOf(life) + 1);
  return life.loss !== undefined && later.some(({ record }) => record.looks.has('boot'));
}

/** A power loss that takes nothing back differs from a kill only in the boot that follows. */
export function clockRestarts(scene: Evidence): Diagnosis | undefined {
  if (!scene.needsBoot || !scene.lives.some((life) => isRebootSeen(life, scene))) return undefined;
  return {
    mistake: 'clock restarts',
    fix: 'Nothing on disk is lost, but os.uptime and process.hrtime start again at each boot. Do not compare them with readings that were saved: use a counter that is saved with the data, or save the boot id too.',
  };
}
