/**
 * What a file has been since it was last synced, which is what a power loss may turn it back into:
 *
 * - Its size is any size that it had, or a sector boundary between two of them.
 * - Each sector, on its own, holds any version that it had.
 * - Truncations apply in order. What one cut off never mixes with what was written after it.
 */
import assert from 'node:assert';
import { PersistentMap } from './persistent.js';
import { type Content, SECTOR_BYTES, type Sector, sectorOf, sectorsIn } from './content.js';
import { flushed, mapVersions, oldestFirst, type Version, version } from './versions.js';

/** What a file has been from one truncation to the next. */
export interface Epoch {
  /** The step of the truncation that began the epoch, or 0 for a file as it was synced. */
  readonly step: number;
  /** The file's bytes, with every write of the epoch applied. */
  readonly content: Content;
  readonly sizes: Version<number>;
  /** Only the sectors that have more than one version. */
  readonly sectors: PersistentMap<number, Version<Sector>>;
}

/** The bytes of a file from `start` up to, but without, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** Oldest first, and never empty. */
export type FileHistory = readonly Epoch[];

export function syncedHistory(content: Content): FileHistory {
  return [beginEpoch(0, content, PersistentMap())];
}

function beginEpoch(step: number, content: Content, sectors: Epoch['sectors']): Epoch {
  return { step, content, sizes: version(step, content.size), sectors };
}

/** The epoch that a file was in before its last `truncations`. With 0, that is the present one. */
export function epochBefore(history: FileHistory, truncations: number): Epoch {
  const epoch = history[history.length - 1 - truncations];
  assert(epoch, 'A history has one epoch more than it has truncations.');
  return epoch;
}

export function oldestEpoch(history: FileHistory): Epoch {
  return epochBefore(history, history.length - 1);
}

function newestEpoch(history: FileHistory): Epoch {
  return epochBefore(history, 0);
}

export function isSynced(history: FileHistory): boolean {
  const { sizes, sectors } = newestEpoch(history);
  return history.length === 1 && !sizes.older && sectors.size === 0;
}

/** Whether some bytes read back that a failed fsync has given up on. */
export function hasAbandoned(history: FileHistory): boolean {
  return newestEpoch(history).sectors.some(({ abandoned }) => abandoned);
}

export function afterWrite(
  history: FileHistory,
  step: number,
  content: Content,
  start: number,
  end: number,
): FileHistory {
  const epoch = newestEpoch(history);
  const hasGrown = content.size > epoch.content.size;
  const sizes = hasGrown ? version(step, content.size, epoch.sizes) : epoch.sizes;
  const sectors = epoch.sectors.withMutations((draft) => {
    for (let index = sectorOf(start); index < sectorsIn(end); index++) {
      const older = draft.get(index) ?? version(0, epoch.content.sector(index));
      draft.set(index, version(step, content.sector(index), older));
    }
  });
  return history.with(-1, { step: epoch.step, content, sizes, sectors });
}

/** A truncation is no sync: the unsynced sectors that it leaves in the file stay unsynced. */
export function afterTruncate(history: FileHistory, step: number, content: Content): FileHistory {
  const clip = (newest: Version<Sector>, index: number): Version<Sector> =>
    mapVersions(newest, (one) => ({
      ...one,
      value: one.value.clip(content.size - index * SECTOR_BYTES),
    }));
  const left = newestEpoch(history).sectors.filter((_, index) => index < sectorsIn(content.size));
  return [...history, beginEpoch(step, content, left.map(clip))];
}

/** The history that is left once every truncation up to `step` is durable. */
export function afterCommit(history: FileHistory, step: number): FileHistory {
  return history.slice(history.findLastIndex((epoch, i) => i === 0 || epoch.step <= step));
}

/** The history that is left once all up to `step` is durable, but for what a failed fsync abandoned. */
export function afterFlush(history: FileHistory, step: number): FileHistory {
  return afterCommit(history, step).map((epoch) => ({
    step: epoch.step,
    content: epoch.content,
    sizes: flushed(epoch.sizes, step),
    sectors: epoch.sectors.map((newest) => flushed(newest, step)).filter(({ older }) => older),
  }));
}

/**
 * The sectors of `range` are durable, and so is what it takes to read them back: every truncation,
 * and a size that reaches them. The other sectors stay as unsynced as they were.
 */
export function afterRangeFlush(history: FileHistory, range: ByteRange): FileHistory {
  const { step, content, sizes, sectors } = newestEpoch(history);
  const had = oldestFirst(sizes);
  const [onDisk = sizes] = had;
  const least = Math.max(onDisk.value, Math.min(content.size, range.end));
  const larger = had.filter(({ value }) => value > least);
  return [
    {
      step,
      content,
      sizes: larger.reduce((older, one) => version(one.step, one.value, older), version(0, least)),
      sectors: sectors
        .map((newest, index) => (covers(range, index) ? flushed(newest, Infinity) : newest))
        .filter(({ older }) => older),
    },
  ];
}

function covers({ start, end }: ByteRange, sector: number): boolean {
  return sector >= sectorOf(start) && sector < sectorsIn(end);
}

/** A sync that fails gives up on the sectors that it was to write: those of `range`, or all. */
export function afterFailedSync(history: FileHistory, range?: ByteRange): FileHistory {
  const abandon = (newest: Version<Sector>, index: number): Version<Sector> =>
    range && !covers(range, index)
      ? newest
      : mapVersions(newest, (one) => ({ ...one, abandoned: true }));
  const epoch = newestEpoch(history);
  return history.with(-1, { ...epoch, sectors: epoch.sectors.map(abandon) });
}

/** The sizes that a power loss may leave: the newest, the oldest, then the rest from the top. */
export function possibleSizes(epoch: Epoch): number[] {
  const had = oldestFirst(epoch.sizes).map(({ value }) => value);
  const [oldest, newest] = [had[0]!, epoch.content.size];
  const between = had.toSorted((a, b) => b - a);
  for (let i = sectorsIn(newest) - 1; i >= sectorsIn(oldest); i--) between.push(i * SECTOR_BYTES);
  // These are two runs that are sorted already, so this takes linear time.
  const others = between
    .toSorted((a, b) => b - a)
    .filter((size, i, all) => size !== newest && size !== oldest && size !== all[i - 1]);
  return (newest === oldest ? [newest] : [newest, oldest]).concat(others);
}
