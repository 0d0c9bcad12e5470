// The systems of the scoreboard. Their workloads and verifiers are in scenarios/scoreboard/.
import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { inRoot } from '../scenarios/planted/checkout.js';
import type { Commands } from '../sim/native/shell-subject.js';
import type { Results } from '../sim/results/results.js';
import { newDirectory } from './measure.js';

export interface System {
  readonly name: string;
  /** The Debian package that has it. */
  readonly package: string;
  /** A shell script, or a C program that is linked with the library of its name. */
  readonly file: string;
  readonly settings?: string;
  readonly scratch?: readonly string[];
  /** It starts in an empty directory. */
  readonly isNew?: true;
  /** It takes too long to record it again for each error, so it gets the default `trace`. */
  readonly isLong?: true;
}

const SQLITE = { package: 'sqlite3', file: 'sqlite.sh' };
const LEVELDB = { package: 'libleveldb-dev', file: 'leveldb.c' };
const LMDB = { package: 'liblmdb-dev', file: 'lmdb.c' };
const REDIS = { package: 'redis-server', file: 'redis.sh', scratch: ['server.log'] };

export const TEN_SYNCED_PUTS: System = { name: 'LevelDB, each put synced', ...LEVELDB };

export const SYSTEMS: readonly System[] = [
  { name: 'SQLite, WAL', ...SQLITE, settings: 'JOURNAL=wal' },
  {
    name: 'PostgreSQL',
    package: 'postgresql-15',
    file: 'postgresql.sh',
    scratch: ['postmaster.pid', '.lock'],
  },
  { name: 'SQLite, journal', ...SQLITE, settings: 'JOURNAL=delete' },
  { name: 'LMDB', ...LMDB },
  { name: 'LMDB, writable map', ...LMDB, settings: 'WRITEMAP=1' },
  { name: 'GDBM', package: 'libgdbm-dev', file: 'gdbm.c' },
  TEN_SYNCED_PUTS,
  {
    name: 'LevelDB, 98,000 puts',
    ...LEVELDB,
    settings: 'RECORDS=98000 SYNC_EVERY=100 VALUE_BYTES=16',
    isLong: true,
  },
  { name: 'Redis, keys', ...REDIS },
  { name: 'Redis, ACL SAVE', ...REDIS, settings: 'RECORD=user' },
  {
    name: 'etcd',
    package: 'etcd-server',
    file: 'etcd.sh',
    scratch: ['server.log', ':0'],
    isNew: true,
  },
  { name: 'Git', package: 'git', file: 'git.sh' },
  { name: 'Mercurial', package: 'mercurial', file: 'mercurial.sh' },
];

/** Runs `powercut trace` of a built checkout on some commands. */
export function traceOf(
  { scratch = [], ...commands }: Commands,
  flags: readonly string[],
  checkout = inRoot('.'),
): Results {
  const args = [
    ...Object.entries(commands).flatMap(([stage, command]) =>
      command ? [`--${stage}`, command] : [],
    ),
    ...scratch.flatMap((ending) => ['--scratch', ending]),
  ];
  const main = join(checkout, 'dist/cli/main.js');
  const words = [main, 'trace', ...args, '--seed', '1', '--json', ...flags];
  return JSON.parse(spawnSync(process.execPath, words, { encoding: 'utf8' }).stdout);
}

/** Compiles the system's program, if it has one. */
export function commandsOf({ file, settings = '', scratch, isNew }: System): Commands {
  const source = inRoot(`scenarios/scoreboard/${file}`);
  let program = `sh ${quoted(source)}`;
  if (file.endsWith('.c')) {
    const binary = join(newDirectory(), 'store');
    execFileSync('cc', ['-O1', '-o', binary, source, `-l${file.slice(0, -2)}`]);
    program = quoted(binary);
  }
  const command = (stage: string): string => `${settings} ${program} ${stage}`.trim();
  return {
    setup: isNew ? undefined : command('setup'),
    run: command('run'),
    verify: command('verify'),
    scratch,
  };
}

function quoted(path: string): string {
  return `'${path.replaceAll("'", "'\\''")}'`;
}
