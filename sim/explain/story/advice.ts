/** What a story advises: the cure that was tested or, failing that, a guess that says it is one. */
import { isAddedSync, isAmong, isAt, patternOf } from '../../base/amendments.js';
import { symptomOf } from '../../base/symptom.js';
import type { Subject } from '../../record/subject.js';
import { amendmentsOf, type Cure, helps } from '../cure/search.js';
import { suspicionsIn } from '../cure/suspicions.js';
import { diagnose, unconditionalPut } from './diagnose.js';
import type { Diagnosis, Evidence, Suspicion } from './diagnosis.js';
import { changesDisk } from './scene.js';
import { sharedLife } from './races.js';
import type { Change, Remedy, Story } from './story.js';

const GUESS = 'A guess, not tested.';
const WINDOWS = 'Windows refuses to fsync a directory, so skip that there.';

interface Advice extends Pick<Story, 'cause' | 'fix' | 'caller' | 'cure'> {
  /** What to point at in the timeline. */
  readonly blamed: readonly Diagnosis[];
}

export function adviceOn(subject: Subject, scene: Evidence, cure: Cure): Advice {
  const { outcome, changes, crashStates, withOthers } = cure;
  const suspicions = suspicionsIn(scene, subject);
  const hasCures =
    scene.violation.faults.length > 0 &&
    !scene.violation.faults.includes('corruption') &&
    (suspicions.length > 0 || !sharedLife(scene)?.record.plan.processes);
  const data = { outcome, changes: changes.map(changeOf), crashStates, withOthers };
  if (helps(cure)) {
    // A queue orders the puts of one process only.
    const beside = changes.some(({ amendment }) => amendment.kind === 'queue')
      ? unconditionalPut(scene)
      : undefined;
    const blamed = changes.flatMap((change) => inScene(change, suspicions, scene) ?? []);
    const advice = adviceFrom(changes, subject, { remark: whichAreOwn(changes, suspicions) });
    const fix = beside ? `${advice.fix} ${GUESS} ${beside.fix}` : advice.fix;
    return { ...advice, fix, blamed: beside ? [beside] : blamed, cure: data };
  }
  if (outcome === 'not-tried' && changes.length === 0)
    return { blamed: [], cause: unknownCause(scene), cure: data };
  if (outcome === 'not-tried')
    return { ...adviceFrom(changes, subject, { lead: `${GUESS} ` }), blamed: changes, cure: data };
  const guess = diagnose(scene);
  const windows = guess?.fix?.includes('fsync the directory') ? ` ${WINDOWS}` : '';
  return {
    blamed: guess ? [guess] : [],
    cause: guess ? causeOf(guess) : unknownCause(scene),
    fix: guess?.fix && `${GUESS} ${guess.fix}${windows}`,
    caller: guess?.culprit?.trace?.caller,
    cure: hasCures ? { ...data, ruledOut: ruledOut(scene, changes) } : undefined,
  };
}

function adviceFrom(
  changes: readonly Suspicion[],
  subject: Subject,
  { lead = '', remark = [] }: { lead?: string; remark?: readonly string[] },
): Pick<Story, 'cause' | 'fix' | 'caller'> {
  return {
    cause: [...new Set(changes.map(causeOf))].toSorted().join(', and '),
    fix:
      lead +
      [...changes.map(({ fix }) => fix), ...remark, ...remarksOn(changes, subject)].join(' '),
    caller: (changes[0]?.amended ?? changes[0]?.culprit)?.trace?.caller,
  };
}

/** A cure makes the whole workload hold, so some of it may be about what the timeline does not show. */
function whichAreOwn(changes: readonly Suspicion[], own: readonly Suspicion[]): string[] {
  const last = changes.findLastIndex(({ amendment }) => isAmong(amendment, amendmentsOf(own)));
  const others = changes.length - 1 - last;
  if (last < 0 || others === 0) return [];
  const which = others === 1 ? 'change is' : `${others} changes are`;
  return [`The last ${which} for other ways in which the same operations fail.`];
}

/** The kinds of change that were seen not to help, or that cannot. */
function ruledOut({ violation, needsHandling }: Evidence, tried: readonly Suspicion[]): Remedy[] {
  const kinds = amendmentsOf(tried).map(({ kind }) => kind);
  // Whatever a sync could have kept suggests that sync, and the search tries all that is suggested.
  if (violation.faults.some((fault) => fault === 'kill' || fault === 'power-loss'))
    kinds.push('sync');
  if (needsHandling === false) kinds.push('pass-error');
  return [...new Set(kinds)];
}

export function changeOf({ amendment, fix, culprit, amended = culprit }: Suspicion): Change {
  const at = 'at' in amendment ? amendment.at : undefined;
  const kind = isAddedSync(amendment)
    ? (`sync-${amendment.of === 'file' ? 'file' : 'directory'}` as const)
    : amendment.kind;
  const { call = at && amended?.call.name, files } = at ?? {};
  const site = at && amended?.trace?.site;
  const when = isAddedSync(amendment) ? amendment.when : undefined;
  return {
    kind,
    text: fix,
    when,
    call,
    site,
    files: files?.slice(1),
    caller: site && amended?.trace?.outer?.site,
  };
}

function remarksOn(changes: readonly Suspicion[], { native }: Subject): string[] {
  const syncs = amendmentsOf(changes).filter(isAddedSync);
  return [
    syncs.some(({ of }) => of !== 'file') && WINDOWS,
    native &&
      syncs.length > 0 &&
      'If the program has a setting that makes it sync, try that first.',
  ].filter((remark) => typeof remark === 'string');
}

/** A change may have been suggested by another failure of the workload than the one that is told. */
function inScene(
  change: Suspicion,
  suspicions: readonly Suspicion[],
  { acts }: Evidence,
): Diagnosis | undefined {
  const { amendment } = change;
  const own = suspicions.find((one) => isAmong(one.amendment, [amendment]));
  if (own || !isAddedSync(amendment)) return own;
  const culprit = acts.findLast(
    ({ call, trace }) => changesDisk(call) && isAt(amendment.at, call, trace),
  );
  const note = `no ${amendment.of === 'file' ? '' : 'directory '}fsync ${amendment.when} it`;
  return culprit && { mistake: change.mistake, culprit, note };
}

function causeOf(diagnosis: Diagnosis | Suspicion): string {
  const { mistake, culprit } = diagnosis;
  if (mistake === 'no queue') return mistake;
  const at =
    'amendment' in diagnosis && 'at' in diagnosis.amendment ? diagnosis.amendment.at : undefined;
  const site = at?.site ?? culprit?.trace?.site;
  if (site) return `${mistake} at ${site}`;
  return culprit
    ? `${mistake}: ${patternOf(culprit.call.to ?? culprit.call.path).slice(1)}`
    : mistake;
}

function unknownCause({ violation, acts, damaged, undone, needsBoot }: Evidence): string {
  const { invariant, mismatch } = violation;
  // A power loss that takes nothing back is a kill.
  const isKill = damaged.size + undone.length === 0 && !needsBoot;
  const faults = violation.faults.map((one) => (one === 'power-loss' && isKill ? 'kill' : one));
  const symptom = symptomOf(mismatch);
  const site = acts.findLast(({ call }) => call.injected)?.trace?.site;
  const what = site ? `error at ${site}` : invariant;
  return `${what} under ${faults.join(' and ') || 'no fault'}${symptom && `: ${symptom}`}`;
}
