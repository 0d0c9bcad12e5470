/** How a story tells of a pid that comes back, and what it advises. */
import { posix } from 'node:path';
import { describePath } from '../../base/describe.js';
import { type PidFate, subjectPid } from '../../process/machine.js';
import type { Act, Scene } from './scene.js';

export const RESTARTS: Readonly<Record<PidFate, string>> = {
  same: 'restarts with the same pid, as in a container',
  taken: 'restarts, and another program now has the old pid',
  foreign: 'restarts, and a program of another user now has the old pid',
};

/** A shrunk failure keeps the fate of a pid only if it needs it, so then the pid is the cause. */
export function pidComesBack({
  acts,
  lives,
  violation,
}: Scene): { mistake: string; culprit?: Act | undefined; note?: string; fix?: string } | undefined {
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
      fix: `The name ${describePath(name)} comes back with the pid. Add a random part to it, or remove what a dead process left before creating it.`,
    };
  }
  if (!looks.has('liveness') || looks.has('start')) return { mistake: 'pid comes back' };
  return {
    mistake: 'pid taken for a process',
    fix: 'A pid that is alive need not be the process that recorded it. Record the boot id and the start time (field 22 of /proc/<pid>/stat) with the pid, and take the process for alive only if all three match.',
  };
}
