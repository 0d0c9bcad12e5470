/**
 * What `results.json` holds and `--json` prints. Fields may be added, but none is ever taken away.
 * The types come from the schema. Import them with `import type`, since zod is slow to load.
 */
import { z } from 'zod';
import { ALL_FAULTS } from '../../fs-fault/faults/faults.js';
import { DISK_MODELS } from '../../fs-fault/disk/name-changes.js';
import { type DataOf, documented } from '../base/saved-json.js';
import { changeSchema, storySchema } from '../explain/story/story.js';

const natural = z.int().min(0);
const pair = z.tuple([natural, natural]);
const text = z.string();
const fault = z.enum(ALL_FAULTS);
const faults = z.array(fault);
const disk = z.enum(DISK_MODELS);
const digest = text.regex(/^[0-9a-f]{16}$/);
const column = z.enum(['none', ...ALL_FAULTS, 'combined']);

const counts = documented({
  checks: natural,
  /** The checks that met the situation in which the invariant could have failed. */
  mattered: natural,
  violations: natural,
  /** Failed checks that a waiver covers. They are not among `violations`. */
  waived: natural,
});

const invariant = documented({
  ...counts.shape,
  id: text,
  statement: text,
  /** The systems whose guarantee the invariant is. */
  source: text.optional(),
  /** The situation in which a check of the invariant could fail. */
  situation: text.optional(),
  /** The fault without which the invariant says nothing. */
  fault: fault.optional(),
  /** Why the invariant is not applicable. */
  reason: text.optional(),
  status: z.enum(['held', 'violated', 'waived', 'not-reached', 'not-applicable']),
  byFault: z.partialRecord(column, counts),
});

const probe = documented({
  id: text,
  description: text,
  /** How many processes met the rare situation. */
  reached: natural,
});

const violation = documented({
  invariant: text,
  subject: text,
  faults,
  disks: z.array(disk),
  /** The seed of the run that found the violation. */
  seed: natural,
  /** The failure file. Only a test with no `out` saves none. */
  file: text.optional(),
  /** How to see the failure again, where `powercut replay <file>` is not the way. */
  replay: text.optional(),
  story: storySchema,
});

const immunity = documented({
  /** The faults that cannot strike the subject. */
  faults,
  /** Ends the sentence "They cannot be injected into …", and so gives the reason. */
  of: text,
});

const cure = documented({
  /** The changes of all the stories, but for those that keep two operations apart. */
  changes: z.array(changeSchema),
  /** The invariants that were violated under these faults, and held with the changes. */
  holds: z.array(z.object({ invariant: text, faults })),
  /** How many of the campaign's runs were made again with the changes, and what those judged. */
  runs: natural,
  crashStates: natural,
  /** A time limit cut those runs short. */
  timedOut: z.boolean(),
});

const subject = documented({
  name: text,
  digest,
  runs: natural,
  crashStates: natural,
  coveredStates: natural.optional(),
  /** Crash points at which every outcome of a power loss was tried, and those where a sample was. */
  crashPoints: z.object({ enumerated: natural, sampled: natural }),
  /** Crash points that a limit left with no crash at all. Those of long workloads are not counted. */
  unvisitedPoints: natural.optional(),
  /** The writes of the longest of the long workloads, if there was one. */
  depth: natural.optional(),
  /** Processes that were run a second time, and did the same. */
  repeats: natural,
  /** How many processes worked at once, and in how many lives, each with another order or fault. */
  processes: z.object({ count: natural, schedules: natural }).optional(),
  /** How a process was restarted: with its modules reloaded, its directory renamed, or neither. */
  restart: z.enum(['reload', 'rename', 'plain']),
  /** A time limit ended the exploring, so the seed alone does not say how much was explored. */
  timedOut: z.boolean(),
  /** The subject is a real process, which need not do the same twice. */
  native: z.boolean().optional(),
  immunity: immunity.optional(),
  /** The optional methods that the store lacks. */
  notOffered: z.array(text),
  invariants: z.array(invariant),
  probes: z.array(probe),
  /** A sample of the disks that were seen, each as its hash and the first run that had it. */
  novelty: z.array(pair).max(10_000),
  /** What holds if the stories' cures are all made. */
  cure: cure.optional(),
});

const fileCoverage = documented({
  file: text,
  lines: natural,
  /** The first and last line of each stretch that never ran. */
  missed: z.array(pair),
  /** Lines that ran, but with a branch that never did. */
  partly: z.array(natural),
});

const sync = documented({
  /** The `file:line` of an fsync, and the line that called that one. */
  place: text,
  /** What fails without the fsync, if anything was found to. */
  neededFor: z.object({ subject: text, invariant: text, faults }).optional(),
});

const problem = documented({
  reason: text,
  cure: text,
  /** Present if all that is wrong is that a merge lacks these shards. A later merge can add them. */
  missingShards: z.array(natural).optional(),
});

export const resultsSchema = documented({
  format: z.literal(1),
  verdict: z.enum(['held', 'violated', 'inconclusive']),
  seed: natural,
  disk,
  faults,
  /** Those of `faults` that could be injected into none of the subjects. */
  faultsNotApplicable: faults,
  /** A hash of all that happened. */
  digest,
  runs: natural,
  /** Distinct states that were really reopened and judged. */
  crashStates: natural,
  /** Further states, each of which differs from a reopened one only in bytes that the subject never read. */
  coveredStates: natural.optional(),
  invariants: z.array(invariant),
  probes: z.array(probe),
  violations: z.array(violation),
  subjects: z.array(subject),
  /** Why a verdict of `held` rests on little, if it does. Each is a clause, for people to read. */
  caveats: z.array(text).optional(),
  /** The scenarios that were not run, because none of `faults` can strike them. */
  leftOut: z.array(z.object({ name: text, immunity })).optional(),
  /** Equal for the shards of one campaign. */
  campaign: text,
  /** How many shards the campaign has, and which these results hold, numbered from 1. */
  shards: z.object({ count: natural.min(1).max(10_000), held: z.array(natural) }),
  /** Some runs that were asked for are missing. */
  partial: z.boolean(),
  /** For a replay: the failure file, or the subject of the one run. */
  replayOf: text.optional(),
  /** The `file:line` of each of the subject's calls that change files and that never ran, where that was watched. */
  unreached: z.array(text).optional(),
  /** The lines that ran, with `--coverage`. */
  coverage: z.array(fileCoverage).optional(),
  /** The fsyncs that are needed, with `--audit-syncs`. */
  syncs: z.array(sync).optional(),
  /** Why powercut could not judge. */
  problem: problem.optional(),
});

export type Results = DataOf<typeof resultsSchema>;
export type Verdict = Results['verdict'];
export type Problem = DataOf<typeof problem>;
export type SubjectResult = DataOf<typeof subject>;
export type InvariantResult = DataOf<typeof invariant>;
export type ViolationResult = DataOf<typeof violation>;
export type ProbeResult = DataOf<typeof probe>;
export type FileCoverage = DataOf<typeof fileCoverage>;
export type SyncResult = DataOf<typeof sync>;
export type CureResult = DataOf<typeof cure>;
export type Counts = DataOf<typeof counts>;
/** No fault, one fault alone, or several together. */
export type Column = DataOf<typeof column>;
