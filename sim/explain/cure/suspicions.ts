/** The amendments that a failure suggests, likeliest first. None is advised as a cure until it is tried. */
import { isRetry } from '../../../fs-fault/faults/call-errors.js';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import { describePath } from '../../base/describe.js';
import { fileOf, framesOf } from '../../base/sites.js';
import type { Subject } from '../../record/subject.js';
import type { Suspicion } from '../story/diagnosis.js';
import { type Act, changesDisk, type Scene } from '../story/scene.js';
import { actsAfter, isSync, losesWrites } from '../story/signs.js';
import { missingSyncs } from './missing-syncs.js';
import { placeOf, spotOf, useOf } from './places.js';

const LOOKUPS: readonly Call['name'][] = ['open', 'stat', 'readdir', 'read', 'get'];

export function suspicionsIn(scene: Scene, subject: Subject): Suspicion[] {
  if (scene.violation.faults.includes('corruption')) return [];
  // What a real process did about an error is in its journal for good.
  const ofErrors = subject.native ? [] : [...shortWrites(scene), ...swallowedErrors(scene)];
  return [...ofErrors, ...earlyUnlinks(scene), ...overlaps(scene, subject), ...missingSyncs(scene)];
}

function shortWrites({ acts }: Scene): Suspicion[] {
  return acts.flatMap((culprit) => {
    const { injected, ino, offset = 0, written = 0 } = culprit.call;
    if (injected !== 'short') return [];
    const next = [...actsAfter(culprit).map(({ call }) => call), ...culprit.life.unmade].find(
      (call) => call.name === 'write' && call.ino === ino,
    );
    const isFinished =
      next?.offset === offset + written && next.length === culprit.call.length! - written;
    if (isFinished || culprit.during.some(({ outcome }) => outcome === 'failed')) return [];
    return {
      amendment: { kind: 'finish-write', at: spotOf(culprit) },
      mistake: 'short write ignored',
      culprit,
      note: 'the count is ignored',
      fix: `Check the count that ${placeOf(culprit)} returns, and write the rest until none is left or it throws.`,
    };
  });
}

function swallowedErrors(scene: Scene): Suspicion[] {
  return scene.acts
    .filter((act) => act.call.injected && act.call.error && isSwallowed(act, scene))
    .map((culprit) => ({
      amendment: { kind: 'pass-error', at: useOf(culprit) },
      mistake: losesWrites(culprit.call) ? `failed ${culprit.call.name} trusted` : 'error ignored',
      culprit,
      note: 'the error is swallowed',
      fix: `Pass an error of ${placeOf(culprit)} on to the caller, past any catch on the way. ${whyPassOn(culprit)}`,
    }));
}

function whyPassOn(act: Act): string {
  const { name, error, growth } = act.call;
  const [next] = actsAfter(act);
  // Node's recursive `mkdir` answers most errors with a `stat`, and reports what that one says.
  if (name === 'mkdir' && next?.call.error === 'ENOENT' && next.trace?.site === act.trace?.site)
    return `A recursive mkdir reports ${error} as ENOENT, so pass that on too.`;
  if (losesWrites(act.call))
    return `After a failed ${name} the bytes still read back, but no later fsync writes them.`;
  if (!LOOKUPS.includes(name) || growth > 0)
    return `The subject carries on after ${error} as if nothing were wrong.`;
  const hides = act.trace?.api?.startsWith('exists')
    ? ', and exists hides every error: use stat'
    : '';
  return `${error} says nothing of whether the file is there. Only ENOENT means that it is missing${hides}.`;
}

function isSwallowed(act: Act, { lives }: Scene): boolean {
  if (isMadeUpFor(act)) return false;
  if (act.succeeded) return true;
  const { life, during } = act;
  if (during.length > 0) {
    // The operation may have failed or been cut short later, but first it changed the disk on a false belief.
    const next = actsAfter(act).find(({ call }) => changesDisk(call));
    const isLookup = LOOKUPS.includes(act.call.name) && act.call.growth === 0;
    return isLookup && next?.during.at(-1) === during.at(-1) && !isCleanUp(next!.call);
  }
  // A read is no operation of the story, and a script has none. But each gave an answer.
  const threw = [...life.attempts.values()].some(({ outcome }) => outcome === 'failed');
  return life === lives.at(-1) || (!threw && life.record.ending.kind === 'finished');
}

