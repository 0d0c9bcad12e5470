/** Turns the records of a shrunk failure into its story: every operation, and the calls that matter. */
import assert from 'node:assert';
import { count, describeCall } from '../../base/describe.js';
import { momentAt, type LifeRecord } from '../../record/journal.js';
import type { Subject } from '../../record/subject.js';
import type { Violation } from '../../explore/tally.js';
import { describeCorruption, describeLoss, fileFates } from './damage.js';
import { diagnose, type Diagnosis } from './diagnose.js';
import { hasRareError, injectableCodeIn, injectedErrors } from './injected-errors.js';
import { RESTARTS } from './pids.js';
import {
  type Act,
  type SceneLife,
  changesDisk,
  isKilledInside,
  isTorn,
  type Scene,
  sceneOf,
} from './scene.js';
import type { Fate, FileFate, Line, Reach, Story } from './story.js';

const MAX_CALLS = 6;
const MAX_SETTLED = 3;
const MAX_THROWN = 60;
/** Of more uneventful operations than this in a row, only the first and the last are told. */
const MAX_UNEVENTFUL = 6;

export function tell(
  subject: Subject,
  violation: Violation,
  records: readonly LifeRecord[],
  reach: Reach,
): Story {
  const { invariant, faults, mismatch } = violation;
  const scene = sceneOf(violation, records);
  const diagnosis = diagnose(scene);
  const shown = callsThatMatter(scene, diagnosis);
  return {
    invariant,
    statement: subject.invariants.find(({ id }) => id === invariant)?.statement ?? '',
    faults,
    timeline: scene.lives.flatMap((life) => linesOf(life, shown, scene)),
    files: filesOf(records),
    expected: mismatch.expected,
    found: mismatch.found,
    ...reach,
    ...(hasRareError(scene.acts) && { needsRareError: true }),
    cause: diagnosis
      ? [diagnosis.mistake, diagnosis.culprit?.trace?.site].filter(Boolean).join(' at ')
      : `${invariant} under ${faults.join(' and ') || 'no fault'}`,
    fix: diagnosis?.fix,
    caller: diagnosis?.culprit?.trace?.caller,
  };
}

/** The calls that a story shows, each with the notes to put beside it. */
function callsThatMatter(scene: Scene, diagnosis: Diagnosis | undefined): Map<Act, string[]> {
  const { acts, undone, damaged, violation } = scene;
  const shown = new Map<Act, string[]>();
  const show = (act: Act | undefined, note?: string): void => {
    if (!act || (shown.size >= MAX_CALLS && !shown.has(act))) return;
    shown.set(act, [...(shown.get(act) ?? []), ...(note ? [note] : [])]);
  };

  for (const act of acts.filter(isKilledInside)) show(act);
  for (const [act, note] of injectedErrors(acts)) show(act, note);
  show(
    acts.find(({ call }) => call.late),
    'arrives only now',
  );
  if (diagnosis?.culprit && undone.includes(diagnosis.culprit)) show(diagnosis.culprit, 'lost');
  show(diagnosis?.culprit, diagnosis?.note);
  for (const ino of damaged) {
    const writes = acts.filter((act) => act.call.ino === ino && isTorn(act, scene));
    show(
      writes.findLast(({ call }) => changesDisk(call)),
      'not all on disk',
    );
  }
  for (const act of undone.slice(0, 2)) if (!shown.has(act)) show(act, 'lost');

  // Then what else was done to the file to blame or, with nothing to go on, the last changes.
  if (violation.faults.length === 0 || violation.faults.includes('corruption')) return shown;
  const culprit = diagnosis?.culprit;
  const related = acts.filter(
    ({ call, life }) =>
      (culprit
        ? life === culprit.life && call.ino === culprit.call.ino && call.ino !== undefined
        : life.record.plan.stop) &&
      call.after !== call.before &&
      call.name !== 'setattr',
  );
  const room = violation.faults.includes('overlap') ? MAX_CALLS : 4;
  // A later life may have done all the right things to that file, and lost its write even so.
  const inVain = acts
    .slice(culprit ? acts.indexOf(culprit) : acts.length)
    .filter(
      ({ call, acknowledged }) =>
        acknowledged && damaged.has(call.ino) && call.after !== call.before,
    );
  for (const act of [...inVain, ...related].toReversed()) if (shown.size < room) show(act);
  return shown;
}

