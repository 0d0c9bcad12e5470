/**
 * What the simulator needs to know about the thing it tests. A subject runs the code under test and
 * judges what that code does. The simulator decides what happens to the disk, and when.
 */
import type { Arbitrary } from 'fast-check';
import type { Fault } from '../../fs-fault/faults/faults.js';
import type { FileSystem } from '../../fs-fault/storage/file-system.js';
import type { ObjectStore } from '../../fs-fault/storage/object-store.js';
import type { Amendment } from '../base/amendments.js';
import { depthOf } from './long-workload.js';
import type { Transcript } from './transcript.js';
import type { Peers } from '../process/peers/peers.js';
import type { SimulatedProcess } from '../process/process.js';

/**
 * What a process is started for.
 *
 * - `setup`: writes the data that a run starts from. No fault strikes, and all of it then settles.
 * - `work`: does the workload.
 * - `recover`: judges what it finds, then makes a write, to show that it can.
 * - `resume`: judges what it finds, then does the rest of the workload. It is crashed in its turn.
 * - `inspect`: only judges what it finds.
 */
export const STAGES = ['setup', 'work', 'recover', 'resume', 'inspect'] as const;
export type Stage = (typeof STAGES)[number];

export interface Invariant {
  readonly id: string;
  /** What holds, in a sentence. */
  readonly statement: string;
  /** The systems whose guarantee it is. */
  readonly source?: string;
  /** The situation in which a check of it could fail. Left out, every check meets that situation. */
  readonly situation?: string;
  /** The fault without which it says nothing. */
  readonly fault?: Fault;
  /** Every subject must keep it when nothing goes wrong. One that does not is broken, not judged. */
  readonly basic?: boolean;
}

export interface Mismatch {
  readonly expected: string;
  readonly found: string;
  /** The likely fix, where the oracle can tell and the system calls cannot. */
  readonly advice?: string | undefined;
}

/** What a subject is handed in place of the real machine. */
interface World {
  /** The simulated directory. */
  readonly dir: string;
  readonly fs: FileSystem;
  readonly objects: ObjectStore;
  readonly clock: { now(): number };
  /** Seeded, in [0, 1). */
  random(): number;
  /** A hash of each file under a directory, by its name. No fault strikes this, and no journal has it. */
  peek(dir: string): ReadonlyMap<string, string>;
}

/** Where a life stands, and what has gone wrong so far. */
export interface Circumstances {
  readonly stage: Stage;
  /** Every fault that has struck, in this life and in those before it. */
  readonly faults: readonly Fault[];
  /** No fault has struck, and none will in this life. A costly check can be kept for such a life. */
  readonly isCalm: boolean;
  /** The life has gone on beyond the point at which its plan has it crash. */
  readonly isPastCrash: boolean;
  /** Whether this life has met an injected error. From then on the subject may refuse any call. */
  readonly metError: boolean;
  /** Whether operations that may overlap should. */
  readonly overlap: boolean;
  /** Whether a store is to be open in several processes at once. */
  readonly isShared: boolean;
  /** The cures that are being tried. The simulator makes all but a `queue`, which is the driver's to keep. */
  readonly amendments: readonly Amendment[];
}

/** What a subject writes into the journal of a life. */
interface Journalist<Model> {
  /**
   * What the oracle knows. Replace it, never change it: a crash at any point is judged by the
   * model as it was at that point.
   */
  model: Model;
  /**
   * Marks the start of an operation. When it ends, update the model, then call the result with any
   * error. An operation that is no write is `quiet`: a story does not call it acknowledged.
   */
  invoke(operation: string, quiet?: boolean): (failure?: string) => void;
  /** Marks something that the user was told. Update the model first. */
  announce(news: string): void;
  /** Notes an answer of the subject, so that a repeat can be compared. Only a story `about` that invariant shows it. */
  observe(answer: string, about?: string): void;
  /** Notes that operations are about to be in flight together. From here on, `overlap` has struck. */
  noteOverlap(): void;
  /**
   * Notes that the subject has reported an error on a damaged disk. Checks on such a disk matter only
   * once the damage has been met, and a real process gives no other sign: its reads are not traced.
   */
  noteDamageMet(): void;
  /** Counts one check of an invariant, which by default met its situation. With a mismatch, it is violated. */
  check(invariant: string, mismatch?: Mismatch, mattered?: boolean): void;
  /** Notes that a rare situation came about. It must be one of the subject's probes. */
  probe(id: string): void;
}

/** What it takes to run the subject's code, in this thread or in a real process. */
export interface Hosting {
  /** Whether to load the code under test anew, so that none of its module state is left. */
  readonly reload: boolean;
  /** Loads code, leaving the clock and the random stream as they would be had it been loaded before. */
  load<T>(loader: () => Promise<T>): Promise<T>;
  /** Runs the subject in several processes. From the first use on, the life's own process only directs those. */
  readonly peers: Pick<Peers, 'dealing' | 'start' | 'rest' | 'isTroubled' | 'onStall'>;
  /** Resolves when the scheduler says, which under `overlap` may be amid another operation. */
  pause(): Promise<void>;
  /**
   * Asks when the next operation starts. Under `overlap` its caller may be slow, and then the promise
   * resolves at any moment of the work that is pending. Otherwise there is no promise, and no wait.
   */
  delay(): Promise<void> | undefined;
  /** Resolves after some simulated minutes, in which the subject's timers come due. */
  idle(): Promise<void>;
  /** For a subject that runs as a real process, and mirrors that here. */
  readonly process: Pick<
    SimulatedProcess,
    | 'syscalls'
    | 'kernel'
    | 'ending'
    | 'awaitReal'
    | 'abort'
    | 'onEarlyExit'
    | 'errors'
    | 'machine'
    | 'noteLook'
    | 'endOperation'
  >;
  /** What the real process did. It comes from the plan if that has one, and goes into the plan if it is set. */
  transcript: Transcript | undefined;
  /** Ends the campaign as "could not judge". */
  refuse(cause: string, cure: string): never;
}

