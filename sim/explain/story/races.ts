/** The well-known ways in which several processes get in each other's way. */
import { constants } from 'node:fs';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import { describePath } from '../../base/describe.js';
import type { Diagnosis } from './diagnosis.js';
import { changesDisk, type Scene, type SceneLife } from './scene.js';
import { type Turn, turnsOf } from './side-by-side.js';

/** The life of a failure in which several processes worked, if there is one. */
export function sharedLife({ lives }: Scene): SceneLife | undefined {
  return lives.findLast(({ record }) => record.passages);
}

export function race(scene: Scene): Diagnosis | undefined {
  const life = sharedLife(scene);
  if (!life) return undefined;
  const turns = turnsOf(life);
  const struck = life.entries.find(({ event }) => event.kind === 'fault');
  const isKill =
    struck !== undefined &&
    !life.record.start.faults.includes('kill') &&
    struck.faults.includes('kill');
  const [killed, stalled] = isKill ? [struck.by, undefined] : [undefined, struck?.by];
  const isOnlyOverlap = scene.violation.faults.join() === 'overlap';
  return (
    lockTaken(turns, killed, stalled) ??
    (killed === undefined ? undefined : lockOfTheDead(turns, killed)) ??
    (isOnlyOverlap ? lostUpdate(turns) : undefined)
  );
}

function lockTaken(
  turns: readonly Turn[],
  killed: number | undefined,
  stalled: number | undefined,
): Diagnosis | undefined {
  /** The turn at which each lock was taken. */
  const takings = new Map<string, Turn>();
  const contended = contendedNames(turns);
  for (const turn of turns) {
    const { act, by } = turn;
    const { call } = act;
    if (call.error) continue;
    const taking = ['unlink', 'rmdir', 'rename'].includes(call.name)
      ? takings.get(call.path)
      : undefined;
    if (isExclusive(call) && contended.has(nameOf(call))) takings.set(nameOf(call), turn);
    if (!taking) continue;
    takings.delete(call.path);
    const holder = taking.by;
    if (holder === by || holder === killed) continue;
    const blame = { culprit: act, note: `the lock of process ${holder + 1}` };
    const lock = describePath(call.path);
    if (holder === stalled) {
      const fix = `The lock "${lock}" is taken from a process that is only slow, and that process then goes on as if it held it. No lifetime is long enough to rule that out. Take a lock over only from a process that is dead, or have each write fail once its lock is lost.`;
      return { mistake: 'lock expires under its holder', ...blame, fix };
    }
    if (looksAfter(taking, turn, turns)) {
      const fix = `Process ${by + 1} looks at "${lock}" after process ${holder + 1} has taken it, and removes it all the same, so both hold it. See what makes that code take the lock of a live process for stale.`;
      return { mistake: 'live lock taken for stale', ...blame, fix };
    }
    const fix = `Process ${by + 1} judges "${lock}" to be stale and then removes it, but by then it is the lock of process ${holder + 1}, so both hold it. Give each holder's lock a name of its own, so that a process can remove only the one that it judged.`;
    return { mistake: 'stale lock taken over twice', ...blame, fix };
  }
  return undefined;
}

/** The names that a process found taken, or that two processes each created exclusively. */
function contendedNames(turns: readonly Turn[]): Set<string> {
  const claims = turns.filter(({ act }) => isExclusive(act.call));
  const isContended = ({ act: { call }, by }: Turn): boolean =>
    call.error === 'EEXIST' ||
    claims.some((other) => other.by !== by && nameOf(other.act.call) === nameOf(call));
  return new Set(claims.filter(isContended).map(({ act }) => nameOf(act.call)));
}

/** Whether the process that removes a lock has seen the one that it removes. `rm` makes a look of its own, which judges nothing. */
function looksAfter(taking: Turn, removal: Turn, turns: readonly Turn[]): boolean {
  return turns
    .slice(turns.indexOf(taking), turns.indexOf(removal))
    .some(
      ({ by, act: { call, trace } }) =>
        by === removal.by &&
        call.path === removal.act.call.path &&
        isLookByName(call) &&
        !call.error &&
        trace?.site !== removal.act.trace?.site,
    );
}

function lockOfTheDead(turns: readonly Turn[], killed: number): Diagnosis | undefined {
  const blocked = turns.findLast(({ act }) => act.call.error === 'EEXIST');
  const lock = blocked && nameOf(blocked.act.call);
  const last = turns.findLast(
    ({ act: { call } }) => changesDisk(call) && nameOf(call) === lock && call.name !== 'write',
  );
  if (!lock || last?.by !== killed || !isExclusive(last.act.call)) return undefined;
  if (turns.slice(turns.indexOf(blocked)).some(({ act }) => act.acknowledged)) return undefined;
  return {
    mistake: 'lock outlives its holder',
    culprit: last.act,
    note: 'never released',
    fix: `The lock file ${describePath(lock)} outlives its holder. Record the holder in the lock, and take the lock over once that process is dead.`,
  };
}

/** A process reads a file, another changes it, and the first then replaces it with no second look. */
function lostUpdate(turns: readonly Turn[]): Diagnosis | undefined {
  const replaces = (call: Call): boolean =>
    !call.error &&
    (call.name === 'rename' ||
      (call.name === 'open' && ((call.flags ?? 0) & constants.O_TRUNC) !== 0));
  for (const [n, { act, by }] of turns.entries()) {
    if (!replaces(act.call)) continue;
    const file = nameOf(act.call);
    const earlier = turns.slice(0, n).filter((turn) => nameOf(turn.act.call) === file);
    const isRead = ({ name, flags = 0 }: Call): boolean =>
      name === 'open' && !(flags & (constants.O_WRONLY | constants.O_TRUNC));
    const read = earlier.findLastIndex((turn) => turn.by === by && isRead(turn.act.call));
    const rival = earlier.slice(read).find((turn) => turn.by !== by && changesDisk(turn.act.call));
    if (read < 0 || !rival) continue;
    return {
      mistake: 'lost update',
      culprit: act,
      note: `undoes the write of process ${rival.by + 1}`,
      fix: `Process ${by + 1} replaces ${describePath(file)} with what it made of an earlier read, though process ${rival.by + 1} has changed the file since. Read and replace it under one lock that all processes take, or let only one process open the store.`,
    };
  }
  return undefined;
}

/** A `stat` that has flags is of a descriptor, which may be of an earlier file of that name. */
function isLookByName({ name, flags }: Call): boolean {
  return name === 'open' || name === 'readlink' || (name === 'stat' && flags === undefined);
}

function isExclusive({ name, flags = 0 }: Call): boolean {
  return (
    ['mkdir', 'link', 'symlink'].includes(name) ||
    (name === 'open' && (flags & constants.O_EXCL) !== 0)
  );
}

function nameOf({ path, to }: Call): string {
  return to ?? path;
}
