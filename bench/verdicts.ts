// Runs the default check of each library for many seeds, and rewrites the table in docs/verdicts.md.
// Usage: npm run verdicts -- [seeds] [library...]. Naming libraries prints their rows instead.
import { ALL_FAULTS } from '../fs-fault/faults/faults.js';
import { KNOWN } from '../scenarios/libraries/known.js';
import { inRoot } from '../scenarios/planted/checkout.js';
import { rewriteGenerated, table } from './generated.js';
import { cell, type Check, checkEach, violated, withVersion } from './library-checks.js';

/** What is known of a library. */
interface Known {
  readonly package: string;
  readonly promise: string;
  readonly holds: readonly string[];
  readonly fails: Readonly<Record<string, readonly string[]>>;
}

function knownOf(name: string): Known {
  const all: Record<string, Known> = KNOWN;
  const known = all[name];
  if (known) return known;
  throw new Error(`There is no library ${name}. Choose from: ${Object.keys(all).join(', ')}.`);
}

const [seeds = '20', ...named] = process.argv.slice(2);
const names = named.length > 0 ? named : Object.keys(KNOWN);
names.forEach(knownOf);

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

const done = await checkEach({
  adapters: new Map(names.map((name) => [name, inRoot(`scenarios/libraries/${name}.js`)])),
  seeds: Number(seeds),
  remarks: surprises,
});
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
    withVersion(known.package),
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