/** One run of the subject from a start to a stop, as the subject sees it. */
export interface Life<Model> extends World, Circumstances, Journalist<Model>, Hosting {}

/** Faults that cannot strike a subject. */
interface Immunity {
  readonly faults: readonly Fault[];
  /** Ends the sentence "They cannot be injected into …", and so gives the reason. */
  readonly of: string;
}

export interface Subject<Workload = unknown, Model = unknown> extends Behaviour<Workload, Model> {
  readonly name: string;
  readonly invariants: readonly Invariant[];
  /** Those that the subject gives no way to check, each with the reason. */
  readonly notApplicable?: ReadonlyMap<string, string>;
  /** The optional methods that it lacks, and that are therefore not tested. */
  readonly notOffered?: readonly string[];
  /** Rare situations, each with what it is. Those that never come about are listed. */
  readonly probes?: Readonly<Record<string, string>>;
  /** `invariant` or `invariant/fault`. */
  readonly waivers?: readonly string[];
  /** It uses only what {@link Life} hands it, so Node's globals need no hooks. That is faster. */
  readonly hermetic?: boolean;
  /** It runs as a real process, which need not do the same twice. */
  readonly native?: boolean;
  /** What to look at when the subject fails with no fault, if not the usual. */
  readonly cureIfBroken?: string;
  readonly immunity?: Immunity | undefined;
  /** How many processes may work on its directory at once. By default, one. */
  readonly processes?: number | undefined;
  /** Takes the place of `immunity` unless the user names the faults. */
  readonly immunityByDefault?: Immunity;
  /** How many states may be judged side by side at the moment, each by a real process of its own. */
  readonly lanes?: (() => number) | undefined;
  /** It can honour {@link Life.reload}. */
  readonly reloadable?: boolean;
  /** What each phase of a run may spend, if not the usual. */
  readonly phaseSteps?: number;
  /** It has something to do in the `resume` stage. */
  readonly resumes: boolean;
}

/** What a subject does, and how it judges that. */
export interface Behaviour<Workload = unknown, Model = unknown> {
  /** Plain data, so that a failure file can hold one. Runs take these kinds in turn. */
  readonly workloads: readonly Arbitrary<Workload>[];
  /** Checks a workload that was read from a file. Throws if it is none. */
  parse(data: unknown): Workload;
  /** Whether it asks {@link Life.delay} before its operations. */
  readonly delays?: boolean;
  /** Workloads that take the steps of the `resume` stage in the `work` stage, for the shrinker to try. */
  withoutResume?(workload: Workload): Workload[];
  /** The kinds of each two operations of a workload that may be in flight together. */
  overlapsIn?(workload: Workload): [string, string][];
  /** Whether a workload is never shared among {@link Subject.processes}. */
  isForOneProcess?(workload: Workload): boolean;
  hasSetup(workload: Workload): boolean;
  initialModel(workload: Workload): Model;
  /** Equal for models that accept the same states, so that such states are judged once. */
  expectation(model: Model): string;
  /** What the oracle spends, in steps, on reading the whole store or on one operation. Only long workloads ask. */
  weightOf?(model: Model, task: 'audit' | 'operation'): number;
  live(life: Life<Model>, workload: Workload): Promise<void>;
  /** The invariant that a process breaks by throwing, exiting or hanging. */
  survival(life: Life<Model>): string;
}

/** Those of `faults` that can be injected into a subject. */
export function faultsFor({ immunity }: Subject, faults: readonly Fault[]): Fault[] {
  return faults.filter((fault) => !immunity?.faults.includes(fault));
}

/** The subject as a campaign takes it whose user has or has not named the faults. */
export function withFaultsNamed(subject: Subject, areNamed: boolean): Subject {
  const { immunityByDefault: immunity } = subject;
  return areNamed || !immunity ? subject : { ...subject, immunity };
}

interface Outcome {
  readonly invariant: string;
  readonly faults: readonly Fault[];
  readonly mismatch?: Mismatch | undefined;
  readonly workload?: unknown;
}

/** A subject that fails only after more writes than this works, and has a bug. */
const BROKEN_WITHIN = 16;

/** Whether a check failed, with no waiver to cover it. */
export function isViolation(subject: Subject, check: Outcome): boolean {
  const { invariant, faults, mismatch } = check;
  if (!mismatch) return false;
  const names = [invariant, ...faults.map((fault) => `${invariant}/${fault}`)];
  return isBroken(subject, check) || !subject.waivers?.some((waiver) => names.includes(waiver));
}

/** Whether a violation shows that the subject fails even when nothing goes wrong. */
export function isBroken(subject: Subject, { invariant, faults, workload }: Outcome): boolean {
  return (
    faults.length === 0 &&
    depthOf(workload) <= BROKEN_WITHIN &&
    subject.invariants.some(({ id, basic }) => id === invariant && basic)
  );
}
