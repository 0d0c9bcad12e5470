// Runs the default check of each library for many seeds, and rewrites the table in docs/verdicts.md.
// Usage: npm run verdicts -- [seeds] [library...]. Naming libraries prints their rows instead.
import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { ALL_FAULTS, type Fault } from '../fs-fault/faults/faults.js';
import { KNOWN } from '../scenarios/libraries/known.js';
import { inRoot } from '../scenarios/planted/checkout.js';
import type { Results } from '../sim/results/results.js';
import { rewriteGenerated, table } from './generated.js';

/** What is known of a library. */
interface Known {
  readonly package: string;
  readonly promise: string;
  readonly holds: readonly string[];
  readonly fails: Readonly<Record<string, readonly string[]>>;
}

/** The results of one check of the library with this name. */
type Check = Results & { readonly name: string; readonly seconds: number };

function knownOf(name: string): Known {
  const all: Record<string, Known> = KNOWN;
  const known = all[name];
  if (known) return known;
  throw new Error(`There is no library ${name}. Choose from: ${Object.keys(all).join(', ')}.`);
}

const [seeds = '20', ...named] = process.argv.slice(2);
const names = named.length > 0 ? named : Object.keys(KNOWN);
names.forEach(knownOf);
const out = mkdtempSync(join(tmpdir(), 'powercut-verdicts-'));

function check(name: string, seed: string): Promise<Check> {
  const adapter = inRoot(`scenarios/libraries/${name}.js`);
  const reports = join(out, `${name}-${seed}`);
  const args = ['check', adapter, '--seed', seed, '--workers', '1', '--json', '--out', reports];
  const startMs = performance.now();
  return new Promise((resolve) => {
    execFile(process.execPath, [inRoot('dist/cli/main.js'), ...args], (_, stdout) =>
      resolve({ name, ...JSON.parse(stdout), seconds: (performance.now() - startMs) / 1000 }),
    );
  });
}

const violated = (results: Results, fault: string): string[] =>
  results.invariants
    .filter(({ byFault }) => byFault[fault as Fault]?.violations)
    .map(({ id }) => id);

/** How a check differs from what is known. */
function surprises(results: Check): string[] {
  const { holds, fails } = knownOf(results.name);
  return [
    ...holds.flatMap((fault) => violated(results, fault).map((id) => `found ${id}/${fault}`)),
    ...Object.entries(fails).flatMap(([fault, ids]) =>
      ids
        .filter((id) => !violated(results, fault).includes(id))
        .map((id) => `missed ${id}/${fault}`),
    ),
    ...(results.problem ? [results.problem.reason] : []),
  ];
}

function cell(checks: readonly Check[], fault: Fault): string {
  const ids = [...new Set(checks.flatMap((results) => violated(results, fault)))].toSorted();
  const reached = checks.some(({ invariants }) => invariants.some(({ byFault }) => byFault[fault]));
  return ids.join(', ') || (reached ? '**holds**' : 'not reached');
}

const done: Check[] = [];
const due = Array.from({ length: Number(seeds) }, (_, i) => String(i + 1)).flatMap((seed) =>
  names.map((name) => ({ name, seed })),
);

/** Each check has one core, as on the smallest machine, so a figure does not depend on how many there are. */
async function work(): Promise<void> {
  for (let next; (next = due.shift());) {
    const results = await check(next.name, next.seed);
    done.push(results);
    console.error(next.name, next.seed, `${results.seconds.toFixed(1)} s`, ...surprises(results));
  }
}

await Promise.all(Array.from({ length: availableParallelism() }, work));
rmSync(out, { recursive: true });

const { devDependencies }: { devDependencies: Record<string, string> } = JSON.parse(
  readFileSync(inRoot('package.json'), 'utf8'),
);
const tableBy = (head: string[], row: (known: Known, checks: Check[]) => string[]): string =>
  table(
    head,
    names.map((name) =>
      row(
        knownOf(name),
        done.filter((one) => one.name === name),
      ),
    ),
  );
const tables = [
  tableBy(['Library', ...ALL_FAULTS], (known, checks) => [
    `${known.package} ${devDependencies[known.package]}`,
    ...ALL_FAULTS.map((fault) => cell(checks, fault)),
  ]),
  tableBy(
    ['Library', 'What it promises', 'Seeds that agree with all that is known', 'Slowest check'],
    (known, checks) => [
      known.package,
      known.promise,
      `${checks.filter((results) => surprises(results).length === 0).length} of ${seeds}`,
      `${Math.max(...checks.map(({ seconds }) => seconds)).toFixed(0)} s`,
    ],
  ),
].join('\n\n');

if (named.length > 0) console.log(tables);
else await rewriteGenerated('docs/verdicts.md', tables);
