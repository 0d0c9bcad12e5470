/** For each thing that a power loss took back, the sync that would have kept it. */
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import type { AddedSync } from '../../base/amendments.js';
import { groupBy } from '../../base/group-by.js';
import type { Entry } from '../../record/journal.js';
import {
  type Act,
  changesDisk,
  isStream,
  lostActs,
  presentPath,
  type Scene,
} from '../story/scene.js';
import { actsAfter, isSync, losesWrites } from '../story/signs.js';
import { filesOf, placeOf, placeOfIt, spotOf } from './places.js';
import type { Suspicion } from '../story/diagnosis.js';

type Target = AddedSync['of'];

const MAX_ALIKE = 32;

/**
 * The latest comes first, since a sync after it may keep the earlier ones too. Removals come last:
 * a file that comes back is seldom the harm, though its sync would keep the rename that matters.
 */
export function missingSyncs(scene: Scene): Suspicion[] {
  return lastOfEachKind(lostActs(scene))
    .toReversed()
    .toSorted((a, b) => Number(isRemoval(a.call)) - Number(isRemoval(b.call)))
    .flatMap((act) => {
      const of = targetOf(act, scene);
      const isAbandoned = ({ call }: Act): boolean =>
        losesWrites(call) && call.ino === act.call.ino;
      if (of === 'file' && scene.acts.some(isAbandoned)) return [];
      // The creation of a temporary file matters only through its rename, which is lost with it.
      const isMoved = ({ call }: Act): boolean =>
        call.name === 'rename' && call.path === act.call.path;
      if (of === 'directory' && act.call.name === 'open' && scene.undone.some(isMoved)) return [];
      return [hasRoomForSync(act, of) && syncFor(act, of), syncOnReopening(act, of, scene)];
    })
    .filter((suspicion) => suspicion !== false);
}

/** A power loss can take back thousands of like calls, which all suggest the same sync. */
function lastOfEachKind(acts: readonly Act[]): Act[] {
  const kinds = groupBy(acts, ({ call, trace }) => `${call.name} ${call.ino} ${trace?.site}`);
  const last = new Set(kinds.flatMap((alike) => alike.slice(-MAX_ALIKE)));
  return acts.filter((act) => last.has(act));
}

function targetOf(act: Act, { lostChanges }: Scene): Target {
  const { name, before, after } = act.call;
  const lost = lostChanges.find(({ step }) => before.step < step && step <= after.step);
  if (!lost || lost.kind === 'truncate') return 'file';
  return name === 'rename' && lost.kind === 'unlink' ? 'source' : 'directory';
}

/** Whether the life went on to something that may rely on the call, and that is not its sync. */
function hasRoomForSync({ call, life, point }: Act, of: Target): boolean {
  const matters = ({ event }: Entry): boolean =>
    event.kind === 'call'
      ? changesDisk(event.call) || (isSync(event.call) && !event.call.error)
      : event.kind === 'return' || event.kind === 'announce';
  const next = life.entries.slice(point).find(matters)?.event;
  if (next?.kind !== 'call') return next !== undefined;
  return !(of === 'file' && isSync(next.call) && next.call.ino === call.ino && !next.call.range);
}

function syncFor(act: Act, of: Target): Suspicion {
  if (of !== 'file') {
    const path = of === 'source' ? act.call.path : (act.call.to ?? act.call.path);
    const name = filesOf(act, path);
    const each =
      act.call.name === 'mkdir' && act.trace ? ', and likewise for each one that it makes' : '';
    return {
      amendment: { kind: 'sync', at: spotOf(act), when: 'after', of },
      mistake: 'no directory fsync',
      culprit: act,
      note: 'no directory fsync after it',
      fix: `fsync the directory that ${of === 'source' || isRemoval(act.call) ? 'held' : 'holds'} ${name} after ${of === 'source' ? placeOf(act) : placeOfIt(act)}${each}.`,
    };
  }
  const { ino } = act.call;
  const name = filesOf(act, presentPath(act.call));
  const naming = actsAfter(act).find(({ call }) => call.to && call.ino === ino && !call.error);
  const blame = naming
    ? {
        mistake: `no fsync before ${naming.call.name}`,
        culprit: naming,
        note: 'no fsync before it',
      }
    : { mistake: 'no fsync', culprit: act, note: 'no fsync after it' };
  // A stream or a real process has no line after which the file is whole.
  if (naming && (!act.trace || isStream(act.trace))) {
    const amendment: AddedSync = { kind: 'sync', at: spotOf(naming), when: 'before', of };
    return { amendment, ...blame, fix: `fsync ${name} before ${placeOf(naming)}.` };
  }
  const why = naming ? `, or the ${naming.call.name} can reach the disk before the data` : '';
  return {
    amendment: { kind: 'sync', at: spotOf(act), when: 'after', of },
    ...blame,
    amended: act,
    fix: `fsync ${name} after ${placeOfIt(act)}${why}.`,
  };
}

function isRemoval({ name }: Call): boolean {
  return name === 'unlink' || name === 'rmdir';
}

/** A process that died before its sync leaves the next one to rely on what is not yet on disk. */
function syncOnReopening(act: Act, of: Target, { lives }: Scene): Suspicion | false {
  const { ino, to, path } = act.call;
  if (act.life.loss || of === 'source') return false;
  const later = lives.slice(lives.indexOf(act.life) + 1);
  const culprit = later
    .slice(0, later.findIndex(({ loss }) => loss) + 1)
    .flatMap(({ acts }) => acts)
    .find(({ call }) =>
      of === 'file'
        ? call.name === 'open' && call.ino === ino
        : call.path === (to ?? path) && !call.to && (!call.error || call.error === 'EEXIST'),
    );
  if (!culprit) return false;
  const what = `${of === 'file' ? '' : 'the directory that holds '}${filesOf(culprit, culprit.call.path)}`;
  return {
    amendment: { kind: 'sync', at: spotOf(culprit), when: 'after', of },
    mistake: `no ${of === 'file' ? '' : 'directory '}fsync on reopening`,
    culprit,
    note: 'relies on what an earlier process did not sync',
    fix: `fsync ${what} after ${placeOfIt(culprit)}: the process that wrote it may have died before its own fsync.`,
  };
}
