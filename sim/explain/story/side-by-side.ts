/** The timeline of a life of several processes: what each did, and the few calls whose order matters. */
import { describeCall } from '../../base/describe.js';
import { conflict } from '../../explore/conflicts.js';
import type { Entry } from '../../record/journal.js';
import type { Act, Scene, SceneLife } from './scene.js';
import type { Line } from './story.js';

const MAX_CALLS = 14;
/** Of what a process did before it was interrupted, so many conflicting calls lead up to the switch. */
const LEAD_IN = 4;

/** A call, with its process and its place in the journal. */
export interface Turn {
  readonly act: Act;
  readonly by: number;
  readonly point: number;
}

export function turnsOf({ entries, acts }: SceneLife): Turn[] {
  const calls = [...entries.entries()].filter(([, { event }]) => event.kind === 'call');
  return acts.flatMap((act, n) => {
    const [point = 0, entry] = calls[n] ?? [];
    return entry?.by === undefined ? [] : [{ act, by: entry.by, point }];
  });
}

/** `callLine` gives the line of a call that the story shows anyway, for what a fault did to it. */
export function sideBySide(
  life: SceneLife,
  scene: Scene,
  callLine: (act: Act) => Line | undefined,
): Line[] {
  const { entries, attempts } = life;
  const turns = turnsOf(life);
  const shown = callsInContest(turns, entries);
  const turnAt = new Map(turns.map((turn) => [turn.point, turn]));
  const lines: Line[] = [];

  for (const [point, { event, by }] of entries.entries()) {
    const add = (line: Line, process = by): void =>
      void (process !== undefined && lines.push({ ...line, process: process + 1 }));
    const turn = turnAt.get(point);
    if (turn) {
      const { call, trace } = turn.act;
      const own: Line = {
        kind: 'call',
        text: describeCall(call),
        site: trace?.site,
        note: call.error,
      };
      const line = callLine(turn.act) ?? (shown.has(turn) ? own : undefined);
      if (line) add(line);
    } else if (event.kind === 'fault') {
      add({ kind: 'fault', text: event.text });
    } else if (event.kind === 'announce') {
      add({ kind: 'operation', text: event.text });
    } else if (event.kind === 'observe') {
      // The last answer is the one that was wrong.
      const isLast = life === scene.lives.at(-1) && point === entries.length - 1;
      if (isLast || event.about === scene.violation.invariant)
        add({ kind: 'operation', text: event.text });
    } else if (event.kind === 'invoke' || event.kind === 'return') {
      const { operation } = event;
      const { outcome, failure } = attempts.get(operation) ?? {};
      const isTold = !operation.quiet || failure !== undefined || outcome === 'in flight';
      if (!isTold) continue;
      const text = operation.text;
      if (event.kind === 'invoke') add({ kind: 'operation', text }, operation.by);
      else if (failure !== undefined) end(lines, text, operation.by ?? by, `throws ${failure}`);
      else end(lines, text, operation.by ?? by, 'acknowledged');
    }
  }
  return lines;
}

/** Notes how an operation ended, on the line of its start if nothing has come between. */
function end(lines: Line[], text: string, by: number | undefined, note: string): void {
  const line: Line = { kind: 'operation', text, note, process: (by ?? 0) + 1 };
  const last = lines.at(-1);
  if (last?.text === text && last.process === line.process) lines.pop();
  lines.push(line);
}

/**
 * The calls that conflict with another process's, from just before the first interruption on. If no
 * process was interrupted, they are the changes that the processes made to the same files in turn.
 */
function callsInContest(turns: readonly Turn[], entries: readonly Entry[]): Set<Turn> {
  const seen = new Set<string>();
  // A poll is told once, and so is each step of reading one file.
  const distinct = turns.filter(({ act, by }, n) => {
    const { name, path, to, error, before, after } = act.call;
    if (turns[n - 1]?.act.call.after !== turns[n - 1]?.act.call.before) seen.clear();
    if (name === 'read' || name === 'close' || name === 'setattr') return false;
    if (name === 'stat' && act.call.flags !== undefined) return false;
    const key = `${by} ${name} ${to ?? path} ${error}`;
    return before !== after || seen.size < seen.add(key).size;
  });
  const contested = distinct.filter(
    (turn) =>
      turn.act.call.error === 'EEXIST' ||
      distinct.some((other) => other.by !== turn.by && conflict(turn.act.call, other.act.call)),
  );
  const isWrite = ({ act }: Turn): boolean =>
    act.during.length === 0 ||
    act.call.after !== act.call.before ||
    act.acknowledged ||
    !act.succeeded;
  const first = entries.findIndex(
    ({ event, by }, point) => event.kind === 'fault' || isInterruption(entries, point, by),
  );
  const interrupted = entries[first]?.event.kind === 'fault' ? first : first - 1;
  const isInPlay = (turn: Turn): boolean => isWrite(turn) && isOwnWork(turn, entries);
  const relevant = contested.filter(isInPlay);
  if (first < 0) return new Set(relevant.slice(-MAX_CALLS));
  const before = relevant.filter(
    ({ point, by }) => point <= interrupted && by === entries[interrupted]?.by,
  );
  const after = relevant.filter(({ point }) => point > interrupted);
  return new Set([...before.slice(-LEAD_IN), ...after].slice(0, MAX_CALLS));
}

/** Whether a call comes right after one of another process, which had not finished its operation. */
function isInterruption(entries: readonly Entry[], point: number, by: number | undefined): boolean {
  const [last, own] = [entries[point - 1], entries[point]];
  return last?.event.kind === 'call' && own !== undefined && last.by !== by;
}

/** Whether the next thing that the process of a call reports is other than the answer of a read. */
function isOwnWork({ point, by, act }: Turn, entries: readonly Entry[]): boolean {
  const next = entries.find(
    (entry, n) => n > point && entry.by === by && entry.event.kind !== 'call',
  );
  return next?.event.kind !== 'observe' || act.call.after !== act.call.before;
}
