// The command line from end to end, with all that a campaign does besides judging states.
import { execFileSync } from 'node:child_process';
import { inRoot } from '../scenarios/planted/checkout.js';
import type { Results } from '../sim/results/results.js';
import { compare, type Measurement, newDirectory, timed } from './measure.js';

const POWERCUT = [process.execPath, inRoot('dist/cli/main.js')];

/** Long enough for V8 to have compiled the simulator in each worker. */
const SECONDS = 60;

function run([program = '', ...args]: readonly string[]): string {
  return execFileSync(program, args, { cwd: newDirectory(), encoding: 'utf8' });
}

const starts = (...command: string[]): Measurement =>
  timed(() => void run(command), { time: 1000 });

/** One worker still keeps a second core busy with V8's threads, unless it is pinned to one. */
function statesOn(workers: number, ...pinning: string[]): Measurement {
  const options = `run wal --seed 1 --time ${SECONDS}s --json --workers ${workers}`.split(' ');
  return async () => {
    const results: Results = JSON.parse(run([...pinning, ...POWERCUT, ...options]));
    return results.crashStates / SECONDS;
  };
}

export default async function command(): Promise<void> {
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
