// Checks the engine in two and three processes on each protocol, under every fault.
// Usage: npm run soak:processes -- [time for each, by default 5m]
import { table } from './generated.js';
import { adapterFile, checkEach } from './library-checks.js';

const adapters = new Map<string, string>();
for (const protocol of ['wal', 'manifest', 'cas']) {
  for (const processes of [2, 3]) {
    const file = adapterFile('processes/engine.js', `given.engineIn(${processes}, '${protocol}')`);
    adapters.set(`\`${protocol}\` in ${processes}`, file);
  }
}
const checks = await checkEach({ adapters, seeds: 1, flags: ['--time', process.argv[2] ?? '5m'] });
const rows = checks.map(({ name, subjects, crashStates, verdict }) => [
  name,
  ...[subjects[0]?.processes?.schedules ?? 0, crashStates].map((n) => n.toLocaleString('en-US')),
  verdict,
]);
console.log(table(['Protocol and processes', 'Schedules', 'Crash states', 'Verdict'], rows));
for (const { violations, problem } of checks)
  if (problem ?? violations[0]) console.log(JSON.stringify(problem ?? violations));
process.exitCode = checks.every(({ verdict }) => verdict === 'held') ? 0 : 1;
