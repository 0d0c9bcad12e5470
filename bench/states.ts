// Whole crash states: the image, the recovery and the oracle. Each baseline takes the same states,
// and has the same subject and oracle judge them on another filesystem.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { compare, type Measurement } from './measure.js';

const JUDGE = fileURLToPath(new URL('states-judge.js', import.meta.url));
const TITLES = { real: 'a real directory each', memfs: 'a memfs volume each' };

type Baseline = keyof typeof TITLES;

/** Each filesystem has a process on one core to itself: V8 slows code that has met several. */
async function compareOn(
  what: string,
  subject: string,
  baselines: readonly Baseline[],
): Promise<void> {
  const judges: ChildProcess[] = [];
  const judgeIn = (place: Baseline | 'simulated'): Measurement => {
    const judge = spawn('taskset', ['-c', '0', process.execPath, JUDGE, subject, place], {
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    judges.push(judge);
    judge.on('exit', (code) => code === 0 || process.exit(1));
    return async () => {
      judge.send('measure');
      return (await once(judge, 'message'))[0];
    };
  };
  const others = baselines.map((place) => [TITLES[place], judgeIn(place)] as const);
  await compare(what, judgeIn('simulated'), Object.fromEntries(others), { warmUpRounds: 5 });
  for (const judge of judges) judge.disconnect();
}

export default async function states(): Promise<void> {
  await compareOn('Crash states, `wal`', 'wal', ['real', 'memfs']);
  await compareOn('Crash states, lowdb', 'libraries/lowdb.js', ['real']);
  await compareOn('Crash states, SQLite', 'native/sqlite-extra.js', []);
}
