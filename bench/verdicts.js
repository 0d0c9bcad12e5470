// Runs the default check of each library for many seeds, and rewrites the table in docs/verdicts.md.
// Usage: node bench/verdicts.js [seeds] [library...]. Naming libraries prints their rows instead.
import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ALL_FAULTS } from '../dist/fs-fault/faults/faults.js';
import { KNOWN } from '../scenarios/libraries/known.js';
import { inRoot, rewriteGenerated, table } from './generated.js';

const [seeds = '20', ...named] = process.argv.slice(2);
const names = named.length > 0 ? named : Object.keys(KNOWN);
const out = mkdtempSync(join(tmpdir(), 'powercut-verdicts-'));

function check(name, seed) {
  const adapter = inRoot(`scenarios/libraries/${name}.js`);
  const args = ['check', adapter, '--seed', seed, '--json', '--out', join(out, `${name}-${seed}`)];
  const startMs = performance.now();
  return new Promise((resolve) => {
    execFile(process.execPath, [inRoot('dist/cli/main.js'), ...args], (_, stdout) =>
      resolve({ name, ...JSON.parse(stdout), seconds: (performance.now() - startMs) / 1000 }),
    );
  });
}

const violated = (results, fault) =>
  results.invariants.filter(({ byFault }) => byFault[fault]?.violations > 0).map(({ id }) => id);

/** How a check differs from what is known. */
function surprises(results) {
  const { holds, fails } = KNOWN[results.name];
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

function cell(checks, fault) {
  const ids = [...new Set(checks.flatMap((results) => violated(results, fault)))].toSorted();
  const reached = checks.some(({ invariants }) => invariants.some(({ byFault }) => byFault[fault]));
  return ids.join(', ') || (reached ? '**holds**' : 'not reached');
}

const done = [];
for (let seed = 1; seed <= Number(seeds); seed++) {
  for (const name of names) {
    const results = await check(name, String(seed));
    done.push(results);
    console.error(name, seed, `${results.seconds.toFixed(1)} s`, ...surprises(results));
  }
}
rmSync(out, { recursive: true });

const { devDependencies } = JSON.parse(readFileSync(inRoot('package.json'), 'utf8'));
const tableBy = (head, row) =>
  table(
    head,
    names.map((name) =>
      row(
        KNOWN[name],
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
