/** `crashTest`: the simulator for any function that saves a file. */
import fc from 'fast-check';
import { ALL_FAULTS, type Fault } from '../../fs-fault/faults/faults.js';
import type { DiskModel } from '../../fs-fault/disk/name-changes.js';
import { runCampaign } from './campaign.js';
import { describeError } from '../base/describe.js';
import type { Effort } from '../explore/explore.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { checkDisk, checkFaults, checkInteger, checkKeys, checkSeed } from './options.js';
import { sitesIn } from '../base/sites.js';
import type { Life, Subject } from '../record/subject.js';
import { ViolationError } from '../explain/violation-error.js';

export interface CrashTestOptions {
  /** Writes what is there before `run` begins. All of it is settled on disk. */
  setup?(context: { dir: string }): unknown;
  /** Ordinary `node:fs` code. Call `ack` wherever its user would be told that something is done. */
  run(context: { dir: string; ack(label: string): void }): unknown;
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
  /** The most states to verify. By default 10,000. */
  maxStates?: number;
}

export interface CrashTestResult {
  /** How many distinct states were verified. */
  readonly crashStates: number;
  /** Whether those are all that the faults can leave, or a sample. */
  readonly exhaustive: boolean;
}

const FUNCTIONS = ['setup', 'run', 'recover', 'verify'] as const;
const DEFAULT_FAULTS = ALL_FAULTS.filter((fault) => fault !== 'corruption');
const DEFAULT_MAX_STATES = 10_000;

/**
 * Runs `run` on a simulated disk, injects faults at every point, and calls `verify` on each state
 * that they can leave. Resolves if all pass. Otherwise it rejects with the story of the failure, or
 * with an {@link InconclusiveError} if it could not judge.
 */
export async function crashTest(options: CrashTestOptions): Promise<CrashTestResult> {
  checkOptions(options);
  const seed = checkSeed(options.seed ?? 1);
  const disk = checkDisk(options.disk ?? 'posix');
  const faults = checkFaults(options.faults ?? DEFAULT_FAULTS);
  const effort = effortOf(checkInteger('maxStates', options.maxStates ?? DEFAULT_MAX_STATES, 1));
  const { tally, failures } = await runCampaign(subjectOf(options), {
    seed,
    disk,
    faults,
    effort,
    runs: 1,
    isEnough: ({ hasViolations }) => hasViolations,
    mayMissFaults: options.faults === undefined,
  });
  if (failures.length > 0) {
    throw new ViolationError(failures, seed);
  }
  return { crashStates: tally.crashStates, exhaustive: tally.exhaustive };
}

function checkOptions(options: CrashTestOptions): void {
  const given: Partial<CrashTestOptions> = Object(options);
  checkKeys('crashTest option', given, [...FUNCTIONS, 'faults', 'disk', 'seed', 'maxStates']);
  for (const name of FUNCTIONS) {
    const isOptional = name === 'setup' || name === 'recover';
    if (typeof given[name] === 'function' || (isOptional && given[name] === undefined)) continue;
    throw new InconclusiveError(
      `crashTest needs \`${name}\` to be a function.`,
      'Call it as crashTest({ run({ dir, ack }) {…}, verify({ dir, acked }) {…} }).',
    );
  }
}

function effortOf(maxStates: number): Effort {
  const share = (divisor: number, least: number): number =>
    Math.max(least, Math.floor(maxStates / divisor));
  return {
    losses: { enumerate: share(4, 16), sample: share(100, 16) },
    combinedLosses: { enumerate: share(100, 4), sample: share(1000, 4) },
    schedules: share(50, 16),
    corruptions: share(20, 16),
    phaseSteps: 50 * share(1, 1000),
    maxStates,
  };
}

type Acked = readonly string[];

function subjectOf(options: CrashTestOptions): Subject<null, Acked> {
  return {
    name: 'crashTest',
    invariants: [
      {
        id: 'verify',
        statement: '`verify` accepts every state that a fault can leave.',
        basic: true,
      },
    ],
    resumes: options.recover !== undefined,
    workloads: [fc.constant(null)],
    parse: () => null,
    hasSetup: () => options.setup !== undefined,
    initialModel: () => [],
    expectation: (acked) => JSON.stringify(acked),
    survival: () => 'verify',
    async live(life) {
      const { dir, stage } = life;
      if (stage === 'setup') return void (await options.setup?.({ dir }));
      if (stage === 'work') return run(options, life);
      if (options.recover) await attempt(life, 'recover', () => options.recover?.({ dir }));
      if (stage !== 'resume') await verify(options, life);
    },
  };
}

async function run(options: CrashTestOptions, life: Life<Acked>): Promise<void> {
  const ack = (label: string): void => {
    life.model = [...life.model, label];
    life.announce(`ack(${JSON.stringify(label)})`);
  };
  try {
    await options.run({ dir: life.dir, ack });
  } catch (error) {
    // Under a fault, to throw is to tell the user that it did not work. The disk is still judged.
    life.invoke('run', true)(describeError(error));
    if (life.faults.length > 0) return;
    life.check('verify', { expected: 'run to succeed', found: describeWithSite(error) });
  }
}

async function attempt(life: Life<Acked>, name: string, action: () => unknown): Promise<void> {
  const returned = life.invoke(name, true);
  await action();
  returned();
}

async function verify(options: CrashTestOptions, life: Life<Acked>): Promise<void> {
  const acked = [...life.model];
  const expected = `verify to pass, with acked = ${JSON.stringify(acked)}`;
  try {
    const verdict = await options.verify({ dir: life.dir, acked });
    life.check('verify', verdict === false ? { expected, found: 'it returned false' } : undefined);
  } catch (error) {
    life.check('verify', { expected, found: describeWithSite(error) });
  }
}

function describeWithSite(error: unknown): string {
  const [site] = sitesIn(Object(error).stack);
  return describeError(error) + (site ? ` (${site})` : '');
}
