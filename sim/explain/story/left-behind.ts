/** Guesses about work that a fault stopped between two calls, and that the next process trips over. */
import { posix } from 'node:path';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import { describeCall, describePath } from '../../base/describe.js';
import { symptomOf } from '../../base/symptom.js';
import type { Diagnosis, Evidence } from './diagnosis.js';
import { type Act, changesDisk } from './scene.js';
import { createsFile, isLeftBehind, isSpoilt, isTemporary, restOfOperation } from './signs.js';

/** A write of more bytes than this is taken for data, and not for a flag. */
const FLAG_BYTES = 64;

export function temporaryTakenForData({ acts, violation, needs }: Evidence): Diagnosis | undefined {
  const { mismatch } = violation;
  // An error that names a file says nothing about what the file is for. An answer that lists it does.
  const isGivenAsData = ({ call }: Act): boolean =>
    !symptomOf(mismatch) && mismatch.found.includes(JSON.stringify(posix.basename(call.path)));
  const isReadAsData = (act: Act): boolean =>
    isTemporary(act) && needs.get(act) === true && isReadLater(act, acts);
  const isListed = acts.some(({ call }) => call.name === 'readdir');
  const culprit = acts.find(
    (act) =>
      createsFile(act.call) &&
      isLeftBehind(act, ['rename', 'unlink']) &&
      isListed &&
      (isGivenAsData(act) || isReadAsData(act)),
  );
  return (
    culprit && {
      mistake: 'temporary file taken for data',
      culprit,
      note: 'left behind',
      fix: `${describePath(culprit.call.path)} is a temporary file, and a fault can leave it behind. Pass over such names in listing the directory.`,
    }
  );
}

function isReadLater({ call, life }: Act, acts: readonly Act[]): boolean {
  return acts.some(
    (other) => other.life !== life && other.call.name === 'read' && other.call.ino === call.ino,
  );
}

export function lateMode({ acts, damaged, undone }: Evidence): Diagnosis | undefined {
  const culprit = acts.findLast(
    ({ call, life }) => life.record.plan.stop?.crash && changesDisk(call),
  );
  if (!culprit || damaged.size + undone.length > 0 || culprit.life.tear) return undefined;
  const { path, to = path } = culprit.call;
  const next = culprit.life.unmade.find((call) => call.after !== call.before);
  if (next?.name !== 'setattr' || next.path !== to) return undefined;
  const rest = restOfOperation(culprit);
  // If the file is yet to be filled, the failure may as well be about that.
  if (rest.some((call) => call.name === 'write' && call.path === to)) return undefined;
  return {
    mistake: 'attributes set late',
    culprit,
    note: 'its chmod, chown or utimes is yet to come',
    fix: `${describePath(to)} can be seen before it has its mode, owner or times. Set them first: give the mode as the file is created, or change them before the rename.`,
  };
}

export function halfMadeDirectory({ acts, needs }: Evidence): Diagnosis | undefined {
  const culprit = acts.find((act) => {
    if (act.call.name !== 'mkdir' || act.call.error) return false;
    const inside = restOfOperation(act).filter(
      ({ path, to = path, growth }) => growth > 0 && to.startsWith(`${act.call.path}/`),
    );
    const due = inside.filter((call) => call.error ?? act.life.unmade.includes(call));
    const later = acts.filter(({ life }) => life !== act.life).map(({ call }) => call);
    const isSeen = later.some(({ path, error }) => path === act.call.path && error !== 'ENOENT');
    const isMissed = ({ path, to = path }: Call): boolean =>
      later.some((call) => call.path === to && call.error === 'ENOENT');
    return due.length > 0 && (needs.get(act) || (isSeen && due.some(isMissed)));
  });
  return (
    culprit && {
      mistake: 'half-made directory taken for whole',
      culprit,
      note: 'visible before it is whole',
      fix: `${describePath(culprit.call.path)} exists before all that belongs in it does, and is then taken for whole. Fill it under another name and rename it, or have opening add whatever is missing.`,
    }
  );
}

/** A lock, or a flag that says "in use", which only a process that lives on takes away. */
export function staleMark(scene: Evidence): Diagnosis | undefined {
  const { acts, needs } = scene;
  const isCleared = ({ call, life }: Act): boolean =>
    call.name === 'write' &&
    life.unmade.some(
      (other) => other.name === 'write' && other.path === call.path && other.offset === call.offset,
    );
  const isFlag = (act: Act): boolean =>
    isCleared(act) && act.call.length! <= FLAG_BYTES && needs.get(act) === true;
  const isWhole = (act: Act): boolean =>
    !acts.some((other) => other.call.ino === act.call.ino && isSpoilt(other, scene));
  const culprit = acts.find(
    (act) =>
      (needs.get(act) && isLeftBehind(act, ['unlink', 'rmdir', 'rename']) && isWhole(act)) ||
      isFlag(act),
  );
  return (
    culprit && {
      mistake: 'leftover',
      culprit,
      note: 'never taken back',
      fix: `What this call leaves ${culprit.call.name === 'write' ? 'in' : 'as'} ${describePath(culprit.call.to ?? culprit.call.path)} outlives a process that dies, and the next process trips over it. If it marks work under way, have opening tell a dead owner from a live one, and recover where the owner is dead.`,
    }
  );
}

/** All held without the last change that was made, and the operation had another change to make. */
export function splitChange({ acts, needs, damaged, undone }: Evidence): Diagnosis | undefined {
  const culprit = acts.findLast(
    ({ call, life }) => life.record.plan.stop?.crash && changesDisk(call),
  );
  if (!culprit || !needs.get(culprit) || damaged.size + undone.length > 0) return undefined;
  const next = restOfOperation(culprit).find(changesDisk);
  return (
    next && {
      mistake: 'change in two steps',
      culprit,
      note: 'only the first half of a change',
      fix: `The crash comes between this call and the next change (${describeCall(next)}), and the subject cannot cope with one without the other. Make them one step, such as one rename or one record in a log, or order them so that each state in between is valid.`,
    }
  );
}
