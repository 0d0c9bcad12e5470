/**
 * Guesses at the cause of a failure that no amendment cures. A shrunk failure holds only the damage
 * that it needs, and a rule answers only where its whole pattern is there: wrong advice is worse
 * than none. No rule advises deleting a file, since nothing here can know what the file holds.
 */
import { describePath } from '../../base/describe.js';
import type { Diagnosis, Evidence } from './diagnosis.js';
import {
  fallbackInPlace,
  halfMadeFile,
  removedFirst,
  tornWrite,
  writtenInPlace,
} from './half-written.js';
import {
  halfMadeDirectory,
  lateMode,
  splitChange,
  staleMark,
  temporaryTakenForData,
} from './left-behind.js';
import { race, sharedLife } from './races.js';
import { clockRestarts, pidComesBack } from './restarts.js';
import { changesDisk } from './scene.js';
import { isSync, losesWrites } from './signs.js';

type Rule = (scene: Evidence) => Diagnosis | undefined;

export function diagnose(scene: Evidence): Diagnosis | undefined {
  if (scene.violation.faults.length === 0) return undefined;
  // The other rules take the calls of a life for those of one process.
  const isRace = sharedLife(scene)?.record.plan.processes !== undefined;
  for (const rule of isRace ? [race] : [race, ...RULES]) {
    const diagnosis = rule(scene);
    if (diagnosis) return diagnosis;
  }
  return undefined;
}

const noChecksum: Rule = ({ violation }) => {
  if (!violation.faults.includes('corruption')) return undefined;
  return {
    mistake: 'no checksum',
    fix: 'Damage is not reported: the store has no checksum for these bytes, or it silently drops what it cannot read. Check a checksum on every read, and throw when it is wrong. Pass over a bad record only if it is known that it was never acknowledged. If the store does not promise this, waive corruption-detection.',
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

/** A put replaced an object that another put had changed since the read that it rests on. */
export const unconditionalPut: Rule = ({ acts }) => {
  const culprit = acts.findLast(({ call }, i) => {
    if (call.name !== 'put' || call.conditional || !changesDisk(call)) return false;
    const earlier = acts.slice(0, i).filter((other) => other.call.path === call.path);
    const [rival, ...before] = earlier.map((other) => other.call).toReversed();
    if (rival?.name !== 'put' || !changesDisk(rival)) return false;
    return call.late || (before[0]?.name === 'get' && before[1]?.name === 'get');
  });
  return (
    culprit && {
      mistake: 'unconditional put',
      culprit,
      note: 'replaces what it has not read',
      fix: `The put of ${describePath(culprit.call.path)} has no condition, so it replaces what another put has stored meanwhile. Give it the etag that was read, or require that the object is absent, and start over if that fails.`,
    }
  );
};

const writersClash: Rule = ({ acts, violation }) => {
  if (violation.faults.join() !== 'overlap') return undefined;
  const changes = acts.filter(({ call }) => changesDisk(call));
  const amid = changes.findLast(({ during }) => during.length > 1);
  const culprit = amid ?? changes.findLast(({ during }) => during.some((one) => one.overlapped));
  return {
    mistake: 'no queue',
    culprit,
    note: amid ? 'while another operation is under way' : 'its operation overlapped another',
    fix: 'Work that overlaps gets in each other’s way. Queue all that touches the same file, so that one piece ends before the next begins.',
  };
};

const oracleAdvice: Rule = ({ violation: { invariant, mismatch } }) =>
  mismatch.advice === undefined
    ? undefined
    : { mistake: `${invariant}: ${mismatch.advice}`, fix: mismatch.advice };

const earlyAcknowledgement: Rule = ({ lives, violation }) => {
  const isEarly = lives.some(
    ({ attempts, entries, unmade, record }) =>
      record.plan.stop?.crash &&
      unmade.some(changesDisk) &&
      ['return', 'announce'].includes(entries.at(-1)?.event.kind ?? '') &&
      [...attempts.values()].every(({ outcome }) => outcome === 'acknowledged'),
  );
  if (!isEarly || violation.faults.length > 1) return undefined;
  return {
    mistake: 'acknowledged early',
    fix: 'Success is reported while there is still writing to do. Finish it, and fsync, first.',
  };
};

const errorMishandled: Rule = ({ acts, needsHandling }) => {
  const culprit = acts.find(({ call }) => call.injected && call.error);
  if (!needsHandling || !culprit) return undefined;
  return {
    mistake: 'error mishandled',
    culprit,
    fix: `A process that dies of this ${culprit.call.error} does no harm, so the harm lies in what the subject does next. See that its clean-up keeps what was there before, and that what it holds in memory still matches the disk.`,
  };
};

const RULES: readonly Rule[] = [
  pidComesBack,
  noChecksum,
  clockRestarts,
  failedSyncTrusted,
  unconditionalPut,
  writersClash,
  fallbackInPlace,
  temporaryTakenForData,
  lateMode,
  writtenInPlace,
  removedFirst,
  oracleAdvice,
  halfMadeFile,
  tornWrite,
  halfMadeDirectory,
  staleMark,
  earlyAcknowledgement,
  errorMishandled,
  splitChange,
];
