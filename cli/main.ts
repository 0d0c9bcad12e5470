#!/usr/bin/env node
/** The command line. The simulator is loaded only once a command needs it, so `--help` is instant. */
import { Argument, Command, CommanderError } from 'commander';
import type { Commands } from '../sim/native/shell-subject.js';
import type { Flags } from './flags.js';
import { precompile } from './precompile.js';
import type { Starter } from './init.js';
import { VERSION } from './version.js';

const COULD_NOT_JUDGE = 2;

const commands = (): Promise<typeof import('./commands.js')> => import('./commands.js');

const program = new Command('powercut')
  .description('Runs storage code on a simulated disk, through crashes, I/O errors and corruption.')
  .version(VERSION)
  .addHelpText('after', '\nExit 0: held. Exit 1: violated. Exit 2: could not judge.')
  .showHelpAfterError('Run `powercut --help` for the usage.')
  .exitOverride();

function reporting(usage: string, description: string): Command {
  return program
    .command(usage)
    .description(description)
    .option('--out <dir>', 'where the reports and failure files go', 'powercut-out')
    .option('--json', 'print the results as JSON')
    .option('--grid', 'print the checks of each invariant under each fault too')
    .option(
      '--require <a,b>',
      'exit 2 unless these invariants and probes were reached (all: every invariant; lines: all code that changes files)',
    );
}

function faulty(usage: string, description: string): Command {
  return reporting(usage, description)
    .option('--seed <n>', 'decides all that happens (default: a random one)')
    .option('--time <duration>', 'how long to go on, such as 60s or 10m')
    .option(
      '--shrink <duration>',
      'how long to shrink failures (default: as long as the exploring took)',
    )
    .option('--faults <a,b>', 'the faults to inject (default: all; for trace, kill and power-loss)')
    .option('--disk <name>', 'posix or ext4 (default: posix)');
}

function simulation(usage: string, description: string): Command {
  return faulty(usage, description)
    .option('--runs <n>', 'how many workloads to try')
    .option('--workers <n>', 'how many processes to use (default: one for each core)')
    .option('--shard <i/n>', 'make only the i-th of every n runs');
}

function campaign(usage: string, description: string): Command {
  return simulation(usage, description)
    .option('--coverage', 'count which lines of the subject ran')
    .option('--audit-syncs', 'ignore each fsync in turn, to see which are needed');
}

function sized(command: Command): Command {
  return command
    .option(
      '--operations <n>',
      'the writes of each long workload (default: until nothing new happens)',
    )
    .option('--keys <n>', "the most keys in an adapter's long workloads");
}

program
  .command('init')
  .description('write a starter that runs as it is')
  .addArgument(
    new Argument('[kind]', 'what to start')
      .choices(['adapter', 'model', 'test'])
      .default('adapter'),
  )
  .argument('[file]', 'where to write it (default: powercut.<kind>.mjs)')
  .action(async (kind: Starter, file?: string) => (await import('./init.js')).init(kind, file));

campaign('run [scenario...]', 'simulate the reference engine (default: every scenario)').action(
  async (names: string[], flags: Flags) => (await commands()).run(names, flags),
);

sized(
  campaign('check <adapter-file>', 'check a store of your own, by its adapter or model'),
).action(async (file: string, flags: Flags) => {
  await precompile();
  await (await commands()).check(file, flags);
});

faulty(
  'trace',
  'crash any program: its directory is $POWERCUT_DIR, and each line it prints is an acknowledgement',
)
  .option('--setup <command>', 'writes what is there beforehand')
  .requiredOption('--run <command>', 'does the work')
  .requiredOption(
    '--verify <command>',
    'fails if a state is wrong; gets the lines on its input and in $POWERCUT_ACKED',
  )
  .option(
    '--scratch <ending>',
    'files whose names end so hold no data, and are left out (may be repeated)',
    (ending: string, others: string[] = []) => [...others, ending],
  )
  .option('--workers <n>', 'how many states to verify at once (default: enough for all cores)')
  .action(async (flags: Flags & Commands) => (await commands()).trace(flags));

sized(
  simulation(
    'replay <target>',
    'replay a failure file, or one --seed of a scenario or adapter file',
  ),
)
  .option('--export <dir>', 'write the crash image of the failure to a real directory')
  .action(async (target: string, flags: Flags) => (await commands()).replay(target, flags));

reporting('report <results.json...>', 'merge saved results, and render them').action(
  async (files: string[], flags: Flags) => (await commands()).report(files, flags),
);

program
  .command('list')
  .description('list the scenarios, invariants, probes, faults and disks')
  .option('--json', 'print them as JSON')
  .action(async (flags: Flags) => (await import('./list.js')).list(flags));

// Node's own code for a crash is 1, which here would say that an invariant was violated.
process.exitCode = COULD_NOT_JUDGE;
process.on('uncaughtException', giveUp);
process.stdout.on(
  'error',
  (error: NodeJS.ErrnoException) => error.code === 'EPIPE' || giveUp(error),
);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) giveUp(error);
  if (error.exitCode === 0) process.exitCode = 0;
}
// A subject may have left something real open, which would keep this process alive.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));

function giveUp(error: unknown): never {
  console.error('Could not judge. powercut itself has failed:', error);
  process.exit(COULD_NOT_JUDGE);
}
