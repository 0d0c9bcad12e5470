/**
 * Reads the likely cause of a failure off its journal. A shrunk failure holds only the damage that
 * it needs, so the first of these well-known mistakes that fits the damage is most likely the one.
 */
import assert from 'node:assert';
import { posix } from 'node:path';
import { describePath } from '../../base/describe.js';
import { callsOf } from '../../record/journal.js';
import type { Diagnosis } from './diagnosis.js';
import {
  fallbackInPlace,
  isMadeUpFor,
  isTakenForMissing,
  unlinkBeforeRename,
} from './fallbacks.js';
import { pidComesBack } from './pids.js';
import { type Act, changesDisk, isKilledInside, isTorn, type Scene } from './scene.js';
import {
  createsFile,
  destroysBytes,
  extendsLog,
  isLeftBehind,
  isLeftUnfinished,
  isResizeLost,
  isSync,
  losesWrites,
  renamesUnsynced,
} from './signs.js';

export type { Diagnosis };

type Rule = (scene: Scene) => Diagnosis | undefined;

const LOOKUPS = ['open', 'stat', 'readdir'];
const REPLACE_SAFELY =
  'Write a temporary file, fsync it, rename it over the old one, then fsync the directory.';

export function diagnose(scene: Scene): Diagnosis | undefined {
  if (scene.violation.faults.length === 0) return undefined;
  for (const rule of RULES) {
    const diagnosis = rule(scene);
    if (diagnosis) return diagnosis;
  }
  return undefined;
}

const noChecksum: Rule = ({ violation }) => {
  if (!violation.faults.includes('corruption')) return undefined;
  return {
    mistake: 'no checksum',
    fix: 'Damage goes unnoticed. Check a checksum on every read, and throw when it is wrong. Drop a bad record as a torn tail only if something durable says that it was never acknowledged. If the store promises neither, waive corruption-detection.',
  };
};

const shortWriteIgnored: Rule = ({ acts }) => {
  const culprit = acts.find(({ call }) => call.injected === 'short');
  if (!culprit || culprit.during.some(({ outcome }) => outcome === 'failed')) return undefined;
  const { ino, offset, written = 0, length } = culprit.call;
  assert(offset !== undefined && length !== undefined, 'Only a write can come up short.');
  const finishes = ({ call }: Act): boolean =>
    call.name === 'write' &&
    call.ino === ino &&
    call.offset === offset + written &&
    call.length === length - written;
  if (acts.some(finishes) || culprit.life.unmade.some((call) => finishes({ ...culprit, call }))) {
    return undefined;
  }
  return {
    mistake: 'short write ignored',
    culprit,
    note: 'the count is ignored',
    fix: 'A short write is ignored. Check the count that write returns, and write the rest or throw.',
  };
};

const failedSyncTrusted: Rule = ({ acts, damaged }) => {
  const culprit = acts.find(({ call }) => losesWrites(call) && damaged.has(call.ino));
  return (
    culprit && {
      mistake: `failed ${isSync(culprit.call) ? 'fsync' : 'close'} trusted`,
      culprit,
      fix: `After a failed ${isSync(culprit.call) ? 'fsync' : 'close'} the bytes still read back, but no later fsync writes them. Report the error, and write them again before relying on them, after a reopen too.`,
    }
  );
};

const writersClash: Rule = ({ acts, violation }) => {
  if (violation.faults.join() !== 'overlap') return undefined;
  const changes = acts.filter(({ call }) => changesDisk(call));
  const amid = changes.findLast(({ during }) => during.length > 1);
  const culprit = amid ?? changes.findLast(({ during }) => during.some((one) => one.overlapped));
  return (
    culprit && {
      mistake: 'no queue',
      culprit,
      note: amid ? 'while another operation is under way' : 'its operation overlapped another',
      fix: 'Operations that overlap get in each other’s way. Queue those that touch the same file, so that one ends before the next begins.',
    }
  );
};

const renameBeforeSync: Rule = ({ acts, damaged }) => {
  const culprit = acts.findLast(({ call }) => renamesUnsynced(call) && damaged.has(call.ino));
  return (
    culprit && {
      mistake: 'no fsync before rename',
      culprit,
      note: 'no fsync before it',
      fix: `There is no fsync before the rename, so the name can reach the disk before the data. fsync ${describePath(culprit.call.path)} first, and the directory afterwards.`,
    }
  );
};

