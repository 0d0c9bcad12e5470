/** Turns the records of a shrunk failure into its story: every operation, and the calls that matter. */
import assert from 'node:assert';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import { abridge, count, describeCall, describePath } from '../../base/describe.js';
import { momentAt, type LifeRecord } from '../../record/journal.js';
import type { Subject } from '../../record/subject.js';
import type { Cure } from '../cure/search.js';
import { adviceOn } from './advice.js';
import { describeCorruption, describeLoss, fileFates } from './damage.js';
import type { Diagnosis, Evidence } from './diagnosis.js';
import { hasRareError, injectableCodeIn, injectedErrors } from './injected-errors.js';
import { sharedLife } from './races.js';
import { isRebootSeen, REBOOT, RESTARTS } from './restarts.js';
import {
  type Act,
  type SceneLife,
  changesDisk,
  isKilledInside,
  isTorn,
  presentPath,
  type Scene,
} from './scene.js';
import { sideBySide } from './side-by-side.js';
import { createsFile } from './signs.js';
import type { Fate, FileFate, Line, Reach, Story } from './story.js';

const MAX_CALLS = 8;
const NEEDED = 'part of the failure';
const MAX_SETTLED = 3;
const MAX_THROWN = 60;
/** Of more uneventful operations than this in a row, only the first and the last are told. */
const MAX_UNEVENTFUL = 6;
/** More operations than this are only counted. */
const MAX_LISTED = 16;

export function tell(subject: Subject, scene: Evidence, cure: Cure, reach: Reach): Story {
  const { invariant, faults, mismatch } = scene.violation;
  const { blamed, ...advice } = adviceOn(subject, scene, cure);
  const shown = callsThatMatter(scene, blamed);
  return {
    invariant,
    statement: subject.invariants.find(({ id }) => id === invariant)?.statement ?? '',
    faults,
    timeline: scene.lives.flatMap((life) => linesOf(life, shown, scene)),
    files: filesOf(scene.lives.map(({ record }) => record)),
    expected: mismatch.expected,
    found: mismatch.found,
    ...reach,
    ...(hasRareError(scene.acts) && { needsRareError: true }),
    ...advice,
  };
}

