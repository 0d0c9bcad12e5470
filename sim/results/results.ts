/** What `results.json` holds and `--json` prints. Fields may be added, but none is ever taken away. */
import type { Fault } from '../../fs-fault/faults/faults.js';
import type { DiskModel } from '../../fs-fault/disk/name-changes.js';
import type { Immunity } from '../record/subject.js';
import type { Novelty } from './novelty.js';
import type { Story } from '../explain/story/story.js';

export type Verdict = 'held' | 'violated' | 'inconclusive';

export interface Results {
  readonly format: 1;
  readonly verdict: Verdict;
  readonly seed: number;
  readonly disk: DiskModel;
  readonly faults: readonly Fault[];
  /** Those of `faults` that could be injected into none of the subjects. */
  readonly faultsNotApplicable: readonly Fault[];
  /** Of all that happened. */
  readonly digest: string;
  readonly runs: number;
  /** Distinct states that were really reopened and judged. */
  readonly crashStates: number;
  readonly invariants: readonly InvariantResult[];
  readonly violations: readonly ViolationResult[];
  readonly subjects: readonly SubjectResult[];
  /** Equal for the shards of one campaign. */
  readonly campaign: string;
  /** Which of its shards these results hold, numbered from 1. */
  readonly shards: { readonly count: number; readonly held: readonly number[] };
  /** Some runs that were asked for are missing. */
  readonly partial: boolean;
  readonly probes: readonly ProbeResult[];
  /** For a replay: the failure file, or the subject whose one run it was. */
  readonly replayOf?: string | undefined;
  /** With `--coverage`. */
  readonly coverage?: readonly FileCoverage[] | undefined;
  /** With `--audit-syncs`. */
  readonly syncs?: readonly SyncResult[] | undefined;
  /** Why it could not judge. */
  readonly problem?: Problem | undefined;
}

export interface Problem {
  readonly reason: string;
  readonly cure: string;
}

export interface ProbeResult {
  readonly id: string;
  readonly description: string;
  /** In how many processes. */
  readonly reached: number;
}

export interface FileCoverage {
  readonly file: string;
  readonly lines: number;
  /** The first and last line of each stretch that never ran. */
  readonly missed: readonly (readonly [number, number])[];
  /** Lines that ran, but with a branch that never did. */
  readonly partly: readonly number[];
}

export interface SyncResult {
  /** `file:line`, and the line that called it. */
  readonly place: string;
  /** What fails without it, if anything was found to. */
  readonly neededFor?:
    | { readonly subject: string; readonly invariant: string; readonly faults: readonly Fault[] }
    | undefined;
}

export interface SubjectResult {
  readonly name: string;
  readonly digest: string;
  readonly runs: number;
  readonly crashStates: number;
  /** Crash points at which every outcome of a power loss was tried, and those where a sample was. */
  readonly crashPoints: { readonly enumerated: number; readonly sampled: number };
  /** Processes that were run a second time, and did the same. */
  readonly repeats: number;
  /** How a process was restarted: with its modules reloaded, its directory renamed, or neither. */
  readonly restart: 'reload' | 'rename' | 'plain';
  /** A time limit ended it, so the seed alone does not say how much was explored. */
  readonly timedOut: boolean;
  readonly immunity?: Immunity | undefined;
  /** The optional methods that the store lacks. */
  readonly notOffered: readonly string[];
  readonly invariants: readonly InvariantResult[];
  readonly probes: readonly ProbeResult[];
  /** A sample of the disks that were seen, from which the curve of new states is drawn. */
  readonly novelty: Novelty;
}

export interface Counts {
  readonly checks: number;
  /** The checks that met the situation in which the invariant could have failed. */
  readonly mattered: number;
  readonly violations: number;
  /** Violations that a waiver covers. They are not among `violations`. */
  readonly waived: number;
}

/** No fault, one fault alone, or several together. */
export type Column = 'none' | Fault | 'combined';

export interface InvariantResult extends Counts {
  readonly id: string;
  readonly statement: string;
  readonly source?: string | undefined;
  readonly situation?: string | undefined;
  /** The fault without which it says nothing. */
  readonly fault?: Fault | undefined;
  readonly status: 'held' | 'violated' | 'waived' | 'not-reached' | 'not-applicable';
  /** Why it is not applicable. */
  readonly reason?: string | undefined;
  readonly byFault: Readonly<Partial<Record<Column, Counts>>>;
}

export interface ViolationResult {
  readonly invariant: string;
  readonly subject: string;
  readonly faults: readonly Fault[];
  readonly disks: readonly DiskModel[];
  /** The seed of the run that found it. */
  readonly seed: number;
  /** The failure file. */
  readonly file: string;
  readonly story: Story;
}