/** A journal, or any other scheme of several files, is only as good as the order in which they land. */
const neverSyncs: Rule = ({ acts, lives, violation }) => {
  const calls = lives.flatMap(({ record }) => callsOf(record));
  const writes = acts.filter(({ call }) => call.name === 'write');
  const isSpread = new Set(writes.map(({ call }) => call.ino)).size > 1;
  if (
    violation.faults.join() !== 'power-loss' ||
    !isSpread ||
    calls.some((call) => isSync(call) || call.name === 'rename')
  )
    return undefined;
  return {
    mistake: 'no fsync at all',
    culprit: writes.at(-1),
    note: 'no fsync before or after it',
    fix: 'The subject makes no fsync at all, so its files can reach the disk in any order, or not at all. Turn syncing on, or sync each file and its directory before anything relies on it.',
  };
};

/** A shrunk failure has a kill inside a write only if a kill after that write does no harm. */
const writeTakenForAtomic: Rule = (scene) => {
  const culprit = scene.acts.findLast(isKilledInside);
  const needsLoss = scene.damaged.size + scene.undone.length > 0;
  if (!culprit || needsLoss || !isLeftUnfinished(culprit, scene)) return undefined;
  const { mistake, note, fix } = extendsLog(culprit) ? asTornTail(culprit) : asInPlace(culprit);
  const why =
    'A kill can stop a write wherever it crosses from one 4 KiB page of the file to the next.';
  return { mistake, culprit, note, fix: `${why} ${fix}` };
};

const writtenInPlace: Rule = (scene) => {
  const { acts, damaged, undone } = scene;
  // Where it takes the damage of a power loss to fail, a file that the loss spared is beside the point.
  const needsDamage = damaged.size + undone.length > 0;
  const unfinished = acts.filter(
    (act) => isLeftUnfinished(act, scene) && (!needsDamage || damaged.has(act.call.ino)),
  );
  const culprit =
    unfinished.findLast(({ call }) => destroysBytes(call)) ??
    unfinished.findLast(
      ({ call, acknowledged }) => createsFile(call) && !call.appends && !acknowledged,
    );
  return culprit && asInPlace(culprit);
};

function asInPlace(culprit: Act): Required<Diagnosis> {
  return {
    mistake: 'written in place',
    culprit,
    note: destroysBytes(culprit.call) ? 'overwrites in place' : 'visible before it is whole',
    fix: `${describePath(culprit.call.path)} is written in place, so a fault can leave it half done. ${REPLACE_SAFELY}`,
  };
}

const noSync: Rule = (scene) => {
  const culprit = scene.acts.findLast(
    (act) => act.acknowledged && (isTorn(act, scene) || isResizeLost(act, scene)),
  );
  return (
    culprit && {
      mistake: 'no fsync',
      culprit,
      note: 'no fsync after it',
      fix: `Success is reported with no fsync of ${describePath(culprit.call.path)}. fsync it first.`,
    }
  );
};

const noDirectorySync: Rule = ({ undone }) => {
  const culprit = undone.findLast(({ call }) => call.name === 'rename') ?? undone[0];
  if (!culprit) return undefined;
  const { call } = culprit;
  const directory = describePath(posix.dirname(call.to ?? call.path));
  const fix = `There is no fsync of the directory (${directory}) after this ${call.name === 'open' ? 'file is created' : call.name}, so the change of name can be lost. Add one before anything relies on it.`;
  if (!renamesUnsynced(call)) {
    return { mistake: 'no directory fsync', culprit, note: 'no directory fsync after it', fix };
  }
  return {
    mistake: 'no fsync before rename',
    culprit,
    note: 'no fsync before it, no directory fsync after it',
    fix: `${fix} There is no fsync before the rename either: fsync ${describePath(call.path)} first.`,
  };
};

const oracleAdvice: Rule = ({ violation: { invariant, mismatch } }) =>
  mismatch.advice === undefined
    ? undefined
    : { mistake: `${invariant}: ${mismatch.advice}`, fix: mismatch.advice };

