// The command line from end to end, with all that a campaign does besides judging states.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { compare, newDirectory, timed } from './measure.js';

const POWERCUT = [process.execPath, fileURLToPath(new URL('../dist/cli/main.js', import.meta.url))];

/** Long enough for V8 to have compiled the simulator in each worker. */
const SECONDS = 60;

const run = (program, ...args) => execFileSync(program, args, { cwd: newDirectory() });

const starts = (...command) => timed(() => void run(...command), { time: 1000 });

/** One worker still keeps a second core busy with V8's threads, unless it is pinned to one. */
function statesOn(workers, ...pinning) {
  const options = `run wal --seed 1 --time ${SECONDS}s --json --workers ${workers}`.split(' ');
  return () => JSON.parse(run(...pinning, ...POWERCUT, ...options)).crashStates / SECONDS;
}

export default async function command() {
  await compare('`powercut --help`', starts(...POWERCUT, '--help'), {
    'an empty Node process': starts(process.execPath, '-e', ''),
  });
  await compare(
    'Crash states of `run wal`, two workers',
    statesOn(2),
    { 'one worker': statesOn(1), 'one worker on one core': statesOn(1, 'taskset', '-c', '0') },
    { rounds: 3, warmUpRounds: 0 },
  );
}
