/** The records of a failure, cut at its crashes and cross-referenced, ready to be reasoned about. */
import assert from 'node:assert';
import { answering } from '../../../fs-fault/faults/choices.js';
import type { Disk } from '../../../fs-fault/disk/disk.js';
import type { FileHistory } from '../../../fs-fault/disk/file-history.js';
import type { Change } from '../../../fs-fault/disk/name-changes.js';
import type { Tear } from '../../record/tear.js';
import { lostChanges, powerLoss } from '../../../fs-fault/faults/power-loss.js';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import { fileAt, walk } from '../../../fs-fault/disk/tree.js';
import { oldestFirst } from '../../../fs-fault/disk/versions.js';
import {
  type Entry,
  momentAt,
  type Operation,
  type LifeRecord,
  tearBy,
} from '../../record/journal.js';
import type { Trace } from '../../base/sites.js';
import type { Violation } from '../../explore/tally.js';
import { withoutWrappers } from './wrappers.js';

/** An operation, and how far it got before its life stopped. */
interface Attempt {
  outcome: 'acknowledged' | 'failed' | 'in flight';
  failure?: string | undefined;
  /** Whether another operation was in flight at any time while this one was. */
  overlapped: boolean;
}

/** A system call, and what it was made for. */
export interface Act {
  readonly call: Call;
  readonly trace: Trace | undefined;
  readonly life: SceneLife;
  /** The point of the life's journal just after the call. */
  readonly point: number;
  /** The operations that were under way. */
  readonly during: readonly Attempt[];
  /**
   * Whether the operation that the call was made for went on to succeed, and whether it was a
   * write.
   */
  succeeded: boolean;
  acknowledged: boolean;
}

/** One life of a failure, up to its crash or to the check that failed. */
export interface SceneLife {
  readonly record: LifeRecord;
  /** The part of the journal that happened. */
  readonly entries: readonly Entry[];
  readonly acts: Act[];
  /** The calls that the life would have gone on to make. */
  readonly unmade: readonly Call[];
  readonly attempts: Map<Operation, Attempt>;
  readonly loss: { readonly before: Disk; readonly after: Disk } | undefined;
  /** The write inside which the life was killed. It is the last of `acts`. */
  readonly tear: Tear | undefined;
}

export interface Scene {
  readonly violation: Violation;
  readonly lives: readonly SceneLife[];
  /** Every call since the setup, in order. */
  readonly acts: readonly Act[];
  /** The calls whose change of a name, or truncation, a power loss took back. */
  readonly undone: readonly Act[];
  readonly lostChanges: readonly Change[];
  /** The files that a power loss left with other contents. */
  readonly damaged: ReadonlySet<number | undefined>;
}

export function sceneOf(violation: Violation, records: readonly LifeRecord[]): Scene {
  const peel = withoutWrappers(records.flatMap(({ journal }) => journal));
  const lives = records.map((record) =>
    sceneLifeOf(record, violation, record === records.at(-1), peel),
  );
  const acts = lives.flatMap((life) => (life.record.plan.stage === 'setup' ? [] : life.acts));
  const lost: Change[] = [];
  const damaged = new Set<number>();

  for (const { record, loss } of lives) {
    const crash = record.plan.stop?.crash;
    if (!loss || crash?.fault !== 'power-loss') continue;
    lost.push(...lostChanges(loss.before, answering(crash.lost)));
    for (const { ino, inode } of walk(loss.after.tree)) {
      if (inode.kind !== 'file') continue;
      const { content } = fileAt(loss.before.tree, ino);
      if (String(content.hash) !== String(inode.content.hash)) damaged.add(ino);
    }
  }
  const undone = acts.filter(({ call }) =>
    lost.some(({ step }) => call.before.step < step && step <= call.after.step),
  );
  return { violation, lives, acts, undone, lostChanges: lost, damaged };
}

