/** Reads saved results, and merges the shards of a campaign. */
import { InconclusiveError } from '../base/inconclusive.js';
import {
  type FileCoverage,
  type Problem,
  type Results,
  resultsSchema,
  type SyncResult,
} from '../results/results.js';
import { readSaved, type SavedKind } from '../base/saved-json.js';
import { groupBy } from '../base/group-by.js';
import { assemble } from './summarize.js';
import { commonTo } from '../base/common-to.js';

const RESULTS_FILE: SavedKind = {
  name: 'results file',
  format: 1,
  maxBytes: 64 * 1024 * 1024,
  cure: 'Name the results.json that powercut wrote into its --out directory.',
};

export function mergeResultFiles(files: readonly string[]): Results {
  const parts = files.map((file) => migrateGap(readSaved(file, RESULTS_FILE, resultsSchema)));
  const first = parts[0]!;
  const holders = new Map<number, string>();
  for (const [i, { campaign, shards }] of parts.entries()) {
    if (campaign !== first.campaign || shards.count !== first.shards.count) {
      throw new InconclusiveError(
        `${files[0]} and ${files[i]} are from different campaigns.`,
        'Shards need the same release, subjects, --seed, --faults, --disk, --runs, --time and number of shards.',
      );
    }
    for (const shard of shards.held) {
      if (holders.has(shard))
        throw new InconclusiveError(
          `Shard ${shard}/${shards.count} is in both ${holders.get(shard)} and ${files[i]}.`,
          'Give each shard once.',
        );
      holders.set(shard, files[i]!);
    }
  }

  const { count } = first.shards;
  const shards = { count, held: [...holders.keys()].toSorted((a, b) => a - b) };
  const gap = gapIn(shards);
  // A gap in an earlier merge may have been filled since.
  const flawed = parts.filter(({ problem }) => problem && !problem.missingShards);
  const ordered = parts.toSorted(
    (a, b) => b.subjects.length - a.subjects.length || a.shards.held[0]! - b.shards.held[0]!,
  );
  const violations = groupBy(
    ordered.flatMap((part) => part.violations),
    (one) => `${one.subject} ${one.invariant} ${one.faults.join()} ${one.story.cause}`,
  );
  return assemble(
    first,
    ordered.flatMap(({ subjects }) => subjects),
    violations.map(([one]) => one!),
    {
      campaign: first.campaign,
      replayOf: first.replayOf,
      faultsNotApplicable: first.faultsNotApplicable,
      leftOut: first.leftOut,
      shards,
      partial: gap !== undefined || flawed.some(({ partial }) => partial),
      problem: flawed[0]?.problem ?? gap,
      unreached: commonTo(parts.map(({ unreached }) => unreached)),
      coverage: mergeLists(
        parts.map(({ coverage }) => coverage),
        ({ file }) => file,
        missedByAll,
      ),
      syncs: mergeLists<SyncResult>(
        parts.map(({ syncs }) => syncs),
        ({ place }) => place,
        (a, b) => (a.neededFor ? a : b),
      ),
    },
  );
}

function gapIn({ count, held }: Results['shards']): Problem | undefined {
  const all = Array.from({ length: count }, (_, i) => i + 1);
  const missingShards = all.filter((shard) => !held.includes(shard));
  if (missingShards.length === 0) return undefined;
  return {
    reason: `These results lack shard ${missingShards.map((shard) => `${shard}/${count}`).join(', ')}.`,
    cure: 'Run what is missing, and merge again.',
    missingShards,
  };
}

/**
 * Merges that were saved before `missingShards` existed tell of a gap only in these words. Their
 * other fields cannot tell a gap from a shard that was interrupted.
 */
function migrateGap(saved: Results): Results {
  const isGap = saved.problem?.reason.startsWith('These results lack shard ');
  return isGap ? { ...saved, problem: gapIn(saved.shards) } : saved;
}

function mergeLists<T>(
  lists: readonly (readonly T[] | undefined)[],
  keyOf: (item: T) => string,
  merge: (a: T, b: T) => T,
): T[] | undefined {
  if (lists.every((list) => !list)) return undefined;
  return groupBy(
    lists.flatMap((list) => list ?? []),
    keyOf,
  ).map((same) => same.reduce(merge));
}

function missedByAll(a: FileCoverage, b: FileCoverage): FileCoverage {
  const overlaps = a.missed.flatMap(([from, to]) =>
    b.missed.map(([start, end]) => [Math.max(from, start), Math.min(to, end)] as const),
  );
  const isShort = ({ missed, partly }: FileCoverage, line: number): boolean =>
    partly.includes(line) || missed.some(([from, to]) => from <= line && line <= to);
  const partly = [...new Set([...a.partly, ...b.partly])].filter(
    (line) => isShort(a, line) && isShort(b, line),
  );
  return {
    ...a,
    missed: overlaps.filter(([from, to]) => from <= to),
    partly: partly.toSorted((x, y) => x - y),
  };
}
