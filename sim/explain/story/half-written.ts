/** Guesses about a file that a fault left half written. What helps depends on how the file is used. */
import { constants } from 'node:fs';
import { posix } from 'node:path';
import { isForWriting } from '../../../fs-fault/faults/error-table.js';
import { describePath } from '../../base/describe.js';
import { callsOf } from '../../record/journal.js';
import type { Diagnosis, Evidence } from './diagnosis.js';
import { type Act, changesDisk, isKilledInside } from './scene.js';
import {
  actsAfter,
  callsAfter,
  createsFile,
  emptiesFile,
  isLeftUnfinished,
  isSpoilt,
  isTemporary,
  overwrites,
  restOfOperation,
} from './signs.js';

const REPLACE_SAFELY =
  'Write a temporary file, fsync it, rename it over the old one, then fsync the directory.';

/** A rename failed, and the subject wrote over the file that the rename was to replace. */
export function fallbackInPlace(scene: Evidence): Diagnosis | undefined {
  for (const failed of scene.acts) {
    const { name, to, injected } = failed.call;
    if (name !== 'rename' || !injected || to === undefined) continue;
    const onTarget = actsAfter(failed).filter(
      ({ call }) => call.path === to && call.to === undefined,
    );
    // A copy that fails removes its target, which may be the only change that it makes.
    const culprit = onTarget.find(({ call }) => changesDisk(call));
    const opened = onTarget.find(({ call }) => call.name === 'open' && isForWriting(call));
    if (!culprit || !opened) continue;
    if (!isLeftUnfinished(opened, scene) && !scene.damaged.has(opened.call.ino)) continue;
    const isBeside = posix.dirname(failed.call.path) === posix.dirname(to);
    return {
      mistake: 'fallback writes in place',
      culprit,
      note: 'written in place, since the rename failed',
      fix: `After ${injected} from the rename, ${describePath(to)} is written in place, so a fault can leave it half done. ${isBeside ? '' : 'Keep the temporary file in the same directory. '}If the rename fails, do not fall back on that: try it again after a pause, or pass the error on.`,
    };
  }
  return undefined;
}

/** A file that is written whole in one go, under the name by which it is read. No log or page file is. */
export function writtenInPlace(scene: Evidence): Diagnosis | undefined {
  const isWhole = (act: Act): boolean => {
    const later = callsAfter(act).filter(({ ino }) => ino === act.call.ino);
    const rewrite = later.findIndex(emptiesFile);
    const writes = later
      .slice(0, rewrite < 0 ? undefined : rewrite)
      .filter(({ name }) => name === 'write');
    const own = restOfOperation(act);
    return !act.call.appends && writes.every((call) => own.includes(call) && !overwrites(call));
  };
  // A lock is no data, nor is a file that its own operation removes. What a later one deletes may be.
  const isKept = (act: Act): boolean =>
    !((act.call.flags ?? 0) & constants.O_EXCL ? callsAfter(act) : restOfOperation(act)).some(
      ({ name, path }) => name === 'unlink' && path === act.call.path,
    );
  const unfinished = scene.acts.filter(
    (act) =>
      (emptiesFile(act.call) || (createsFile(act.call) && isKept(act))) &&
      isCulprit(act, scene) &&
      isWhole(act),
  );
  const culprit = unfinished.findLast(({ call }) => emptiesFile(call)) ?? unfinished.at(-1);
  return (
    culprit && {
      mistake: 'written in place',
      culprit,
      note: emptiesFile(culprit.call) ? 'overwrites in place' : 'visible before it is whole',
      fix: `${whyTorn(scene)}${describePath(culprit.call.path)} is written in place, so a fault can leave it half done. ${REPLACE_SAFELY}`,
    }
  );
}

