/** Follows the calls that read or change what a file holds. */
import { constants } from 'node:fs';
import type { RealCall } from '../../record/transcript.js';
import type { StoppedCall } from '../ptrace/stopped-call.js';
import { lengthOf } from '../ptrace/thread.js';
import { statsOf } from '../read-tree.js';
import type { Mappings } from './mappings.js';
import type { Mirror, Opened } from './mirror.js';
import { descriptorInfo, realPathOf, routeOf, statsBehind } from './places.js';

const { O_APPEND, O_DSYNC, O_RDWR, O_SYNC, O_WRONLY } = constants;
const RWF = { DSYNC: 2, SYNC: 4, APPEND: 0x10, NOAPPEND: 0x20 };
const FALLOC = { KEEP_SIZE: 1, PUNCH_HOLE: 2, ZERO_RANGE: 0x10 };
const BLOCK_BYTES = 512n;

type Write = Extract<RealCall, { call: 'write' }>;

/** A read changes nothing. It is in the journal so that an error can strike it. */
export function read(call: StoppedCall, mirror: Mirror): void {
  const opened = mirror.opened(call);
  if (!opened?.stats.isFile()) return;
  const given = call.long('offset', -1);
  const position = given < 0 ? descriptorInfo(call, call.int('fd')).position : given;
  const length = Math.max(
    0,
    Math.min(lengthOf(call.regions()), Number(opened.stats.size) - position),
  );
  const reading = { call: 'read', file: opened.file, position, length } as const;
  if (!mirror.strikes(call, reading)) mirror.play(reading);
}

export function write(call: StoppedCall, mirror: Mirror, mappings: Mappings, opened: Opened): void {
  const { file, route } = opened;
  const { position: own, flags } = descriptorInfo(call, call.int('fd'));
  const bytes = call.thread.read(...call.regions());
  if (bytes.length === 0 || !(flags & (O_WRONLY | O_RDWR))) return;
  mirror.catchUp();
  const given = call.long('offset', -1);
  const position = startOf(mirror, file, flags, call.int('flags'), given < 0 ? own : given);
  const writing = (length: number): Write => ({
    call: 'write',
    file,
    base64: bytes.toString('base64', 0, length),
    position,
  });

  let whole = writing(bytes.length);
  const due = mirror.foresee(whole);
  if (due?.fault === 'disk-full' && hasSpace(opened, position + bytes.length))
    whole = { ...whole, spared: true };
  const written = due && !whole.spared ? writeStruck(call, mirror, whole) : call.make();
  // Of a write that was killed, only the file knows how far it got.
  if (written === undefined) return mappings.compareOnce(file, opened.real);
  if (written <= 0) return;
  const stats = statsBehind(route);
  const sync = syncAfter(file, flags, call.int('flags'), position, written);
  // Unless an error may yet strike its sync, the thread can run to its next call meanwhile.
  if (!sync) call.resume();
  mirror.stamp(file, stats);
  if (!due || whole.spared)
    mirror.play(written === bytes.length ? whole : { ...whole, ...writing(written) });
  if (sync && !mirror.strikes(call, sync)) mirror.play(sync);
}

/** The simulated write comes first, since it decides how many bytes the real one may take. */
function writeStruck(call: StoppedCall, mirror: Mirror, writing: Write): number | undefined {
  const sizeBefore = mirror.contentOf(writing.file).size;
  const outcome = mirror.play(writing);
  const { size } = mirror.contentOf(writing.file);
  // A cure that finishes a short write can meet the error after the first part.
  const length =
    typeof outcome === 'number' ? outcome : size > sizeBefore ? size - writing.position : 0;
  if (length > 0) call.shorten(length);
  const written = length > 0 ? call.make() : 0;
  if (typeof outcome === 'string') call.fail(outcome);
  return typeof outcome === 'string' ? 0 : written;
}

/** Whether blocks were set aside for a write, as `fallocate` does. The simulated disk takes those for a hole. */
function hasSpace({ stats }: Opened, end: number): boolean {
  return end <= stats.size && stats.blocks * BLOCK_BYTES >= stats.size;
}

/** Where a write begins. On Linux, `O_APPEND` overrides a position. `rwf` are the flags of `pwritev2`. */
export function startOf(
  mirror: Mirror,
  file: number,
  flags: number,
  rwf: number,
  position: number,
): number {
  const appends = rwf & RWF.APPEND || (flags & O_APPEND && !(rwf & RWF.NOAPPEND));
  return appends ? mirror.contentOf(file).size : position;
}

/** The sync that ends a write under `O_SYNC`, `O_DSYNC` or their likes in `rwf`. It covers only that write. */
export function syncAfter(
  file: number,
  flags: number,
  rwf: number,
  start: number,
  length: number,
): RealCall | undefined {
  if (!(flags & O_DSYNC || rwf & (RWF.DSYNC | RWF.SYNC))) return undefined;
  const isFull = (flags & O_SYNC) === O_SYNC || rwf & RWF.SYNC;
  return { call: isFull ? 'fsync' : 'fdatasync', file, range: { start, end: start + length } };
}

export function truncate(call: StoppedCall, mirror: Mirror): void {
  const opened = call.has('fd') ? mirror.opened(call) : openedByPath(call, mirror);
  const size = call.long('length');
  if (!opened?.stats.isFile() || size < 0) return;
  const truncation = { call: 'ftruncate', file: opened.file, size } as const;
  const tookEffect = (): boolean => Number(statsOf(opened.real)?.size) === size;
  if (mirror.attempt(call, truncation, tookEffect) === undefined) return;
  mirror.stamp(opened.file, statsBehind(opened.route));
  mirror.play(truncation);
}

function openedByPath(call: StoppedCall, mirror: Mirror): Opened | undefined {
  const real = realPathOf(routeOf(call), true);
  const path = mirror.inside(real);
  const stats = path === undefined ? undefined : statsOf(real!);
  return stats?.isFile()
    ? { file: mirror.open(path!, stats), route: real!, real: real!, stats }
    : undefined;
}

export function allocate(call: StoppedCall, mirror: Mirror): void {
  const opened = mirror.opened(call);
  if (!opened?.stats.isFile()) return;
  const { file, route, real, stats } = opened;
  const [mode, start, size] = [call.int('mode'), call.long('offset'), Number(stats.size)];
  const end = start + call.long('length');
  mirror.catchUp();
  const result = call.make();
  const newSize = Number((result === undefined ? statsOf(real) : statsBehind(route))?.size ?? size);
  if (result !== undefined && result < 0) return;
  if (mode & ~(FALLOC.KEEP_SIZE | FALLOC.PUNCH_HOLE | FALLOC.ZERO_RANGE))
    mirror.refuseCall(call, mirror.inside(real)!, `with the mode ${mode}`);
  mirror.stamp(file, statsBehind(route));
  if (mode & ~FALLOC.KEEP_SIZE && start < size) {
    const base64 = Buffer.alloc(Math.min(end, size) - start).toString('base64');
    mirror.play({ call: 'write', file, base64, position: start, whole: true, spared: true });
  }
  if (newSize > size) mirror.play({ call: 'ftruncate', file, size: newSize, spared: true });
}
