import assert from 'node:assert';

/** The values that a size or a sector has had since it was last on disk. Later lists share earlier ones. */
export interface Version<T> {
  /** The step of the disk that made this version. */
  readonly step: number;
  readonly value: T;
  /** A failed fsync marked this version clean. It may be on disk, but no later sync will write it. */
  readonly abandoned: boolean;
  /** The version that has no older one is on disk. */
  readonly older: Version<T> | undefined;
}

export function version<T>(step: number, value: T, older?: Version<T>): Version<T> {
  return { step, value, abandoned: false, older };
}

export function oldestFirst<T>(newest: Version<T>): Version<T>[] {
  const all = [newest];
  for (let next = newest.older; next; next = next.older) all.push(next);
  return all.reverse();
}

/** The same list, with each version changed. */
export function mapVersions<T>(
  newest: Version<T>,
  change: (one: Version<T>) => Version<T>,
): Version<T> {
  return linked(oldestFirst(newest).map(change));
}

/** What is left once all up to `step` is on disk, but for what was abandoned. */
export function flushed<T>(newest: Version<T>, step: number): Version<T> {
  const all = oldestFirst(newest);
  const onDisk = all.findLastIndex((one, i) => i === 0 || (one.step <= step && !one.abandoned));
  return linked(all.slice(onDisk));
}

function linked<T>(all: readonly Version<T>[]): Version<T> {
  let older: Version<T> | undefined;
  for (const { step, value, abandoned } of all) older = { step, value, abandoned, older };
  assert(older, 'A list of versions always keeps the one that is on disk.');
  return older;
}
