// Checks libraries in two processes, and rewrites that table in docs/verdicts.md.
// Usage: npm run verdicts:processes -- [seeds]
import { rewriteGenerated, table } from './generated.js';
import { adapterFile, cell, checkEach, withVersion } from './library-checks.js';

/** Each package, and its adapter under `scenarios/`. */
const ADAPTERS = {
  lowdb: 'libraries/lowdb.js',
  'write-file-atomic': 'libraries/write-file-atomic.js',
  '@seald-io/nedb': 'libraries/nedb.js',
  cacache: 'libraries/cacache.js',
  'node-sqlite3-wasm': 'libraries/node-sqlite3-wasm.js',
  'proper-lockfile': 'processes/proper-lockfile.js',
};

const inTwoProcesses = (module: string): string =>
  adapterFile(module, '{ ...given.default, processes: 2 }');

const checks = await checkEach({
  adapters: new Map(Object.entries(ADAPTERS).map(([name, file]) => [name, inTwoProcesses(file)])),
  seeds: Number(process.argv[2] ?? 3),
  flags: ['--faults', 'kill,overlap'],
  remarks: ({ problem }) => (problem ? [problem.reason] : []),
});
const rows = Object.keys(ADAPTERS).map((name) => {
  const own = checks.filter((one) => one.name === name);
  const schedules = own.reduce(
    (sum, { subjects }) => sum + (subjects[0]?.processes?.schedules ?? 0),
    0,
  );
  const cells = (['overlap', 'kill', 'combined'] as const).map((column) => cell(own, column));
  return [withVersion(name), ...cells, schedules.toLocaleString('en-US')];
});
const head = ['Library', 'overlap', 'kill', 'both', 'Schedules'];
await rewriteGenerated('docs/verdicts.md', table(head, rows), 'generated: processes');
