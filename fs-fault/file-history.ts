/**
 * What a file has been since it was last synced, which is what a power loss may turn it back into:
 *
 * - Its size is any size that it had, or a sector boundary between two of them.
 * - Each sector, on its own, holds any version that it had.
 * - Truncations apply in order. What one cut off never mixes with what was written after it.
 */
import { List, Map as PersistentMap } from 'immutable';
import { type Content, SECTOR_BYTES, type Sector, sectorOf, sectorsIn } from './content.js';

/** Oldest first. The first is on disk, and the last is what a reader sees. */
type Versions<T> = List<Version<T>>;

interface Version<T> {
  /** The step of the disk that made it. */
  readonly step: number;
  readonly value: T;
  /** A failed fsync marked it clean. It may have reached the disk, but no sync will see to it. */
  readonly abandoned?: true;
}

/** The life of a file from one truncation to the next. */
export interface Epoch {
  readonly step: number;
  /** With every write of the epoch applied. */
  readonly content: Content;
  readonly sizes: Versions<number>;
  /** Only the sectors that have more than one version. */
  readonly sectors: PersistentMap<number, Versions<Sector>>;
}

/** Oldest first, and never empty. */
export type FileHistory = readonly Epoch[];

export function syncedHistory(content: Content): FileHistory {
  return [beginEpoch(0, content, PersistentMap())];
}

function beginEpoch(step: number, content: Content, sectors: Epoch['sectors']): Epoch {
  return { step, content, sizes: List.of({ step, value: content.size }), sectors };
}

export function isSynced(history: FileHistory): boolean {
  return history.length === 1 && history[0]!.sizes.size === 1 && history[0]!.sectors.size === 0;
}

export function afterWrite(
  history: FileHistory,
  step: number,
  content: Content,
  start: number,
  end: number,
): FileHistory {
  const epoch = history.at(-1)!;
  let { sizes, sectors } = epoch;
  if (content.size > epoch.content.size) sizes = sizes.push({ step, value: content.size });
  for (let index = sectorOf(start); index < sectorsIn(end); index++) {
    const versions = sectors.get(index) ?? List.of({ step: 0, value: epoch.content.sector(index) });
    sectors = sectors.set(index, versions.push({ step, value: content.sector(index) }));
  }
  return history.with(-1, { step: epoch.step, content, sizes, sectors });
}

/** A truncation is no sync: the unsynced sectors that it leaves in the file stay unsynced. */
export function afterTruncate(history: FileHistory, step: number, content: Content): FileHistory {
  const clip = (versions: Versions<Sector>, index: number): Versions<Sector> =>
    versions.map((version) => ({
      ...version,
      value: version.value.clip(content.size - index * SECTOR_BYTES),
    }));
  const left = history.at(-1)!.sectors.filter((_, index) => index < sectorsIn(content.size));
  return [...history, beginEpoch(step, content, left.map(clip))];
}

/** Every truncation up to `step` is durable. */
export function afterCommit(history: FileHistory, step: number): FileHistory {
  return history.slice(history.findLastIndex((epoch, i) => i === 0 || epoch.step <= step));
}

/** Everything done up to `step` is durable, but for what a failed fsync abandoned. */
export function afterFlush(history: FileHistory, step: number): FileHistory {
  const flush = <T>(versions: Versions<T>): Versions<T> =>
    versions.skip(versions.findLastIndex((v, i) => i === 0 || (v.step <= step && !v.abandoned)));
  return afterCommit(history, step).map((epoch) => {
    let sectors: Epoch['sectors'] = PersistentMap();
    epoch.sectors.forEach((versions, index) => {
      const left = flush(versions);
      if (left.size > 1) sectors = sectors.set(index, left);
    });
    return { ...epoch, sizes: flush(epoch.sizes), sectors };
  });
}

export function afterFailedSync(history: FileHistory): FileHistory {
  const abandon = (versions: Versions<Sector>): Versions<Sector> =>
    versions.map((version) => ({ ...version, abandoned: true as const }));
  const epoch = history.at(-1)!;
  return history.with(-1, { ...epoch, sectors: epoch.sectors.map(abandon) });
}

/** The sizes that a power loss may leave: the newest, the oldest, then the rest from the top. */
export function possibleSizes(epoch: Epoch): number[] {
  const oldest = epoch.sizes.first()!.value;
  const newest = epoch.content.size;
  const between = new Set(epoch.sizes.toArray().map((version) => version.value));
  for (let i = sectorsIn(oldest); i < sectorsIn(newest); i++) between.add(i * SECTOR_BYTES);
  return [...new Set([newest, oldest, ...[...between].toSorted((a, b) => b - a)])];
}
