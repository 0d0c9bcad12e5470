/** Reads saved results, and merges the shards of a campaign. */
import { z } from 'zod';
import { ALL_FAULTS } from '../../fs-fault/faults/faults.js';
import { DISK_MODELS } from '../../fs-fault/disk/name-changes.js';
import { InconclusiveError } from '../base/inconclusive.js';
import type { FileCoverage, Results, SyncResult } from '../results/results.js';
import { readSaved, type SavedKind } from '../base/saved-json.js';
import { assemble, groupBy } from './summarize.js';

const RESULTS_FILE: SavedKind = {
  name: 'results file',
  format: 1,
  maxBytes: 64 * 1024 * 1024,
  cure: 'Name the results.json that powercut wrote into its --out directory.',
};

const natural = z.int().min(0);
const text = z.string();
const maybeText = text.optional();
const faults = z.array(z.enum(ALL_FAULTS));
const disk = z.enum(DISK_MODELS);
const digest = text.regex(/^[0-9a-f]{16}$/);
const counts = z.object({
  checks: natural,
  mattered: natural,
  violations: natural,
  waived: natural,
});
const probes = z.array(z.object({ id: text, description: text, reached: natural }));
const invariants = z.array(
  counts.extend({
    id: text,
    statement: text,
    source: maybeText,
    situation: maybeText,
    fault: z.enum(ALL_FAULTS).optional(),
    reason: maybeText,
    status: z.enum(['held', 'violated', 'waived', 'not-reached', 'not-applicable']),
    byFault: z.partialRecord(z.enum(['none', ...ALL_FAULTS, 'combined']), counts),
  }),
);
const story = z.object({
  invariant: text,
  statement: text,
  faults,
  timeline: z.array(
    z.object({
      kind: z.enum(['settled', 'operation', 'call', 'fault']),
      text,
      site: maybeText,
      note: maybeText,
      fate: z.enum(['kept', 'lost', 'torn']).optional(),
    }),
  ),
  files: z.array(
    z.object({
      path: text,
      before: maybeText,
      after: maybeText,
      fate: z.enum(['kept', 'lost', 'torn']),
    }),
  ),
  expected: text,
  found: text,
  disks: z.array(disk),
  differsOnExt4: z.boolean().optional(),
  cause: text,
  fix: maybeText,
  caller: maybeText,
});
const subject = z.object({
  name: text,
  digest,
  runs: natural,
  crashStates: natural,
  crashPoints: z.object({ enumerated: natural, sampled: natural }),
  repeats: natural,
  restart: z.enum(['reload', 'rename', 'plain']),
  timedOut: z.boolean(),
  immunity: z.object({ faults, of: text }).optional(),
  notOffered: z.array(text),
  invariants,
  probes,
  novelty: z.array(z.tuple([natural, natural])).max(10_000),
});

const results: z.ZodType<Results> = z.object({
  format: z.literal(1),
  verdict: z.enum(['held', 'violated', 'inconclusive']),
  seed: natural,
  disk,
  faults,
  faultsNotApplicable: faults,
  digest,
  runs: natural,
  crashStates: natural,
  invariants,
  probes,
  violations: z.array(
    z.object({
      invariant: text,
      subject: text,
      faults,
      disks: z.array(disk),
      seed: natural,
      file: text,
      story,
    }),
  ),
  subjects: z.array(subject),
  campaign: text,
  shards: z.object({ count: natural.min(1).max(10_000), held: z.array(natural) }),
  partial: z.boolean(),
  replayOf: maybeText,
  coverage: z
    .array(
      z.object({
        file: text,
        lines: natural,
        missed: z.array(z.tuple([natural, natural])),
        partly: z.array(natural),
      }),
    )
    .optional(),
  syncs: z
    .array(
      z.object({
        place: text,
        neededFor: z.object({ subject: text, invariant: text, faults }).optional(),
      }),
    )
    .optional(),
  problem: z.object({ reason: text, cure: text }).optional(),
});

const MISSING = 'These results lack';

export function mergeResultFiles(files: readonly string[]): Results {
  const parts = files.map((file) => readSaved(file, RESULTS_FILE, results));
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
  const missing = Array.from({ length: count }, (_, i) => i + 1).filter(
    (shard) => !holders.has(shard),
  );
  const gap = {
    reason: `${MISSING} shard ${missing.map((shard) => `${shard}/${count}`).join(', ')}.`,
    cure: 'Run what is missing, and merge again.',
  };
  // A gap in an earlier merge may have been filled since.
  const flawed = parts.filter(({ problem }) => problem && !problem.reason.startsWith(MISSING));
  const ordered = parts.toSorted(
    (a, b) => b.subjects.length - a.subjects.length || a.shards.held[0]! - b.shards.held[0]!,
  );
  const violations = groupBy(
    ordered.flatMap((part) => part.violations),
    (one) => `${one.subject} ${one.invariant} ${one.faults.join()}`,
  );
  return assemble(
    first,
    ordered.flatMap(({ subjects }) => subjects),
    violations.map(([one]) => one!),
    {
      campaign: first.campaign,
      replayOf: first.replayOf,
      faultsNotApplicable: first.faultsNotApplicable,
      shards: { count, held: [...holders.keys()].toSorted((a, b) => a - b) },
      partial: missing.length > 0 || flawed.some(({ partial }) => partial),
      problem: flawed[0]?.problem ?? (missing.length > 0 ? gap : undefined),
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
