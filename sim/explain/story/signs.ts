/** What a diagnosis asks about one call. */
import { inodeAt } from '../../../fs-fault/disk/tree.js';
import { fieldError } from '../../../fs-fault/faults/error-table.js';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import { callsOf } from '../../record/journal.js';
import { type Act, changesDisk, isKilledInside, isTorn, type Scene } from './scene.js';

export function isSync({ name }: Call): boolean {
  return name === 'fsync' || name === 'fdatasync';
}

/** Whether an injected error made a sync, or the flush of a close, give up on a file's bytes. */
export function losesWrites(call: Call): boolean {
  if (!call.injected) return false;
  if (call.name === 'close') return call.fault === 'disk-full';
  return isSync(call) && !fieldError(call, call.injected)?.syncsAnyway;
}

export function createsFile(call: Call): boolean {
  return call.name === 'open' && call.growth > 0 && !call.error;
}

export function emptiesFile(call: Call): boolean {
  if (!changesDisk(call)) return false;
  return call.name === 'open' ? call.growth === 0 : call.name === 'ftruncate' && call.offset === 0;
}

/** Whether a write lands on bytes that were there. Zeros are only room that was set aside. */
export function overwrites({ name, ino, before, offset = 0, length = 0, growth }: Call): boolean {
  if (name !== 'write' || ino === undefined || growth === length) return false;
  const inode = inodeAt(before.tree, ino);
  const old = Buffer.alloc(length);
  if (inode.kind === 'file') inode.content.read(old, offset);
  return old.some((byte) => byte !== 0);
}

/** The later calls of a call's life, as far as that life got. */
export function actsAfter(act: Act): Act[] {
  return act.life.acts.slice(act.life.acts.indexOf(act) + 1);
}

/** The later calls of a call's life, had no crash come between. */
export function callsAfter({ call, life }: Act): Call[] {
  const calls = callsOf(life.record);
  return calls.slice(calls.indexOf(call) + 1);
}

/** Of {@link callsAfter}, those that come before the user is next told anything. */
export function restOfOperation({ life, point }: Act): Call[] {
  const calls: Call[] = [];
  for (const { event } of life.record.journal.slice(point)) {
    if (event.kind === 'announce' || event.kind === 'return') break;
    if (event.kind === 'call') calls.push(event.call);
  }
  return calls;
}

/** Whether a write reached its file only in part, or not at all. */
export function isSpoilt(act: Act, scene: Scene): boolean {
  const { name, injected } = act.call;
  return name === 'write' && (injected !== undefined || isKilledInside(act) || isTorn(act, scene));
}

/** Whether a fault kept the operation of a call from writing all that it meant to into that file. */
export function isLeftUnfinished(act: Act, scene: Scene): boolean {
  const { ino } = act.call;
  const rest = restOfOperation(act).filter((call) => call.ino === ino);
  const closing = rest.findIndex(({ name }) => name === 'close');
  const writes = rest
    .slice(0, closing < 0 ? undefined : closing)
    .filter(({ name }) => name === 'write');
  const isCut = act.life.record.plan.stop?.crash !== undefined;
  return (
    (isCut && writes.some((call) => act.life.unmade.includes(call))) ||
    actsAfter(act).some((other) => writes.includes(other.call) && isSpoilt(other, scene)) ||
    rest.some((call) => call.injected && (losesWrites(call) || call.name !== 'close'))
  );
}

/** Whether the file of a call is yet to get its real name. Until then it is nobody's business. */
export function isTemporary(act: Act): boolean {
  return callsAfter(act).some(({ to, ino }) => to !== undefined && ino === act.call.ino);
}

/** Whether a call made a name that a call of this kind was to take away, had no fault come between. */
export function isLeftBehind(act: Act, removals: readonly Call['name'][]): boolean {
  const { call, life } = act;
  if (call.name === 'write' || call.growth <= 0 || call.error) return false;
  const removes = (other: Call): boolean =>
    removals.includes(other.name) && other.path === (call.to ?? call.path);
  const tries = actsAfter(act).filter((other) => removes(other.call));
  const wasDue = tries.length > 0 || life.unmade.some(removes);
  return wasDue && tries.every((other) => other.call.error);
}
