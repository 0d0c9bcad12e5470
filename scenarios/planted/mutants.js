// Hunts each planted bug with the ordinary scenarios, and exits 1 if one survives.
//
//   npm run mutants -- [--seeds N] [--save] [bug...]
//
// With --save it looks for the failures that `caughtBy` names instead, and rewrites their files.
import { renameSync } from 'node:fs';
import { dirname } from 'node:path';
import { parseArgs } from 'node:util';
import { ALL_FAULTS } from '../../dist/fs-fault/faults/faults.js';
import { scenarioNamed } from '../../dist/scenarios/index.js';
import { SCENARIO_NAMES } from '../../dist/scenarios/names.js';
import { effortFor } from '../../dist/sim/campaign/campaign.js';
import { writeFailureFile } from '../../dist/sim/explain/failure-file.js';
import { confirm } from '../../dist/sim/explain/failure.js';
import { seedOfRun } from '../../dist/sim/record/workloads.js';
import { makeRun } from '../../dist/sim/campaign/runs.js';
import { Shrinker } from '../../dist/sim/explain/shrink.js';
import { BUGS, failureFileOf, plant } from './plant.js';

const LIMIT_MS = 30_000;
const FAULTLESS_RUNS = 8;
const SETTING = { disk: 'posix', isolation: { restart: 'plain', witness: 'plain', exact: true } };

/** Each kind of workload with no fault, which costs next to nothing. Then every fault, run after run. */
function* schedule(subjects) {
  for (let run = 0; run < FAULTLESS_RUNS; run++)
    for (const subject of subjects) yield [subject, run, []];
  for (let run = 0; ; run++) for (const subject of subjects) yield [subject, run, ALL_FAULTS];
}

async function hunt(subjects, seed, isWanted = () => true) {
  const startMs = performance.now();
  const elapsedMs = () => performance.now() - startMs;
  let runs = 0;
  for (const [subject, run, faults] of schedule(subjects)) {
    const effort =
      faults.length > 0 ? effortFor(subject) : { ...effortFor(subject), phaseSteps: 0 };
    const spec = { seed: seedOfRun(seed, run), faults, effort, ...SETTING };
    const { tally } = await makeRun(subject, spec, {
      shouldStop: ({ violations }) => violations.some(isWanted),
    });
    const violation = tally.violations.find(isWanted);
    runs++;
    if (elapsedMs() > LIMIT_MS) return undefined;
    if (violation) return { subject, violation, runs, ms: elapsedMs() };
  }
}

async function shrink({ subject, violation }) {
  const setting = { subject, ...SETTING };
  const shrinker = new Shrinker(setting, effortFor(subject), () => false);
  return confirm(setting, await shrinker.shrinkDamage(await shrinker.shrinkOperations(violation)));
}

const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
const sizeOf = ({ setup = [], work, resume }) => setup.length + work.length + resume.length;

async function save(name, engine) {
  for (const [invariant, scenario] of Object.entries(BUGS[name].caughtBy)) {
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

/** Gives the size of the first catch, once it is shrunk. */
async function measure(name, engine, seeds) {
  const subjects = SCENARIO_NAMES.map((scenario) => scenarioNamed(scenario, engine));
  const catches = [];
  for (let seed = 1; seed <= seeds; seed++)
    catches.push(...[await hunt(subjects, seed)].filter(Boolean));
  if (catches.length < 0.9 * seeds) process.exitCode = 1;
  if (catches.length === 0) return void console.log(`${name.padEnd(32)} SURVIVED`);
  const size = sizeOf((await shrink(catches[0])).violation.workload);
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

const row = (name, figures, rest) =>
  `${name.padEnd(32)}${figures.map((figure) => String(figure).padStart(9)).join('')}  ${rest}`;

const options = { seeds: { type: 'string', default: '1' }, save: { type: 'boolean' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const unknown = positionals.find((name) => !BUGS[name]);
if (unknown || !(values.seeds >= 1))
  throw new Error(unknown ? `There is no planted bug ${unknown}.` : '--seeds needs a number.');

const sizes = [];
if (!values.save)
  console.log(row('bug', ['seeds', 'runs', 'median s', 'worst s', 'steps'], 'caught by'));
for (const name of positionals.length > 0 ? positionals : Object.keys(BUGS)) {
  const engine = await plant(name);
  if (values.save) await save(name, engine);
  else sizes.push(await measure(name, engine, Number(values.seeds)));
}
if (!values.save) console.log(`The median shrunk case has ${median(sizes.filter(Boolean))} steps.`);
