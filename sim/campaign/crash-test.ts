/** `crashTest`: the simulator for any function that saves a file. */
import { ALL_FAULTS, type Fault } from '../../fs-fault/faults/faults.js';
import type { DiskModel } from '../../fs-fault/disk/name-changes.js';
import { type CampaignOptions, runCampaign } from './campaign.js';
import { describeError } from '../base/describe.js';
import { deepen, DEFAULT_MAX_STATES, effortOf } from './deepen.js';
import { runInTest, TEST_OPTIONS, type TestOptions } from './in-test.js';
import { InconclusiveError } from '../base/inconclusive.js';
import {
  checkDisk,
  checkFaults,
  checkInteger,
  checkKeys,
  checkProcesses,
  checkSeed,
} from './options.js';
import { sitesIn } from '../base/sites.js';
import { inSeveral, type Part } from '../record/in-several.js';
import { acknowledge, type ScriptLife, scriptSubject, VERIFY } from '../record/script-subject.js';
import type { Subject } from '../record/subject.js';

export interface CrashTestOptions extends TestOptions {
  /** Writes what is there before `run` begins. All of it is settled on disk. */
  setup?(context: { dir: string }): unknown;
  /** Ordinary `node:fs` code. Call `ack` wherever its user would be told that something is done. */
  run(context: { dir: string; ack(label: string): void; index: number }): unknown;
  /** How many processes call `run` on the one directory, each with its `index` from 0. By default 1, and at most 4. */
  processes?: number;
  /** Repairs the directory, before each `verify`. It is crashed in its turn, and run again. */
  recover?(context: { dir: string }): unknown;
  /** Called on each state, with what had been acknowledged by then. Throws, or returns `false`, if the state is wrong. */
  verify(context: { dir: string; acked: string[] }): unknown;
  /** By default, all but `corruption`. */
  faults?: readonly Fault[];
  /** By default `posix`, the weaker. */
  disk?: DiskModel;
  /** Decides what is sampled, and all that is random in your code. By default 1. */
  seed?: number;
  /** The most states to verify. By default 10,000, unless `time` is given. */
  maxStates?: number;
}

export interface CrashTestResult {
  /** How many distinct states were verified. */
  readonly crashStates: number;
  /** How many more differ from a verified one only in bytes that were never read. It is not enumerable. */
  readonly coveredStates: number;
  /** Whether those are all that the faults can leave, or a sample. */
  readonly exhaustive: boolean;
  /**
   * The faults that were on and never struck, such as `overlap` for synchronous code. The field is
   * not enumerable, so a result still equals `{ crashStates, exhaustive }`.
   */
  readonly untriedFaults: readonly Fault[];
  /** Why the verdict rests on little, if it does, in words. This field is not enumerable either. */
  readonly caveats: readonly string[];
  /** How many processes were tested together, and in how many schedules. It is not enumerable either. */
  readonly processes: { readonly count: number; readonly schedules: number };
}

const FUNCTIONS = ['setup', 'run', 'recover', 'verify'] as const;
const DEFAULT_FAULTS = ALL_FAULTS.filter((fault) => fault !== 'corruption');

/**
 * Runs `run` on a simulated disk, injects faults at every point, and calls `verify` on each state
 * that they can leave. Resolves if all pass. Otherwise it rejects with a `ViolationError`, or
 * with an {@link InconclusiveError} if it could not judge.
 */
