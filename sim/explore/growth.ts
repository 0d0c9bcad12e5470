/**
 * Finds the length of a long workload. It is recorded with no fault, longer each time, until nothing
 * new has happened for a good while, or until a longer one would cost too much.
 */
import { count } from '../base/describe.js';
import { InconclusiveError } from '../base/inconclusive.js';
import type { LifeRecord } from '../record/journal.js';
import { type LongWorkload, MAX_OPERATIONS } from '../record/long-workload.js';
import type { Case } from '../record/simulation.js';
import { type Baseline, recordBaseline } from './baseline.js';
import { costOf } from './cost.js';
import { likenessOf, type Stretch } from './likeness.js';
import type { Slice } from './slice.js';

const FIRST_SIZE = 12;
/** Each recording is so many times as long as the one before. The last may be up to twice that, or much less. */
const GROWTH = 8;
const LEAST_GROWTH = 1.5;
/** Nothing new is expected once the workload is this long, and so many times as long as the last news took. */
const QUIET_SIZE = 12_000;
const QUIET_FACTOR = 4;
/** Up to this length, a new call site counts as news too. Finding the sites doubles the cost of a recording. */
const MOST_TRACED = 1000;
/** The short workloads have seen what the first few writes do. */
const FAMILIAR_WRITES = 6;
/** The most that a length which the user chose may cost. Its journal then takes about 2 GB. */
const MOST_STEPS = 4_000_000;

export interface Grown extends Baseline {
  readonly run: Case<LongWorkload>;
  /** The stretches in which the subject did what it had not done before. */
  readonly news: readonly Stretch[];
}

interface Round {
  readonly size: number;
  readonly steps: number;
}

/** `steps` is what the last recording may cost, unless the workload comes with a length. */
export async function grow(given: Case<LongWorkload>, steps: number, slice: Slice): Promise<Grown> {
  const { operations: wanted } = given.workload;
  let before: Round | undefined;
  // Each recording begins as the one before did, so the news of all of them add up.
  const news = new Map<number, Stretch>();
  for (let size = Math.min(FIRST_SIZE, wanted ?? Infinity); ;) {
    const startMs = performance.now();
    const run = { ...given, workload: { ...given.workload, operations: size } };
    const baseline = await recordBaseline(run, { sites: size <= MOST_TRACED });
    const { work } = baseline;
    for (const one of work ? newsIn(work) : []) news.set(one.writes, news.get(one.writes) ?? one);
    const grown = { ...baseline, run, news: [...news.values()] };
    if (!work) return grown;

    const round = { size, steps: costOf(run, work) };
    const power = powerOf(before, round);
    const sizeAt = (times: number): number => Math.floor(size * times ** (1 / power));
    const affordable = sizeAt((wanted === undefined ? steps : MOST_STEPS) / round.steps);
    const quiet = Math.max(QUIET_SIZE, ...grown.news.map(({ writes }) => QUIET_FACTOR * writes));
    const inTime = sizeAt(Math.max(0, slice.msLeft) / (performance.now() - startMs));
    const goal = wanted ?? Math.min(quiet, affordable, MAX_OPERATIONS);
    let next = goal <= 2 * GROWTH * size ? goal : GROWTH * size;
    if (wanted === undefined) {
      if (next < LEAST_GROWTH * size) return grown;
      if (inTime < next) slice.noteCut();
      next = Math.min(next, inTime);
      if (next < LEAST_GROWTH * size) return grown;
    } else if (size === wanted) {
      return grown;
    } else if (affordable < next) {
      throw tooLong(wanted, affordable);
    }
    [before, size] = [round, next];
  }
}

/** The cost grows with this power of the length: 1 for a log, and 2 for a store that rereads or rewrites all its data. */
function powerOf(before: Round | undefined, { size, steps }: Round): number {
  return before ? Math.max(1, Math.log(steps / before.steps) / Math.log(size / before.size)) : 1;
}

function newsIn(work: LifeRecord): Stretch[] {
  const patterns = new Set<number>();
  return likenessOf(work)
    .stretches.filter(({ pattern }) => patterns.size < patterns.add(pattern).size)
    .filter(({ writes, isWrite }) => isWrite && writes >= FAMILIAR_WRITES);
}

function tooLong(wanted: number, affordable: number): InconclusiveError {
  return new InconclusiveError(
    `The subject does so much for each write that ${count(wanted, 'operation')} would not fit in memory.`,
    `Ask for about ${count(Number(affordable.toPrecision(1)), 'operation')}, or for fewer keys.`,
  );
}
