// Hunts each planted bug with the ordinary scenarios, and exits 1 if one survives.
//
//   npm run mutants -- [--seeds N] [--save] [bug...]
//   npm run mutants -- --sample N [--seed S] [--runs N] [--calm] [number...]
//
// With --sample it hunts mechanical mutants instead, as mechanical.ts says.
// With --save it looks for the failures that `caughtBy` names instead, and rewrites their files.
import assert from 'node:assert';
import { renameSync } from 'node:fs';
import { dirname } from 'node:path';
import { parseArgs } from 'node:util';
import { isWide, scenarioNamed } from '../index.js';
import { SCENARIO_NAMES } from '../names.js';
import { effortFor } from '../../sim/campaign/campaign.js';
import { restrainOptimizer } from '../../sim/campaign/optimizer.js';
import { writeFailureFile } from '../../sim/explain/failure-file.js';
import { confirm, type Failure } from '../../sim/explain/failure.js';
import { MAX_KINDS } from '../../sim/record/workloads.js';
import { Shrinker } from '../../sim/explain/shrink.js';
import type { Engine } from '../../properties/engine/engine.js';
import type { Violation } from '../../sim/explore/tally.js';
import { follow } from '../../sim/record/simulation.js';
import type { Subject } from '../../sim/record/subject.js';
import { huntSample } from './mechanical.js';
import { bugNamed, BUGS, failureFileOf, plant } from './plant.js';
import { SETTING, violationIn } from './trial.js';

interface Catch {
  readonly subject: Subject;
  readonly violation: Violation;
  /** How many runs, and how much CPU time, the hunt took. */
  readonly runs: number;
  readonly ms: number;
}

/** First each kind of short workload with no fault, which costs next to nothing. Then each kind with every fault. */
function* schedule(
  subjects: readonly Subject[],
): Generator<[Subject, run: number, isCalm: boolean]> {
  const short = subjects.filter((subject) => !isWide(subject));
  const all = [...short, ...subjects.filter(isWide)];
  for (let run = 0; run < MAX_KINDS; run++)
    for (const subject of short) if (run < subject.workloads.length) yield [subject, run, true];
  for (let run = 0; run < MAX_KINDS; run++) for (const subject of all) yield [subject, run, false];
}

async function hunt(
  subjects: readonly Subject[],
  seed: number,
  isWanted?: (violation: Violation) => boolean,
): Promise<Catch | undefined> {
  const start = process.cpuUsage();
  const elapsedMs = (): number => {
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000;
  };
  let runs = 0;
  for (const [subject, run, isCalm] of schedule(subjects)) {
    const violation = await violationIn(subject, { seed, run, isCalm }, isWanted);
    runs++;
    if (!violation) continue;
    const ms = elapsedMs();
    await assertRealEngineHolds(subject.name, violation);
    return { subject, violation, runs, ms };
  }
  return undefined;
}

/** A violation that needs no planted bug is no catch. */
async function assertRealEngineHolds(scenario: string, violation: Violation): Promise<void> {
  const { seed, workload, plan, invariant } = violation;
  const lives = await follow(
    { subject: scenarioNamed(scenario), seed, workload, ...SETTING },
    plan,
  );
  assert(
    lives.every(({ checks }) => checks.every(({ mismatch }) => !mismatch)),
    `The real engine violates ${invariant} too: powercut replay ${scenario} --seed ${seed}`,
  );
}

async function shrink({ subject, violation }: Catch): Promise<Failure> {
  const setting = { subject, ...SETTING };
  const shrinker = new Shrinker(setting, effortFor(subject), () => false);
  const shrunk = await shrinker.shrinkDamage(await shrinker.shrinkOperations(violation));
  // Only the violation is wanted, so there is no time for experiments.
  return confirm(setting, shrunk, { efforts: [effortFor(subject)], isLate: () => true });
}

function median(numbers: readonly number[]): number {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)] ?? NaN;
}

/** The steps of a workload, which holds a list of them for each stage. */
function sizeOf(workload: unknown): number {
  const { setup = [], work = [], resume = [] }: Record<string, unknown[]> = Object(workload);
  return setup.length + work.length + resume.length;
}

async function save(name: string, engine: Engine): Promise<void> {
  for (const [invariant, scenario] of Object.entries(bugNamed(name).caughtBy)) {
    const caught = await hunt(
      [scenarioNamed(scenario, engine)],
      1,
      (violation) => violation.invariant === invariant,
    );
    console.log(name, invariant, caught ? `saved after ${Math.round(caught.ms)} ms` : 'NOT FOUND');
    if (!caught) process.exitCode = 1;
    const file = failureFileOf(name, invariant);
    if (caught)
      renameSync(writeFailureFile(dirname(file), { scenario }, await shrink(caught)), file);
  }
}

/** Prints a bug's row. Gives the size of its first catch once that is shrunk, if it was caught. */
async function measure(name: string, engine: Engine, seeds: number): Promise<number | undefined> {
  const subjects = SCENARIO_NAMES.map((scenario) => scenarioNamed(scenario, engine));
  const catches: Catch[] = [];
  for (let seed = 1; seed <= seeds; seed++) {
    const caught = await hunt(subjects, seed);
    if (caught) catches.push(caught);
  }
  if (catches.length < 0.9 * seeds) process.exitCode = 1;
  const [first] = catches;
  if (!first) return void console.log(`${name.padEnd(32)} SURVIVED`);
  const size = sizeOf((await shrink(first)).violation.workload);
  const seconds = catches.map(({ ms }) => ms / 1000);
  const invariants = [...new Set(catches.map(({ violation }) => violation.invariant))];
  const figures = [
    `${catches.length}/${seeds}`,
    median(catches.map(({ runs }) => runs)),
    median(seconds).toFixed(1),
    Math.max(...seconds).toFixed(1),
    size,
  ];
  console.log(row(name, figures, invariants.join(', ')));
  return size;
}

const row = (name: string, figures: readonly (string | number)[], rest: string): string =>
  `${name.padEnd(32)}${figures.map((figure) => String(figure).padStart(9)).join('')}  ${rest}`;

const options = {
  seeds: { type: 'string', default: '1' },
  save: { type: 'boolean' },
  sample: { type: 'string' },
  seed: { type: 'string', default: '1' },
  runs: { type: 'string', default: '4' },
  calm: { type: 'boolean', default: false },
} as const;
const { values, positionals } = parseArgs({ options, allowPositionals: true });
if (values.sample !== undefined) {
  await huntSample({
    size: Number(values.sample),
    seed: Number(values.seed),
    numbers: positionals.map(Number),
    runs: Number(values.runs),
    isCalm: values.calm,
  });
  process.exit();
}
restrainOptimizer();
positionals.forEach(bugNamed);
if (!(Number(values.seeds) >= 1)) throw new Error('--seeds needs a number.');

const sizes: (number | undefined)[] = [];
if (!values.save)
  console.log(row('bug', ['seeds', 'runs', 'median s', 'worst s', 'steps'], 'caught by'));
for (const name of positionals.length > 0 ? positionals : Object.keys(BUGS)) {
  const engine = await plant(name);
  if (values.save) await save(name, engine);
  else sizes.push(await measure(name, engine, Number(values.seeds)));
}
if (!values.save)
  console.log(
    `The median shrunk case has ${median(sizes.filter((size) => size !== undefined))} steps.`,
  );
