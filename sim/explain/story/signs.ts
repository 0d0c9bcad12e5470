/** What a diagnosis asks about one call. */
import { fieldError } from '../../../fs-fault/faults/error-table.js';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import { type Act, changesDisk, type SceneLife, type Scene } from './scene.js';

export function isSync({ name }: Call): boolean {
  return name === 'fsync' || name === 'fdatasync';
}

/** Whether an injected error made a sync, or the flush of a close, give up on a file's bytes. */
export function losesWrites(call: Call): boolean {
  if (!call.injected) return false;
  if (call.name === 'close') return call.fault === 'disk-full';
  return isSync(call) && !fieldError(call, call.injected)?.syncsAnyway;
}

export function renamesUnsynced({ name, ino, before, error }: Call): boolean {
  return name === 'rename' && !error && ino !== undefined && before.unsynced.has(ino);
}

export function createsFile(call: Call): boolean {
  return call.name === 'open' && call.growth > 0 && !call.error;
}

export function destroysBytes(call: Call): boolean {
  if (!changesDisk(call)) return false;
  return call.name === 'write'
    ? call.growth < call.length!
    : call.growth === 0 && call.to === undefined;
}

/** Whether a write adds to a file that stays, as opposed to changing a file or filling a new one. */
export function extendsLog({ call, life }: Act): boolean {
  const opening = life.acts.findLast(
    (act) => act.call.name === 'open' && act.call.ino === call.ino,
  );
  const isFilling =
    opening && changesDisk(opening.call) && !opening.call.appends && !opening.succeeded;
  return !isFilling && !destroysBytes(call);
}

/** Whether a fault kept the file of this call from becoming what the subject meant it to be. */
export function isLeftUnfinished({ call, life }: Act, { damaged }: Scene): boolean {
  const { ino } = call;
  if (ino === undefined) return false;
  const later = actsFrom(call, life);
  const isWrite = (other: Call): boolean => other.name === 'write' && other.ino === ino;
  const untilClosed = life.unmade.find((other) => other.ino === ino);
  // A temporary file is nobody's business until it has been renamed.
  const all = [...later.map((act) => act.call), ...life.unmade];
  if (all.some((other) => other.to !== undefined && other.ino === ino)) return false;
  return (
    damaged.has(ino) ||
    life.tear?.call.ino === ino ||
    later.some((act) => isWrite(act.call) && act.call.injected) ||
    (life.record.plan.stop?.crash !== undefined &&
      untilClosed !== undefined &&
      isWrite(untilClosed))
  );
}

/**
 * Whether a call gave a file another size, which no sync made safe before a power loss damaged the
 * file.
 */
export function isResizeLost({ call, life }: Act, { lives, damaged }: Scene): boolean {
  const isResize = call.name === 'ftruncate' || (call.name === 'open' && call.growth === 0);
  if (!isResize || !changesDisk(call) || !damaged.has(call.ino)) return false;
  const isSynced = actsFrom(call, life).some(
    (act) => isSync(act.call) && act.call.ino === call.ino,
  );
  return !isSynced && lives.slice(lives.indexOf(life)).some(({ loss }) => loss);
}

/** Whether a call made a name that one of `removals` was to take away, had no fault come between. */
export function isLeftBehind({ call, life }: Act, removals: readonly Call['name'][]): boolean {
  if (call.name === 'write' || call.growth <= 0 || call.error) return false;
  const removes = (other: Call): boolean =>
    removals.includes(other.name) && other.path === call.path;
  const tries = actsFrom(call, life).filter((act) => removes(act.call));
  const wasDue = tries.length > 0 || life.unmade.some(removes);
  return wasDue && tries.every((act) => act.call.error);
}

function actsFrom(call: Call, { acts }: SceneLife): Act[] {
  return acts.slice(acts.findIndex((act) => act.call === call));
}