function isCleanUp({ name }: Call): boolean {
  return name === 'unlink' || name === 'rmdir';
}

/** Whether a call that failed was not simply ignored: its operation reached the same end later. */
function isMadeUpFor(act: Act): boolean {
  const { call } = act;
  if (isSync(call)) return !losesWrites(call);
  const isSameOperation = ({ during, succeeded }: Act): boolean =>
    succeeded === act.succeeded && during.at(-1) === act.during.at(-1);
  const later = actsAfter(act).filter((other) => isSameOperation(other) && !other.call.error);
  // A retry comes too late once the subject has changed the disk on a false belief.
  const next = later.find((other) => isRetry(other.call, call) || changesDisk(other.call))?.call;
  const isRetried =
    call.name !== 'close' &&
    next &&
    isRetry(next, call) &&
    next.offset === call.offset &&
    next.flags === call.flags;
  return isRetried || later.some((other) => other.call.path === call.to && changesDisk(other.call));
}

/** The old file was removed to make way for a rename, which then failed, came too late for a reader, never came or was lost. */
function earlyUnlinks({ acts, undone }: Scene): Suspicion[] {
  return acts.flatMap((culprit) => {
    const { name, error, path } = culprit.call;
    if (name !== 'unlink' || error || undone.includes(culprit)) return [];
    const isArrival = (call: Call): boolean => call.name === 'rename' && call.to === path;
    const later = actsAfter(culprit);
    const next = [...later.map(({ call }) => call), ...culprit.life.unmade].find(
      (call) => isArrival(call) || (changesDisk(call) && call.path === path),
    );
    const hasArrived = later.some(
      (other) => isArrival(other.call) && !other.call.error && !undone.includes(other),
    );
    const isMissed = (other: Act): boolean =>
      other.call.path === path && other.call.error === 'ENOENT' && other.during.length > 1;
    if (!next || !isArrival(next) || (hasArrived && !later.some(isMissed))) return [];
    const amended = beside(culprit, next);
    return {
      amendment: { kind: 'omit', at: spotOf(amended) },
      mistake: 'unlink before rename',
      culprit,
      amended,
      note: 'the old file is gone before the new one is there',
      fix: `Where a file replaces a file, leave out ${amended === culprit ? placeOf(culprit) : `the removal at ${amended.trace?.site}`}: the rename replaces ${describePath(path)} in one step. If the rename fails, try it again after a pause, or pass the error on.`,
    };
  });
}

/** A helper that removes files has other uses, so the line to change is the one in the file of the rename. */
function beside(act: Act, rename: Call): Act {
  const { event } = act.life.record.journal.find(
    (one) => one.event.kind === 'call' && one.event.call === rename,
  )!;
  const files = framesOf(event.kind === 'call' ? event.trace : undefined).map(fileOf);
  const trace = framesOf(act.trace).find((frame) => files.includes(fileOf(frame)));
  return trace && trace.site !== act.trace?.site ? { ...act, trace } : act;
}

function overlaps({ violation, acts }: Scene, subject: Subject): Suspicion[] {
  // A queue keeps apart only the operations of its own process.
  if (!violation.faults.includes('overlap') || violation.plan.some((life) => life.processes))
    return [];
  const culprit = acts.findLast(({ call, during }) => changesDisk(call) && during.length > 1);
  const across =
    (subject.processes ?? 1) > 1 ? ' The queue must span the processes, as a lock file does.' : '';
  return (subject.overlapsIn?.(violation.workload) ?? []).map(([first, second]) => ({
    amendment: { kind: 'queue', operations: [first, second] },
    mistake: 'no queue',
    culprit,
    note: 'while another operation is under way',
    fix: `Keep ${first} and ${first === second ? 'another ' : ''}${second} apart: queue them, so that one ends before the other begins.${across}`,
  }));
}
