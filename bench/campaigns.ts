// Whole campaigns on one core, from the start of Node to its exit, as a user sees them.
// With BASELINE=<a built checkout>, each takes turns with that checkout's. ROUNDS is 3 by default.
import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inRoot } from '../scenarios/planted/checkout.js';
import type { Results } from '../sim/results/results.js';
import { inTurns, type Measurement, newDirectory, report } from './measure.js';

type Command = (checkout: string) => string[];

const FIXED_PROGRAM = fileURLToPath(new URL('fixed-program.js', import.meta.url));

const crashTest =
  (program: string, bytes: number): Command =>
  (checkout) => [FIXED_PROGRAM, checkout, program, String(bytes)];

const powercut =
  (verb: string, subject: string, flags: string): Command =>
  (checkout) => [
    resolve(checkout, 'dist/cli/main.js'),
    verb,
    verb === 'check' ? resolve(checkout, 'scenarios', subject) : subject,
    ...`${flags} --seed 1 --workers 1 --json`.split(' '),
  ];

/** Each holds, so no time goes to shrinking. The first eight runs have no long workload. */
const CAMPAIGNS: Record<string, Command> = {
  '`crashTest`, 40 replacements of 2,000 bytes': crashTest('replace', 2000),
  'The same with 4,000 bytes': crashTest('replace', 4000),
  '`crashTest`, 39 writes of 4,000 bytes to a file of pages': crashTest('pages', 4000),
  '`crashTest`, 40 appends of 2,000 bytes': crashTest('append', 2000),
  '`wal`, 8 runs': powercut('run', 'wal', '--runs 8'),
  'The example store, 8 runs': powercut('check', 'example-store.js', '--runs 8'),
  'The same under `kill` and `power-loss`': powercut(
    'check',
    'example-store.js',
    '--runs 8 --faults kill,power-loss',
  ),
  'cacache under `kill`, 1 run': powercut(
    'check',
    'libraries/cacache.js',
    '--runs 1 --faults kill',
  ),
};

export default async function campaigns(): Promise<void> {
  const { BASELINE, ROUNDS = 3 } = process.env;
  const checkouts = [inRoot('.'), ...(BASELINE ? [resolve(BASELINE)] : [])];
  for (const [what, command] of Object.entries(CAMPAIGNS)) {
    const results = new Map<string, Results>();
    const campaignsOf =
      (checkout: string): Measurement =>
      async () => {
        const startMs = performance.now();
        const args = ['-c', '0', process.execPath, ...command(checkout)];
        const json = execFileSync('taskset', args, { cwd: newDirectory(), encoding: 'utf8' });
        results.set(checkout, JSON.parse(json));
        return 1000 / (performance.now() - startMs);
      };
    const rounds = { rounds: Number(ROUNDS), warmUpRounds: 0 };
    const [rate = NaN, baseline] = await inTurns(checkouts.map(campaignsOf), rounds);
    const [own, other] = [...results.values()].map(
      ({ crashStates, coveredStates = 0 }) => `${crashStates} reopened, ${coveredStates} covered`,
    );
    report(`${what}: ${own}`, rate, other, baseline);
  }
}
