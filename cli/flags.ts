/** From the words of the command line to the options of a campaign. */
import { availableParallelism } from 'node:os';
import { ALL_FAULTS } from '../fs-fault/faults/faults.js';
import type { CampaignOptions, Settings } from '../sim/campaign/campaign.js';
import { InconclusiveError } from '../sim/base/inconclusive.js';
import {
  checkDisk,
  checkDuration,
  checkFaults,
  checkInteger,
  checkSeed,
  checkSize,
} from '../sim/campaign/options.js';
import { randomSeed } from '../sim/record/workloads.js';

export interface Flags {
  readonly seed?: string;
  readonly runs?: string;
  readonly time?: string;
  readonly shrink?: string;
  readonly operations?: string;
  readonly keys?: string;
  readonly faults?: string;
  readonly disk?: string;
  readonly workers?: string;
  readonly shard?: string;
  readonly require?: string;
  readonly coverage?: boolean;
  readonly auditSyncs?: boolean;
  readonly out: string;
  readonly json?: boolean;
  readonly grid?: boolean;
  readonly export?: string;
}

export const DEFAULT_RUNS = 16;
/** The fewest runs that a scenario gets, where several share the default. */
const LEAST_RUNS = 4;
/** With neither `--runs` nor `--time`, these end a command within 30 seconds, however slow its subject. */
const DEFAULT_DEADLINES = { exploreMs: 26_000, foundMs: 12_000, shrinkMs: 26_000 };
/** The part of the default deadlines that is kept back for each subject that is still to come. */
const RESERVE_MS = 1000;
/** Shrinking and trying cures get as long again as `--time`, within these bounds. */
const INQUIRY_MS = { least: 5000, most: 30_000 };
const NO_DEADLINES = { exploreMs: Infinity, foundMs: Infinity, shrinkMs: Infinity };
const MAX_WORKERS = 256;
const MAX_SHARDS = 10_000;

type Budget = Pick<CampaignOptions, 'runs' | 'deadlines'>;

export function settingsOf(flags: Flags): Settings {
  return {
    seed: flags.seed === undefined ? randomSeed() : checkSeed(toNumber(flags.seed)),
    disk: checkDisk(flags.disk ?? 'posix'),
    faults: checkFaults(flags.faults === undefined ? ALL_FAULTS : toList(flags.faults)),
  };
}

export function choicesOf({
  shrink,
  operations,
  keys,
}: Flags): Pick<CampaignOptions, 'size' | 'shrinkMs'> {
  const size = { operations: operations && toNumber(operations), keys: keys && toNumber(keys) };
  return {
    size: checkSize(size, '--'),
    shrinkMs: shrink === undefined ? undefined : checkDuration('--shrink', shrink),
  };
}

/** Several subjects share the time. The result gives the budget of the one whose turn it is. */
export function budgetOf(flags: Flags, subjects: number): (turn: number) => Budget {
  const runs =
    flags.runs === undefined ? undefined : checkInteger('--runs', toNumber(flags.runs), 1);
  if (flags.time !== undefined) {
    const exploreMs = checkDuration('--time', flags.time) / subjects;
    const inquiryMs = Math.min(INQUIRY_MS.most, Math.max(INQUIRY_MS.least, exploreMs));
    const shrinkMs = flags.shrink ? Infinity : exploreMs + inquiryMs;
    return () => ({
      runs: runs ?? Infinity,
      deadlines: { exploreMs, foundMs: exploreMs, shrinkMs },
    });
  }
  if (runs !== undefined) return () => ({ runs, deadlines: NO_DEADLINES });
  return (turn) => {
    const goneMs = performance.now() + RESERVE_MS * (subjects - 1 - turn);
    const left = (limitMs: number): number => Math.max(RESERVE_MS, limitMs - goneMs);
    const { exploreMs, foundMs, shrinkMs } = DEFAULT_DEADLINES;
    const deadlines = {
      exploreMs: left(exploreMs),
      foundMs: left(foundMs),
      shrinkMs: flags.shrink ? Infinity : left(shrinkMs),
    };
    return {
      runs: Math.max(LEAST_RUNS, Math.ceil(DEFAULT_RUNS / subjects)),
      deadlines: flags.coverage || flags.operations ? NO_DEADLINES : deadlines,
    };
  };
}

/** How many processes make runs, the main one included. `--coverage` counts lines only in the main one. */
export function workersOf({ workers, coverage }: Flags): number {
  const wanted =
    workers === undefined
      ? availableParallelism()
      : checkInteger('--workers', toNumber(workers), 1, MAX_WORKERS);
  return coverage ? 1 : wanted;
}

/** Shards are numbered from 1. */
export function shardOf({ shard = '1/1', seed }: Flags): { number: number; count: number } {
  const [number = 0, count = 0] = /^(\d+)\/(\d+)$/.exec(shard)?.slice(1).map(Number) ?? [];
  if (number < 1 || number > count || count > MAX_SHARDS) {
    throw new InconclusiveError(
      `--shard cannot be '${shard}'.`,
      `Give i/n, with i from 1 to n, and n at most ${MAX_SHARDS}.`,
    );
  }
  if (count > 1 && seed === undefined)
    throw new InconclusiveError('Shards must agree on a seed.', 'Give each the same --seed N.');
  return { number, count };
}

export function toList(words: string): string[] {
  return words.split(',').map((name) => name.trim());
}

function toNumber(word: string): number | string {
  return /^\d+$/.test(word) ? Number(word) : word;
}