/** A file is removed so that a new one can be made under its name, and the fault comes between. */
export function removedFirst({ acts, needs, undone }: Evidence): Diagnosis | undefined {
  const culprit = acts.findLast((act) => {
    const { name, error, path } = act.call;
    if (name !== 'unlink' || error || undone.includes(act) || needs.get(act) === false)
      return false;
    const next = restOfOperation(act).find((call) => changesDisk(call) || call.injected);
    if (next?.name !== 'open' || next.path !== path) return false;
    return !acts.some((other) => other.call === next && !next.error && !undone.includes(other));
  });
  return (
    culprit && {
      mistake: 'written in place',
      culprit,
      note: 'the old file is gone before the new one is there',
      fix: `${describePath(culprit.call.path)} is unlinked and then written anew, so a fault can leave it missing or half done. ${REPLACE_SAFELY}`,
    }
  );
}

/** A file that gets its first contents under its real name, and is changed piece by piece later. */
export function halfMadeFile(scene: Evidence): Diagnosis | undefined {
  // To leave a creation out shows nothing where a second `open` creates the file after all.
  const isAlone = (act: Act): boolean =>
    scene.acts.every(({ call }) => !changesDisk(call) || call.ino === act.call.ino);
  const culprit = scene.acts.findLast(
    (act) =>
      createsFile(act.call) &&
      (scene.needs.get(act) || isAlone(act)) &&
      isCulprit(act, scene) &&
      callsAfter(act).some((call) => call.ino === act.call.ino && overwrites(call)),
  );
  return (
    culprit && {
      mistake: 'half-made file taken for whole',
      culprit,
      note: 'visible before it is whole',
      fix: `${describePath(culprit.call.path)} has its name before its first contents are on disk, and is then taken for whole. Make it under another name, fsync it, and only then rename it.`,
    }
  );
}

/** A write that was left half done, at the end of a log or over bytes that were still needed. */
export function tornWrite(scene: Evidence): Diagnosis | undefined {
  const writes = scene.acts.filter(
    (act) => act.call.name === 'write' && changesDisk(act.call) && !isTemporary(act),
  );
  const culprit =
    writes.findLast((act) => isSpoilt(act, scene)) ??
    writes.findLast(
      (act) => scene.needs.get(act) && !overwrites(act.call) && isLeftUnfinished(act, scene),
    );
  if (!culprit) return undefined;
  const file = describePath(culprit.call.path);
  if (overwrites(culprit.call)) {
    return {
      mistake: 'torn overwrite',
      culprit,
      note: 'overwrites in place',
      fix: `${whyTorn(scene)}The only copy of some bytes of ${file} is overwritten, so a fault can leave part old and part new. Keep the old bytes until the new are on disk: log the change first, or write it elsewhere and then switch over.`,
    };
  }
  // To cut off the end of a file that is changed in place would be no cure.
  if (callsAfter(culprit).some((call) => call.ino === culprit.call.ino && overwrites(call)))
    return undefined;
  return {
    mistake: 'torn tail',
    culprit,
    note: 'left half done',
    fix: `${whyTorn(scene)}A partial record stays at the end of ${file}, and the subject does not cope with it. Give each record a length and a checksum, if it has none. Take a bad last record, and no earlier one, for a write that was never acknowledged, and cut it off before the next append.`,
  };
}

/** Whether the file of a call was left unfinished, and the failure is about that. */
function isCulprit(act: Act, scene: Evidence): boolean {
  const { damaged, undone, needs } = scene;
  // Where it takes the damage of a power loss to fail, a file that the loss spared is beside the point.
  const isSpared = damaged.size + undone.length > 0 && !damaged.has(act.call.ino);
  const isNeedless =
    createsFile(act.call) && needs.get(act) === false && [...needs.values()].includes(true);
  return !isSpared && !isNeedless && !hasTemporaryName(act, scene) && isLeftUnfinished(act, scene);
}

/** An error can stop a file short of its rename, but another life may show what the name is for. */
function hasTemporaryName(act: Act, { lives }: Evidence): boolean {
  const renames = lives.flatMap(({ record }) => callsOf(record)).filter(({ to }) => to);
  const isRenamed = renames.some(({ path }) => path === act.call.path);
  return isTemporary(act) || (createsFile(act.call) && isRenamed);
}

function whyTorn({ acts }: Evidence): string {
  return acts.some(isKilledInside)
    ? 'A kill can stop a write wherever it crosses from one 4 KiB page of the file to the next. '
    : '';
}
