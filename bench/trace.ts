// `powercut trace` from end to end, beside release 0.1.0. It needs libleveldb-dev, and strace for the release.
import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { inRoot } from '../scenarios/planted/checkout.js';
import { compare, type Measurement, newDirectory } from './measure.js';
import { commandsOf, TEN_SYNCED_PUTS, traceOf } from './systems.js';

const RELEASE = '83fc8ee';

function builtRelease(): string {
  const cwd = newDirectory();
  const input = execFileSync('git', ['archive', RELEASE], { cwd: inRoot('.'), maxBuffer: 2 ** 28 });
  execFileSync('tar', ['-x'], { cwd, input });
  symlinkSync(inRoot('node_modules'), join(cwd, 'node_modules'));
  execFileSync(inRoot('node_modules/.bin/tsc'), { cwd });
  return cwd;
}

export default async function trace(): Promise<void> {
  const commands = commandsOf(TEN_SYNCED_PUTS);
  const release = builtRelease();
  // On ext4 the store holds, so no time goes to telling a failure.
  const statesIn =
    (flags: readonly string[], checkout?: string): Measurement =>
    async () => {
      const all = ['--disk', 'ext4', '--out', newDirectory(), ...flags];
      const startMs = performance.now();
      const { crashStates, problem } = traceOf(commands, all, checkout);
      if (problem) throw new Error(problem.reason);
      return (crashStates * 1000) / (performance.now() - startMs);
    };
  for (const flags of [['--time', '10s'], []]) {
    await compare(
      `Crash states of \`${['trace', ...flags].join(' ')}\`, LevelDB`,
      statesIn(flags),
      { 'release 0.1.0': statesIn(flags, release) },
      { rounds: 3, warmUpRounds: 0 },
    );
  }
}
