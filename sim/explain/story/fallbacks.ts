/** How a subject got round a call that failed, and the mistakes that it can make in doing so. */
import { isRetry } from '../../../fs-fault/faults/call-errors.js';
import { isForWriting } from '../../../fs-fault/faults/error-table.js';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import { describePath } from '../../base/describe.js';
import type { Diagnosis } from './diagnosis.js';
import { type Act, changesDisk, type Scene } from './scene.js';
import { destroysBytes, isSync, losesWrites } from './signs.js';

const RETRY_OR_REPORT = 'If the rename fails, try it again after a pause, or pass the error on.';

/** The old file was removed to make way for a rename, which then failed, never came or was lost. */
export function unlinkBeforeRename({ acts, undone }: Scene): Diagnosis | undefined {
  const culprit = acts.findLast((act) => {
    if (act.call.name !== 'unlink' || act.call.error || undone.includes(act)) return false;
    const isArrival = ({ name, to }: Call): boolean => name === 'rename' && to === act.call.path;
    const later = actsAfter(act);
    const next = [...later.map(({ call }) => call), ...act.life.unmade].find(
      (call) => isArrival(call) || changesDisk(call),
    );
    const hasArrived = later.some(
      (other) => isArrival(other.call) && !other.call.error && !undone.includes(other),
    );
    return next !== undefined && isArrival(next) && !hasArrived;
  });
  return (
    culprit && {
      mistake: 'unlink before rename',
      culprit,
      note: 'the old file is gone before the new one is there',
      fix: `${describePath(culprit.call.path)} is removed to make way for a rename, so a fault between the two leaves no file. Leave the unlink out: a rename replaces the file in one step. ${RETRY_OR_REPORT}`,
    }
  );
}

/** A rename failed, and the subject wrote over the file that the rename was to replace. */
export function fallbackInPlace(scene: Scene): Diagnosis | undefined {
  for (const failed of scene.acts) {
    const { name, to, injected } = failed.call;
    if (name !== 'rename' || !injected || to === undefined) continue;
    const onTarget = actsAfter(failed).filter(
      ({ call }) => call.path === to && call.to === undefined,
    );
    // A copy that fails removes its target, which may be the only change that it makes.
    const culprit = onTarget.find(({ call }) => changesDisk(call));
    const opened = onTarget.find(({ call }) => call.name === 'open' && isForWriting(call));
    if (!culprit || opened?.call.ino === undefined) continue;
    const { ino } = opened.call;
    const isUnfinished =
      scene.damaged.has(ino) ||
      onTarget.some(({ call }) => call.injected) ||
      failed.life.unmade.some((call) => call.name === 'write' && call.ino === ino);
    if (!isUnfinished) continue;
    return {
      mistake: 'fallback writes in place',
      culprit,
      note: 'written in place, since the rename failed',
      fix: `After ${injected} from the rename, ${describePath(to)} is written in place, so a fault can leave it half done. Keep the temporary file in the same directory. ${RETRY_OR_REPORT}`,
    };
  }
  return undefined;
}

/** Whether a call that failed was not simply ignored: its operation reached the same end later. */
export function isMadeUpFor(act: Act): boolean {
  const { call } = act;
  if (isSync(call)) return !losesWrites(call);
  const isSameOperation = ({ during, succeeded }: Act): boolean =>
    succeeded === act.succeeded && during.at(-1) === act.during.at(-1);
  const later = actsAfter(act).filter((other) => isSameOperation(other) && !other.call.error);
  // A retry comes too late once the subject has changed the disk on a false belief.
  const next = later.find((other) => isRetry(other.call, call) || changesDisk(other.call))?.call;
  const isRetried =
    call.name !== 'close' && next && isRetry(next, call) && next.offset === call.offset;
  return isRetried || later.some((other) => other.call.path === call.to && changesDisk(other.call));
}

/** Whether a `stat` failed, and the next change that its operation made was to empty that very file. */
export function isTakenForMissing(act: Act): boolean {
  const next = actsAfter(act).find(({ call }) => changesDisk(call));
  if (act.call.name !== 'stat' || !next || next.during.at(-1) !== act.during.at(-1)) return false;
  return next.call.name === 'open' && next.call.path === act.call.path && destroysBytes(next.call);
}

function actsAfter(act: Act): Act[] {
  return act.life.acts.slice(act.life.acts.indexOf(act) + 1);
}