const errorIgnored: Rule = ({ acts, lives }) => {
  // A read is no operation of the story. But a life that met an error and found the violation
  // gave an answer in spite of that error.
  const isSwallowed = lives.at(-1)?.record.metError;
  const culprit = acts
    .filter((act) => act.call.injected && act.call.error && !isMadeUpFor(act))
    .find(
      (act) => act.succeeded || (act.during.length === 0 && isSwallowed) || isTakenForMissing(act),
    );
  return (
    culprit && {
      mistake: 'error ignored',
      culprit,
      note: 'the error is swallowed',
      fix: `The subject carries on after ${culprit.call.error} as if nothing were wrong. Pass the error on${LOOKUPS.includes(culprit.call.name) && culprit.call.growth === 0 ? ', and take only ENOENT to mean that a file is missing' : ''}.`,
    }
  );
};

/** Node's recursive `mkdir` answers most errors with a `stat`, and reports what that one says. */
const mkdirErrorMasked: Rule = (scene) => {
  const ignored = errorIgnored(scene);
  const { culprit } = ignored ?? {};
  if (!ignored || culprit?.call.name !== 'mkdir') return undefined;
  const next = scene.acts[scene.acts.indexOf(culprit) + 1];
  const isOneCall = next?.trace?.site === culprit.trace?.site;
  if (!isOneCall || next?.call.name !== 'stat' || next.call.error !== 'ENOENT') return undefined;
  const fix = `A recursive mkdir reports ${culprit.call.error} as ENOENT, and the subject carries on as if nothing were wrong. Pass every error of that mkdir on.`;
  return { ...ignored, fix };
};

const tornTail: Rule = (scene) => {
  const writes = scene.acts.filter(
    (act) => act.call.name === 'write' && changesDisk(act.call) && isLeftUnfinished(act, scene),
  );
  const culprit = writes.findLast((act) => isTorn(act, scene)) ?? writes.at(-1);
  return culprit && asTornTail(culprit);
};

function asTornTail(culprit: Act): Required<Diagnosis> {
  return {
    mistake: 'torn tail',
    culprit,
    note: 'left half done',
    fix: `A partial record stays in ${describePath(culprit.call.path)}. Frame each record with a length and a checksum, and cut a torn tail off before the next append.`,
  };
}

const temporaryTakenForData: Rule = ({ acts, violation }) => {
  const culprit = acts.find(
    (act) =>
      createsFile(act.call) &&
      violation.mismatch.found.includes(JSON.stringify(posix.basename(act.call.path))) &&
      isLeftBehind(act, ['rename', 'unlink']),
  );
  return (
    culprit && {
      mistake: 'temporary file taken for data',
      culprit,
      note: 'left behind',
      fix: `${describePath(culprit.call.path)} is a temporary file, and a fault can leave it behind. Pass over such names in listing keys, or clear them up on opening.`,
    }
  );
};

const leftover: Rule = ({ acts }) => {
  const culprit = acts.find((act) => isLeftBehind(act, ['unlink', 'rmdir']));
  return (
    culprit && {
      mistake: 'leftover',
      culprit,
      note: 'never removed',
      fix: `${describePath(culprit.call.path)} outlives the process that made it. On opening, recognise what a dead process left, and clear it up.`,
    }
  );
};

const earlyAcknowledgement: Rule = ({ lives, violation }) => {
  const isEarly = lives.some(
    ({ attempts, unmade, record }) =>
      record.plan.stop?.crash &&
      unmade.some(changesDisk) &&
      attempts.size > 0 &&
      [...attempts.values()].every(({ outcome }) => outcome === 'acknowledged'),
  );
  if (!isEarly || violation.faults.length > 1) return undefined;
  return {
    mistake: 'acknowledged early',
    fix: 'Success is reported while there is still writing to do. Finish it, and fsync, first.',
  };
};

const RULES: readonly Rule[] = [
  pidComesBack,
  noChecksum,
  shortWriteIgnored,
  failedSyncTrusted,
  writersClash,
  unlinkBeforeRename,
  fallbackInPlace,
  temporaryTakenForData,
  writeTakenForAtomic,
  renameBeforeSync,
  neverSyncs,
  writtenInPlace,
  noSync,
  noDirectorySync,
  oracleAdvice,
  mkdirErrorMasked,
  errorIgnored,
  tornTail,
  leftover,
  earlyAcknowledgement,
];