export async function crashTest(options: CrashTestOptions): Promise<CrashTestResult> {
  checkOptions(options);
  const settings = {
    seed: checkSeed(options.seed ?? 1),
    disk: checkDisk(options.disk ?? 'posix'),
    faults: checkFaults(options.faults ?? DEFAULT_FAULTS),
  };
  const maxStates = checkInteger('maxStates', options.maxStates ?? DEFAULT_MAX_STATES, 1);
  const oneRun: CampaignOptions = {
    ...settings,
    runs: 1,
    effort: effortOf(maxStates),
    isEnough: ({ hasViolations }) => hasViolations,
    mayMissFaults: options.faults === undefined,
  };
  const { campaign, results } = await runInTest(
    {
      caller: 'crashTest',
      settings,
      load: () => subjectOf(options),
      explore: (subject, supervision) =>
        options.time === undefined
          ? runCampaign(subject, { ...oneRun, ...supervision() })
          : deepen(subject, oneRun, supervision, options.maxStates),
    },
    options,
  );
  const { tally } = campaign;
  const untriedFaults = results.faults.filter((fault) => !tally.hasTried(fault));
  const { crashStates, exhaustive } = tally;
  const processes = { count: options.processes ?? 1, schedules: tally.schedules };
  const result = {
    crashStates,
    coveredStates: tally.coveredStates,
    exhaustive,
    untriedFaults,
    caveats: results.caveats ?? [],
    processes,
  };
  const hidden = { enumerable: false };
  return Object.defineProperties(result, {
    coveredStates: hidden,
    untriedFaults: hidden,
    caveats: hidden,
    processes: hidden,
  });
}

function checkOptions(options: CrashTestOptions): void {
  const given: Partial<CrashTestOptions> = Object(options);
  checkKeys('crashTest option', given, [
    ...FUNCTIONS,
    'faults',
    'disk',
    'seed',
    'maxStates',
    'processes',
    ...TEST_OPTIONS,
  ]);
  for (const name of FUNCTIONS) {
    const isOptional = name === 'setup' || name === 'recover';
    if (typeof given[name] === 'function' || (isOptional && given[name] === undefined)) continue;
    throw new InconclusiveError(
      `crashTest needs \`${name}\` to be a function.`,
      'Call it as crashTest({ run({ dir, ack }) {…}, verify({ dir, acked }) {…} }).',
    );
  }
}

function subjectOf(options: CrashTestOptions): Subject {
  const processes = checkProcesses(options.processes);
  const subject = scriptSubject({
    name: 'crashTest',
    statement: '`verify` accepts every state that a fault can leave.',
    setup: options.setup && (async ({ dir }) => options.setup?.({ dir })),
    run: (life) => inSeveral(life, processes, (part) => run(options, life, part)),
    recover: options.recover && ((life) => recover(options, life)),
    verify: (life) => verify(options, life),
  });
  return { ...subject, processes };
}

async function run(options: CrashTestOptions, life: ScriptLife, part: Part): Promise<void> {
  const { dir, index, once } = part;
  const ack = (label: string): void =>
    once(() => acknowledge(life, label, `ack(${JSON.stringify(label)})`));
  try {
    await options.run({ dir, ack, index });
  } catch (error) {
    once(() => {
      // Under a fault, to throw is to tell the user that it did not work. The disk is still judged.
      life.invoke('run', true)(describeError(error));
      if (life.metError || life.overlap || (life.isShared && life.faults.length > 0)) return;
      life.check(VERIFY, { expected: 'run to succeed', found: describeWithSite(error) });
    });
  }
}

async function recover(options: CrashTestOptions, life: ScriptLife): Promise<void> {
  const returned = life.invoke('recover', true);
  await options.recover?.({ dir: life.dir });
  returned();
}

async function verify(options: CrashTestOptions, life: ScriptLife): Promise<void> {
  const acked = [...life.model];
  const expected = `verify to pass, with acked = ${JSON.stringify(acked)}`;
  try {
    const verdict = await options.verify({ dir: life.dir, acked });
    life.check(VERIFY, verdict === false ? { expected, found: 'it returned false' } : undefined);
  } catch (error) {
    life.check(VERIFY, { expected, found: describeWithSite(error) });
  }
}

function describeWithSite(error: unknown): string {
  const [site] = sitesIn(Object(error).stack);
  return describeError(error) + (site ? ` (${site})` : '');
}
