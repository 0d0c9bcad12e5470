// The command line from end to end, with all that a campaign does besides judging states.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { newDirectory, rateOf, report } from './measure.js';

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const SECONDS = 20;

const node = (...args) => spawnSync(process.execPath, args, { cwd: newDirectory() }).stdout;
const statesOn = (workers) =>
  JSON.parse(
    node(MAIN, ...`run wal --seed 1 --time ${SECONDS}s --json --workers ${workers}`.split(' ')),
  ).crashStates / SECONDS;

export default async function command() {
  const starts = { time: 2000 };
  report(
    '`powercut --help`',
    await rateOf(() => void node(MAIN, '--help'), starts),
    'an empty Node process',
    await rateOf(() => void node('-e', ''), starts),
  );
  report('Crash states of `run wal`, two workers', statesOn(2), 'one worker', statesOn(1));
}