function sceneLifeOf(
  record: LifeRecord,
  violation: Violation,
  isLast: boolean,
  peel: (trace: Trace) => Trace,
): SceneLife {
  const { journal, checks, plan } = record;
  const crash = plan.stop?.crash;
  const failed = checks.find((check) => check.mismatch && check.invariant === violation.invariant);
  const point = (isLast ? failed?.point : crash?.point) ?? journal.length;
  const before = momentAt(record, point).disk;
  const life: SceneLife = {
    record,
    entries: journal.slice(0, point),
    acts: [],
    unmade: journal
      .slice(point)
      .flatMap(({ event }) => (event.kind === 'call' ? [event.call] : [])),
    attempts: new Map(),
    loss:
      crash?.fault === 'power-loss'
        ? { before, after: powerLoss(before, answering(crash.lost)) }
        : undefined,
    tear: tearBy(record, crash),
  };

  const { acts, attempts } = life;
  // Some calls of a stream have no line of the subject on their stack, so all go by the line that made it.
  const streams = new Map<number | undefined, Trace | undefined>();
  let announced = 0;
  for (const [i, { event }] of life.entries.entries()) {
    if (event.kind === 'invoke') {
      const others = [...attempts.values()].filter(({ outcome }) => outcome === 'in flight');
      for (const other of others) other.overlapped = true;
      attempts.set(event.operation, { outcome: 'in flight', overlapped: others.length > 0 });
    } else if (event.kind === 'call') {
      const during = [...attempts.values()].filter(({ outcome }) => outcome === 'in flight');
      const { call, trace } = event;
      if (call.name === 'open' && !call.error)
        streams.set(call.ino, isStream(trace) ? trace && peel(trace) : undefined);
      acts.push({
        call,
        trace: streams.get(call.ino) ?? (trace && peel(trace)),
        point: i + 1,
        life,
        during,
        succeeded: false,
        acknowledged: false,
      });
    } else if (event.kind === 'return') {
      const attempt = attempts.get(event.operation);
      assert(attempt, 'An operation is invoked before it returns.');
      attempt.outcome = event.failure === undefined ? 'acknowledged' : 'failed';
      attempt.failure = event.failure;
      for (const act of acts) {
        if (event.failure !== undefined || !act.during.includes(attempt)) continue;
        act.succeeded = true;
        act.acknowledged ||= !event.operation.quiet;
      }
    } else if (event.kind === 'announce') {
      for (const act of acts.slice(announced)) act.succeeded = act.acknowledged = true;
      announced = acts.length;
    }
  }
  return life;
}

/** Whether a power loss took back some of the bytes that a call wrote. */
export function isTorn({ call, life }: Act, { lives, damaged }: Scene): boolean {
  const { name, ino, offset = 0, written = 0 } = call;
  const loss = lives.slice(lives.indexOf(life)).find((later) => later.loss)?.loss;
  if (name !== 'write' || ino === undefined || !loss || !damaged.has(ino)) return false;
  const history = loss.before.unsynced.get(ino);
  if (!history || !unsyncedSteps(history).has(call.after.step)) return false;
  const [was, is] = [loss.before, loss.after].map(({ tree }) => {
    const bytes = Buffer.alloc(written);
    return bytes.subarray(0, fileAt(tree, ino).content.read(bytes, offset));
  });
  return !was!.equals(is!);
}

/** Each write of a long life is looked up in the same history. */
const stepsByHistory = new WeakMap<FileHistory, Set<number>>();

/** The steps of the writes that a power loss could take back. */
function unsyncedSteps(history: FileHistory): Set<number> {
  let steps = stepsByHistory.get(history);
  if (!steps) {
    const versions = history.flatMap(({ sectors }) => [...sectors.values()].flatMap(oldestFirst));
    steps = new Set(versions.flatMap(({ step, older }) => (older ? [step] : [])));
    stepsByHistory.set(history, steps);
  }
  return steps;
}

/** Whether a call gave a file another size, which no sync made safe before a power loss damaged the file. */
function isResizeLost({ call, life }: Act, { lives, damaged }: Scene): boolean {
  const isResize = call.name === 'ftruncate' || (call.name === 'open' && call.growth === 0);
  if (!isResize || !changesDisk(call) || !damaged.has(call.ino)) return false;
  const loss = lives.slice(lives.indexOf(life)).find((later) => later.loss)?.loss;
  const epochs = loss?.before.unsynced.get(call.ino!) ?? [];
  const isWritten = life.acts.some(
    (act) =>
      act.call.ino === call.ino &&
      act.call.name === 'write' &&
      act.call.after.step > call.after.step,
  );
  return epochs.length > 1 && !isWritten;
}

/** The calls that a power loss took back, in whole or in part. */
export function lostActs(scene: Scene): Act[] {
  return scene.acts.filter(
    (act) => scene.undone.includes(act) || isTorn(act, scene) || isResizeLost(act, scene),
  );
}

export function isStream(trace: Trace | undefined): boolean {
  return trace?.api === 'createWriteStream';
}

export function isKilledInside({ call, life }: Act): boolean {
  return life.tear?.call === call;
}

export function changesDisk(call: Call): boolean {
  return call.after.step > call.before.step;
}

/** A call on a descriptor has the path that was opened, but the file may have been renamed since. */
export function presentPath({ name, ino, flags, path, before }: Call): string {
  if (name === 'open' || flags === undefined) return path;
  const paths = walk(before.tree).flatMap((entry) => (entry.ino === ino ? `/${entry.path}` : []));
  return paths.includes(path) ? path : (paths[0] ?? path);
}
