/**
 * The oracle for a key-value store: every value that each key has been given, and what became of it.
 * It shares nothing with any store. Models are immutable, so each crash point keeps its own.
 *
 * A write that was in flight at a crash, or that threw, is never acknowledged. Its outcome stays
 * unknown: it may show at any later time, or never, even once it has been read. Values are unique,
 * so no put can lean on such a write. A delete can: if the key already reads as gone, a store has
 * nothing to write, and that delete is only as durable as the one that it found.
 */
import { List, PersistentMap } from '../../../fs-fault/disk/persistent.js';
import { Hasher } from '../../../fs-fault/disk/hasher.js';
import { nameOf } from './values.js';

export interface Version {
  /** `undefined` for a key that is not there. */
  readonly value: unknown;
  /** The operation that wrote it. The writes of a batch have the same. */
  readonly write: number;
  /** The writes of this key that had been acknowledged when this one began. */
  readonly follows: readonly number[];
  /** For a write of several keys, all of them. */
  readonly batch?: readonly string[] | undefined;
  readonly acknowledged: boolean;
  /** `replaced` by a later write that was acknowledged, or `buried` by one that has settled. */
  readonly status: 'possible' | 'replaced' | 'buried';
}

export interface Model {
  /** For each key, the versions that it may hold and the last few that it may not, oldest first. */
  readonly keys: PersistentMap<string, readonly Version[]>;
  /** The versions before those. Only a wrong answer is looked up here, so a write costs the same however many came before. */
  readonly past: PersistentMap<string, List<Version>>;
  /** How many values have been written. It numbers both values and operations. */
  readonly serial: number;
  readonly hasBatches: boolean;
  readonly hasSettledData: boolean;
  /** The keys that last read as gone only because of a delete of unknown outcome. */
  readonly doubtfullyGone: readonly string[];
  /** Each generation that was seen, and the state that it named. */
  readonly generations: ReadonlyMap<string, string>;
}

/** Keys and their values, as written or as read. */
export type Values = ReadonlyMap<string, unknown>;

export const EMPTY_MODEL: Model = {
  keys: PersistentMap(),
  past: PersistentMap(),
  serial: 0,
  hasBatches: false,
  hasSettledData: false,
  doubtfullyGone: [],
  generations: new Map(),
};

const NEVER_WRITTEN: readonly Version[] = [revised(doubtful(undefined, 0), true, 'possible')];
/** The `write` of a value that the store gave wrongly. */
const EXCUSED = -1;
/** A key with twice so many versions keeps the last so many at hand. */
const RECENT = 8;
/** Up to so many writes, an expectation is spelled out. Saved transcripts are filed under that text. */
const MOST_SPELLED = 256;

export function versionsOf(model: Model, key: string): readonly Version[] {
  return model.keys.get(key) ?? NEVER_WRITTEN;
}

/** Every version that a key has had. */
export function historyOf(model: Model, key: string): readonly Version[] {
  const past = model.past.get(key);
  return past ? [...past, ...versionsOf(model, key)] : versionsOf(model, key);
}

export function possibleValues(model: Model, key: string): unknown[] {
  const possible = versionsOf(model, key).filter(({ status }) => status === 'possible');
  return [...new Set(possible.map(({ value }) => value))];
}

/** The new write's number is the `serial` of the result. */
export function begin(model: Model, writes: Values): Model {
  const write = model.serial + writes.size;
  const doubtfullyGone = model.doubtfullyGone.filter((key) => writes.get(key) === undefined);
  const batch = writes.size > 1 ? [...writes.keys()] : undefined;
  const begun = update(tidied(model, writes.keys()), writes.keys(), (versions, key) => {
    const follows = doubtfullyGone.includes(key)
      ? []
      : versions.filter((v) => v.acknowledged).map((v) => v.write);
    return [...versions, doubtful(writes.get(key), write, follows, batch)];
  });
  const hasBatches = model.hasBatches || writes.size > 1;
  return changed(begun, { serial: write, doubtfullyGone, hasBatches });
}

/** Moves old versions of these keys into the past. */
function tidied(model: Model, written: Iterable<string>): Model {
  let { keys, past } = model;
  for (const key of written) {
    const versions = versionsOf(model, key);
    if (versions.length < 2 * RECENT) continue;
    const old = versions.slice(0, -RECENT).filter(({ status }) => status !== 'possible');
    keys = keys.set(
      key,
      versions.filter((version) => !old.includes(version)),
    );
    past = past.set(key, (past.get(key) ?? List<Version>()).concat(old));
  }
  return keys === model.keys ? model : changed(model, { keys, past });
}

export function acknowledge(model: Model, write: number, keys: Iterable<string>): Model {
  return update(model, keys, (versions) => {
    const { follows } = versions.find((version) => version.write === write)!;
    return versions.map((version) => {
      if (version.write === write) return revised(version, true, version.status);
      return follows.includes(version.write) ? replaced(version) : version;
    });
  });
}

