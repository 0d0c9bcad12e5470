/**
 * The oracle for a key-value store: every value that each key has been given, and what became of it.
 * It shares nothing with any store. Models are immutable, so each crash point keeps its own.
 *
 * A write that was in flight at a crash, or that threw, is never acknowledged. Its outcome stays
 * unknown: it may show at any later time, or never, even once it has been read. Values are unique,
 * so no put can lean on such a write. A delete can: if the key already reads as gone, a store has
 * nothing to write, and that delete is only as durable as the one that it found.
 */
import { nameOf } from './values.js';

export interface Version {
  /** `undefined` for a key that is not there. */
  readonly value: unknown;
  /** The operation that wrote it. The writes of a batch have the same. */
  readonly write: number;
  /** The writes of this key that had been acknowledged when this one began. */
  readonly follows: readonly number[];
  readonly acknowledged: boolean;
  /** `replaced` by a later write that was acknowledged, or `buried` by one that has settled. */
  readonly status: 'possible' | 'replaced' | 'buried';
}

export interface Model {
  readonly keys: ReadonlyMap<string, readonly Version[]>;
  /** How many values have been written. It numbers both values and operations. */
  readonly serial: number;
  readonly hasBatches: boolean;
  /** The keys that last read as gone only because of a delete of unknown outcome. */
  readonly doubtfullyGone: readonly string[];
  /** Each generation that was seen, and the state that it named. */
  readonly generations: ReadonlyMap<string, string>;
}

/** Keys and their values, as written or as read. */
export type Values = ReadonlyMap<string, unknown>;

export const EMPTY_MODEL: Model = {
  keys: new Map(),
  serial: 0,
  hasBatches: false,
  doubtfullyGone: [],
  generations: new Map(),
};

const NEVER_WRITTEN: readonly Version[] = [{ ...doubtful(undefined, 0), acknowledged: true }];
/** The `write` of a value that the store gave wrongly. */
const EXCUSED = -1;

export function versionsOf(model: Model, key: string): readonly Version[] {
  return model.keys.get(key) ?? NEVER_WRITTEN;
}

export function possibleValues(model: Model, key: string): unknown[] {
  const possible = versionsOf(model, key).filter(({ status }) => status === 'possible');
  return [...new Set(possible.map(({ value }) => value))];
}

/** The new write's number is the `serial` of the result. */
export function begin(model: Model, writes: Values): Model {
  const write = model.serial + writes.size;
  const doubtfullyGone = model.doubtfullyGone.filter((key) => writes.get(key) === undefined);
  const begun = update(model, writes.keys(), (versions, key) => {
    const follows = doubtfullyGone.includes(key)
      ? []
      : versions.filter((v) => v.acknowledged).map((v) => v.write);
    return [...versions, doubtful(writes.get(key), write, follows)];
  });
  const hasBatches = model.hasBatches || writes.size > 1;
  return { ...begun, serial: write, doubtfullyGone, hasBatches };
}

export function acknowledge(model: Model, write: number, keys: Iterable<string>): Model {
  return update(model, keys, (versions) => {
    const { follows } = versions.find((version) => version.write === write)!;
    return versions.map((version) => {
      if (version.write === write) return { ...version, acknowledged: true };
      return follows.includes(version.write) ? replaced(version) : version;
    });
  });
}

/** All that is on disk now has settled there. */
export function settle(model: Model): Model {
  return update(model, model.keys.keys(), (versions) =>
    versions.map((v) => (v.status === 'replaced' ? { ...v, status: 'buried' } : v)),
  );
}

/**
 * Takes in what a key was found to hold while nothing was in flight. Among acknowledged writes that
 * overlapped, that shows which came last. A wrong answer is reported once, and allowed from then on.
 */
export function learn(before: Model, key: string, value: unknown): Model {
  const possible = versionsOf(before, key).filter(({ status }) => status === 'possible');
  const seen = possible.filter((version) => version.value === value);
  const isDoubtful = value === undefined && seen.some((v) => v.write > 0 && !v.acknowledged);
  const others = before.doubtfullyGone.filter((other) => other !== key);
  const isKnown = isDoubtful === before.doubtfullyGone.includes(key);
  const doubtfullyGone = isDoubtful ? [...others, key] : others;
  const model = isKnown ? before : { ...before, doubtfullyGone };
  if (seen.length === 0) return update(model, [key], (all) => [...all, doubtful(value, EXCUSED)]);
  const losers = possible.filter((version) => version.acknowledged && version.value !== value);
  if (losers.length === 0 || !seen.every(({ acknowledged }) => acknowledged)) return model;
  return update(model, [key], (all) => all.map((v) => (losers.includes(v) ? replaced(v) : v)));
}

export function expectation(model: Model): string {
  const spell = ({ write, status, value }: Version): string =>
    `${write}${status[0]}${write > 0 ? nameOf(value) : ''}`;
  const keys = [...model.keys].map(([key, versions]) => `${key}=${versions.map(spell).join()}`);
  return [...keys.toSorted(), ...model.generations].join(';');
}

function replaced(version: Version): Version {
  return version.status === 'possible' ? { ...version, status: 'replaced' } : version;
}

/** A version that no write has replaced, and that was not acknowledged. */
function doubtful(value: unknown, write: number, follows: readonly number[] = []): Version {
  return { value, write, follows, acknowledged: false, status: 'possible' };
}

function update(
  model: Model,
  keys: Iterable<string>,
  change: (versions: readonly Version[], key: string) => readonly Version[],
): Model {
  const next = new Map(model.keys);
  for (const key of keys) next.set(key, change(versionsOf(model, key), key));
  return { ...model, keys: next };
}