/** The calls that a story shows, each with the notes to put beside it. */
function callsThatMatter(scene: Evidence, blamed: readonly Diagnosis[]): Map<Act, string[]> {
  const { acts, undone, damaged, violation, needs } = scene;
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
  for (const { culprit, note } of blamed) {
    if (culprit && undone.includes(culprit) && !shown.has(culprit)) show(culprit, 'lost');
    show(culprit, note);
  }
  for (const ino of damaged) {
    const writes = acts.filter((act) => act.call.ino === ino && isTorn(act, scene));
    show(
      writes.findLast(({ call }) => changesDisk(call)),
      'not all on disk',
    );
  }
  for (const act of undone.slice(0, 2)) if (!shown.has(act)) show(act, 'lost');
  show(removalOfMissed(scene), 'recovery looks for this file');
  for (const [act, isNeeded] of needs) {
    const isPlain =
      createsFile(act.call) && [...shown.keys()].some(({ call }) => call.ino === act.call.ino);
    if (isNeeded && !shown.has(act)) show(act, isPlain ? undefined : NEEDED);
  }

  // A lost directory matters through what was put into it.
  for (const { call } of undone.filter((act) => shown.has(act) && act.call.name === 'mkdir')) {
    const isInside = ({ call: other }: Act): boolean =>
      other.growth > 0 &&
      changesDisk(other) &&
      (other.to ?? other.path).startsWith(`${call.path}/`);
    const last = acts.findLast(isInside);
    if (last && !shown.has(last)) show(last, 'lost with its directory');
  }

  // Then what else was done to the file to blame or, with nothing to go on, the last changes.
  if (violation.faults.length === 0 || violation.faults.includes('corruption')) return shown;
  if (sharedLife(scene)?.record.plan.processes) return shown;
  const culprit = blamed[0]?.culprit;
  const struck = acts.filter(({ call }) => call.injected).flatMap(({ during }) => during);
  const related = acts.filter(
    ({ call, life, during }) =>
      (culprit
        ? life === culprit.life && isOnSameFile(call, culprit.call)
        : (life.record.plan.stop ?? during.some((one) => struck.includes(one)))) &&
      call.after !== call.before &&
      (call.name !== 'setattr' || !culprit),
  );
  const room = violation.faults.includes('overlap') ? 6 : 4;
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

/** The call that removed a file, where the failure is that recovery did not find the file. */
function removalOfMissed({ acts, undone, violation }: Scene): Act | undefined {
  const missed = acts.at(-1);
  if (missed?.call.error !== 'ENOENT' || !violation.mismatch.found.includes('ENOENT'))
    return undefined;
  const last = acts.findLast(({ call }) => call.path === missed.call.path && changesDisk(call));
  const isRemoval = ['unlink', 'rmdir', 'rename'].includes(last?.call.name ?? '');
  return last && isRemoval && last.life !== missed.life && !undone.includes(last)
    ? last
    : undefined;
}

/** After a call has failed, it also matters what takes the place of its file. */
function isOnSameFile({ ino, path, to = path }: Call, culprit: Call): boolean {
  return (
    (ino !== undefined && ino === culprit.ino) || (Boolean(culprit.error) && to === culprit.path)
  );
}

function linesOf(life: SceneLife, shown: Map<Act, string[]>, scene: Evidence): Line[] {
  // A setup that the failure itself lies in has not settled, and is told like any other life.
  if (life.record.plan.stage === 'setup' && life !== scene.lives.at(-1)) return settledLines(life);
  const callLine = (act: Act): Line | undefined => {
    const notes = shown.get(act);
    if (!notes) return undefined;
    const note = notes.join('; ') || undefined;
    const fate = fateOf(act, scene);
    return { kind: 'call', text: describeAct(act), site: act.trace?.site, note, fate };
  };
  const lines = (life.record.passages ? sideBySide : inOneProcess)(life, scene, callLine);
  const reboot: Line[] =
    isRebootSeen(life, scene) && scene.needsBoot ? [{ kind: 'operation', text: REBOOT }] : [];
  return [...abridged(lines, life), ...stopLines(life), ...reboot];
}

function inOneProcess(
  { entries, acts, attempts }: SceneLife,
  scene: Scene,
  callLine: (act: Act) => Line | undefined,
): Line[] {
  const lines: Line[] = [];
  const underWay = new Set<unknown>();
  let made = 0;

  for (const { event } of entries) {
    if (event.kind === 'call') {
      const act = acts[made++];
      assert(act, 'A scene has an act for each call of its entries.');
      const line = callLine(act);
      if (line) lines.push(line);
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
  return lines;
}

/** A copy makes several calls that its line does not spell out, so each is named as part of it. */
function describeAct({ call, trace }: Act): string {
  const api = trace?.api?.replace(/Sync$/, '') ?? '';
  if (api === 'copyFile' || api === 'cp') return `${api}: ${describeCall(call)}`;
  return call.name === 'setattr' && api
    ? `${api} ${describePath(call.path)}`
    : describeCall({ ...call, path: presentPath(call) });
}

function abridged(lines: readonly Line[], { entries }: SceneLife): Line[] {
  const stretches: Line[][] = [];
  const news = new Set(entries.map(({ event }) => event.kind === 'announce' && event.text));
  const isUneventful = (line?: Line): boolean =>
    line?.kind === 'operation' && (line.note === 'acknowledged' || news.has(line.text));
  for (const [i, line] of lines.entries()) {
    if (isUneventful(line) && isUneventful(lines[i - 1])) stretches.at(-1)!.push(line);
    else stretches.push([line]);
  }
  return stretches.flatMap((stretch, i): Line[] => {
    if (stretch.length <= MAX_UNEVENTFUL) return stretch;
    if (stretch.every(({ text }) => news.has(text))) {
      const text = count(stretch.length - 2, 'more acknowledgement');
      return [stretch[0]!, { kind: 'operation', text }, stretch.at(-1)!];
    }
    if (stretch.length > MAX_LISTED) {
      // Calls that follow the last operation belong to it.
      const last = stretches[i + 1]?.[0]?.kind === 'operation' ? [] : stretch.splice(-1);
      const text = `after ${tallied(stretch.filter(({ note }) => note).map((line) => line.text))}`;
      return [{ kind: 'operation', text, note: 'acknowledged' }, ...last];
    }
    const text = count(stretch.length - 2, 'more operation');
    return [stretch[0]!, { kind: 'operation', text, note: 'acknowledged' }, stretch.at(-1)!];
  });
}

/** Counts operations by the word that each begins with, as in "2,000 puts and 30 deletes". */
function tallied(operations: readonly string[]): string {
  const counts = new Map<string, number>();
  for (const text of operations) {
    const [name = ''] = text.split(/[ (]/, 1);
    counts.set(name, (counts.get(name) ?? 0) + 1);
  }
  const nounOf = (name: string, times: number): string =>
    times > 1 && /(s|x|ch|sh)$/.test(name) ? `${name}e` : name;
  return [...counts].map(([name, times]) => count(times, nounOf(name, times))).join(' and ');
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
    ? abridge(failure, MAX_THROWN)
    : failure.split(':')[0];
  return `throws ${injectableCodeIn(failure) ?? brief}`;
}

function settledLines({ attempts }: SceneLife): Line[] {
  const texts = [...attempts.keys()].filter(({ quiet }) => !quiet).map(({ text }) => text);
  if (texts.length > MAX_LISTED)
    return [{ kind: 'settled', text: `after ${tallied(texts)}, long since on disk` }];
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