/** All that is on disk now has settled there. */
export function settle(model: Model): Model {
  const bury = (v: Version): Version =>
    v.status === 'replaced' ? revised(v, v.acknowledged, 'buried') : v;
  const keys = model.keys.map((versions) => versions.map(bury));
  const hasSettledData = keys.some((versions) => versions.some((v) => v.status === 'buried'));
  return changed(model, {
    keys,
    past: model.past.map((versions) => versions.map(bury)),
    hasSettledData,
  });
}

/**
 * Takes in what a key was found to hold while nothing was in flight. Among acknowledged writes that
 * overlapped, that shows which came last. A wrong answer is reported once, and allowed from then on.
 */
export function learn(before: Model, key: string, value: unknown): Model {
  if (before.doubtfullyGone.length === 0 && isCertain(versionsOf(before, key), value))
    return before;
  const possible = versionsOf(before, key).filter(({ status }) => status === 'possible');
  const seen = possible.filter((version) => version.value === value);
  const model = noteDoubt(before, key, value);
  if (seen.length === 0) return update(model, [key], (all) => [...all, doubtful(value, EXCUSED)]);
  const losers = possible.filter((version) => version.acknowledged && version.value !== value);
  if (losers.length === 0 || !seen.every(({ acknowledged }) => acknowledged)) return model;
  return update(model, [key], (all) => all.map((v) => (losers.includes(v) ? replaced(v) : v)));
}

/** Whether `value` is the only one that the key may hold. That is so for nearly every key of a large store. */
function isCertain(versions: readonly Version[], value: unknown): boolean {
  return versions.every((v) => v.status !== 'possible' || (v.acknowledged && v.value === value));
}

/** Notes whether a key reads as gone only because of a delete of unknown outcome. */
export function noteDoubt(model: Model, key: string, value: unknown): Model {
  const isUnknownDelete = (version: Version): boolean =>
    version.status === 'possible' &&
    version.value === undefined &&
    version.write > 0 &&
    !version.acknowledged;
  const isDoubtful = value === undefined && versionsOf(model, key).some(isUnknownDelete);
  if (isDoubtful === model.doubtfullyGone.includes(key)) return model;
  const others = model.doubtfullyGone.filter((other) => other !== key);
  return changed(model, { doubtfullyGone: isDoubtful ? [...others, key] : others });
}

export function expectation(model: Model): string {
  const keys =
    model.serial <= MOST_SPELLED
      ? [...model.keys.keys()].map((key) => spell(key, historyOf(model, key))).toSorted()
      : [String(model.keys.reduce((sum, all, key) => sum.addHash(hashOf(key, all)), new Hasher()))];
  return [...keys, ...model.generations].join(';');
}

function spell(key: string, versions: readonly Version[]): string {
  const one = ({ write, status, value }: Version): string =>
    `${write}${status[0]}${write > 0 ? nameOf(value) : ''}`;
  return `${key}=${versions.map(one).join()}`;
}

/** The models of a long workload share nearly all their lists of versions. */
const hashes = new WeakMap<readonly Version[], Hasher>();

function hashOf(key: string, versions: readonly Version[]): Hasher {
  const hash = hashes.get(versions) ?? new Hasher().addText(spell(key, versions));
  hashes.set(versions, hash);
  return hash;
}

function replaced(version: Version): Version {
  return version.status === 'possible'
    ? revised(version, version.acknowledged, 'replaced')
    : version;
}

/** A version that no write has replaced, and that was not acknowledged. */
function doubtful(
  value: unknown,
  write: number,
  follows: readonly number[] = [],
  batch?: string[],
): Version {
  return { value, write, follows, batch, acknowledged: false, status: 'possible' };
}

function update(
  model: Model,
  keys: Iterable<string>,
  change: (versions: readonly Version[], key: string) => readonly Version[],
): Model {
  let next = model.keys;
  for (const key of keys) next = next.set(key, change(versionsOf(model, key), key));
  return changed(model, { keys: next });
}

/** These two copy field by field, which keeps each to one shape in V8. Spreading would not. */
function changed(model: Model, given: Partial<Model>): Model {
  return {
    keys: given.keys ?? model.keys,
    past: given.past ?? model.past,
    serial: given.serial ?? model.serial,
    hasBatches: given.hasBatches ?? model.hasBatches,
    hasSettledData: given.hasSettledData ?? model.hasSettledData,
    doubtfullyGone: given.doubtfullyGone ?? model.doubtfullyGone,
    generations: model.generations,
  };
}

function revised(
  { value, write, follows, batch }: Version,
  acknowledged: boolean,
  status: Version['status'],
): Version {
  return { value, write, follows, batch, acknowledged, status };
}