function linesOf(life: SceneLife, shown: Map<Act, string[]>, scene: Scene): Line[] {
  const { record, entries, acts, attempts } = life;
  if (record.plan.stage === 'setup') return settledLines(life);
  const lines: Line[] = [];
  const underWay = new Set<unknown>();
  let made = 0;

  for (const { event } of entries) {
    if (event.kind === 'call') {
      const act = acts[made++];
      assert(act, 'A scene has an act for each call of its entries.');
      const notes = shown.get(act);
      if (!notes) continue;
      const note = notes.join('; ') || undefined;
      lines.push({
        kind: 'call',
        text: describeCall(event.call),
        site: act.trace?.site,
        note,
        fate: fateOf(act, scene),
      });
    } else if (event.kind === 'invoke') {
      const attempt = attempts.get(event.operation);
      assert(attempt, 'A scene has an attempt for each operation of its entries.');
      const { outcome, failure } = attempt;
      const text = `${underWay.size > 0 ? 'meanwhile, ' : ''}${event.operation.text}`;
      const isQuiet = event.operation.quiet && outcome === 'acknowledged';
      const note = isQuiet ? undefined : failure === undefined ? outcome : describeThrow(failure);
      lines.push({ kind: 'operation', text, note });
      underWay.add(event.operation);
    } else if (event.kind === 'return') {
      underWay.delete(event.operation);
    } else if (event.kind === 'announce' || event.about === scene.violation.invariant) {
      lines.push({ kind: 'operation', text: event.text });
    }
  }
  return [...abridged(lines), ...stopLines(life)];
}

function abridged(lines: readonly Line[]): Line[] {
  const stretches: Line[][] = [];
  const isUneventful = (line?: Line): boolean =>
    line?.kind === 'operation' && line.note === 'acknowledged';
  for (const [i, line] of lines.entries()) {
    if (isUneventful(line) && isUneventful(lines[i - 1])) stretches.at(-1)!.push(line);
    else stretches.push([line]);
  }
  return stretches.flatMap((stretch): Line[] => {
    if (stretch.length <= MAX_UNEVENTFUL) return stretch;
    const text = count(stretch.length - 2, 'more operation');
    return [stretch[0]!, { kind: 'operation', text, note: 'acknowledged' }, stretch.at(-1)!];
  });
}

function fateOf(act: Act, scene: Scene): Fate | undefined {
  const { call } = act;
  if (!changesDisk(call)) return undefined;
  if (scene.undone.includes(act)) return 'lost';
  return call.injected === 'short' || isKilledInside(act) || isTorn(act, scene) ? 'torn' : 'kept';
}

function filesOf(records: readonly LifeRecord[]): FileFate[] {
  const struck = records.findLastIndex(({ plan }) => plan.stop?.crash ?? plan.stop?.corruption);
  const [life, next] = [records[struck], records[struck + 1]];
  if (!life || !next)
    return fileFates(records.at(-1)!.end.disk.tree, records.at(-1)!.end.disk.tree);
  return fileFates(
    momentAt(life, life.plan.stop?.crash?.point ?? Infinity).disk.tree,
    next.start.disk.tree,
  );
}

/** Names an error in brief. Where the error is the violation, the story gives it in full. */
function describeThrow(failure: string): string {
  const brief = failure.startsWith('Error: ')
    ? failure.slice(0, MAX_THROWN)
    : failure.split(':')[0];
  return `throws ${injectableCodeIn(failure) ?? brief}`;
}

function settledLines({ attempts }: SceneLife): Line[] {
  const texts = [...attempts.keys()].filter(({ quiet }) => !quiet).map(({ text }) => text);
  const more = texts.length > MAX_SETTLED ? [`and ${texts.length - MAX_SETTLED} more`] : [];
  const list = [...texts.slice(0, MAX_SETTLED), ...more].join(', ');
  return list ? [{ kind: 'settled', text: `long since on disk: ${list}` }] : [];
}

function stopLines({ record, loss, tear }: SceneLife): Line[] {
  const { plan, ending } = record;
  if (!plan.stop) return [];
  const { crash, corruption, pid } = plan.stop;
  const texts: string[] = [];
  if (loss) texts.push(`POWER LOSS: ${describeLoss(loss.before.tree, loss.after.tree)}`);
  else if (tear) texts.push(`KILLED ${count(tear.written, 'byte')} into this write`);
  else if (crash) texts.push('KILLED');
  else if (ending.kind === 'crashed') texts.push('DIES of an error that nobody catches');
  else if ('how' in ending) texts.push(`STOPS: ${ending.how}`);
  if (corruption) texts.push(`CORRUPTION: ${describeCorruption(corruption)}`);
  if (texts.length === 0) return [{ kind: 'operation', text: 'restart' }];
  const faults = texts.map((text): Line => ({ kind: 'fault', text }));
  return pid ? [...faults, { kind: 'operation', text: RESTARTS[pid] }] : faults;
}
