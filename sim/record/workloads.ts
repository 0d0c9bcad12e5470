/**
 * From the seed of a run to its workload. A subject lists its kinds of workload, and the runs of a
 * campaign take them in turn, so that even a short campaign has each. One number must be enough to
 * repeat a run, so a seed holds its turn. Only this module knows how.
 */
import assert from 'node:assert';
import { randomInt } from 'node:crypto';
import fc from 'fast-check';
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { isLong } from './long-workload.js';
import type { Subject } from './subject.js';

/** The most kinds that a subject can list. */
export const MAX_KINDS = 16;

interface SeedParts {
  /** Which kind of workload the run gets, from 0 to below {@link MAX_KINDS}. */
  readonly turn: number;
  readonly chance: number;
}

function partsOf(seed: number): SeedParts {
  return { turn: seed % MAX_KINDS, chance: Math.floor(seed / MAX_KINDS) };
}

function seedOf({ turn, chance }: SeedParts): number {
  return chance * MAX_KINDS + (turn % MAX_KINDS);
}

/** Starts in the first half of the turns, so that a slow store meets the short workloads before a long one. */
export function randomSeed(): number {
  return seedOf({ turn: randomInt(MAX_KINDS / 2), chance: randomInt(60_000_000) });
}

/** The first run has the campaign's own seed, so any run can be repeated as a campaign of one. */
export function seedOfRun(campaignSeed: number, run: number): number {
  if (run === 0) return campaignSeed;
  const { chance } = partsOf(new Hasher().add(campaignSeed).add(run).add(0).low >>> 0);
  return seedOf({ turn: partsOf(campaignSeed).turn + run, chance });
}

/** Gives the seed of each run of a campaign. With `isLongFirst`, the long kinds of workload take the first turns. */
export function seedsOfRuns(
  subject: Subject,
  campaignSeed: number,
  { isLongFirst = false },
): (run: number) => number {
  if (!isLongFirst) return (run) => seedOfRun(campaignSeed, run);
  const rank = (run: number): number =>
    Number(!isLong(workloadOf(subject, seedOfRun(campaignSeed, run))));
  const order = [...Array(MAX_KINDS).keys()].toSorted((a, b) => rank(a) - rank(b));
  return (run) => seedOfRun(campaignSeed, order[run] ?? run);
}

/** The kind of workload that the run with this seed gets. */
export function kindOf({ workloads }: Subject, seed: number): fc.Arbitrary<unknown> {
  const kind = workloads[partsOf(seed).turn % workloads.length];
  assert(kind && workloads.length <= MAX_KINDS, `A subject lists 1 to ${MAX_KINDS} kinds.`);
  return kind;
}

export function workloadOf(subject: Subject, seed: number): unknown {
  return fc.sample(kindOf(subject, seed), sampling(seed))[0];
}

/** With these parameters, fast-check's first value is the workload of the seed. */
export function sampling(seed: number): { seed: number; numRuns: number; unbiased: boolean } {
  return { seed, numRuns: 1, unbiased: true };
}
