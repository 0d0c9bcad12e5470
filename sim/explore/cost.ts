/**
 * What a life costs, in steps, which are the same on every machine. In a short workload its calls
 * say enough. In a long one the data costs more than the calls do.
 */
import type { Disk } from '../../fs-fault/disk/disk.js';
import { walk } from '../../fs-fault/disk/tree.js';
import { callsOf, type LifeRecord } from '../record/journal.js';
import { isLong } from '../record/long-workload.js';
import type { Case } from '../record/simulation.js';

const START_STEPS = 30;
const BYTES_PER_STEP = 512;
/** A byte that is only read costs this part of one that is written, which the disk must keep. */
const READING_FACTOR = 1 / 8;
/** How many times as much the same work costs in a real process. */
const NATIVE_FACTOR = 5;
const COPIED_BYTES_PER_STEP = 8192;
const MOST_COPYING_STEPS = 10 * START_STEPS;

export function costOf({ subject, workload }: Case, record: LifeRecord): number {
  const steps = START_STEPS + record.steps;
  if (!isLong(workload)) return subject.native ? steps + costOfCopying(record.start.disk) : steps;
  const { start, journal } = record;
  let weight = subject.weightOf?.(record.end.model, 'audit') ?? 0;
  for (const { event, model } of journal)
    if (event.kind === 'invoke') weight += subject.weightOf?.(model, 'operation') ?? 0;
  const data = (bytesOn(start.disk) + bytesMovedIn(record)) / BYTES_PER_STEP;
  return Math.ceil((steps + data + weight) * (subject.native ? NATIVE_FACTOR : 1));
}

/** What it costs to work out the power losses of a disk. */
export function costOfLosses({ workload }: Case, { unsynced, pending }: Disk): number {
  return isLong(workload) ? 4 * (unsynced.size + pending.size) : 0;
}

/** A real process gets a copy of its files. The cost has a ceiling, so that a large store still gets its share of states. */
function costOfCopying(disk: Disk): number {
  return Math.min(MOST_COPYING_STEPS, Math.floor(bytesOn(disk) / COPIED_BYTES_PER_STEP));
}

function bytesMovedIn(record: LifeRecord): number {
  return callsOf(record).reduce(
    (sum, { written = 0, fetched = 0 }) => sum + written + READING_FACTOR * fetched,
    0,
  );
}

function bytesOn({ tree }: Disk): number {
  return walk(tree).reduce(
    (sum, { inode }) => sum + (inode.kind === 'file' ? inode.content.size : 0),
    0,
  );
}
