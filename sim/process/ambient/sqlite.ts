/**
 * `node:sqlite` opens its files in C, where no hook reaches, so a simulated process may use it only
 * in memory or to read a real file. A relative path would even create a real database.
 */
import { createRequire, syncBuiltinESMExports } from 'node:module';
import { resolve } from 'node:path';
import { pathText } from '../../../fs-fault/kernel/node-fs/arguments.js';
import { withoutWarnings } from '../../../fs-fault/kernel/node-fs/real.js';
import { mentionsMount } from '../../base/mount.js';
import { currentProcess, type SimulatedProcess } from '../process.js';
import { Patches } from './patch.js';
import { reportStray, simulatedTarget } from './strays.js';

interface Database {
  /** `null` for a database in memory. Early versions lack the method. */
  location?(): string | null;
}

const IN_MEMORY = /^(:memory:|file::memory:.*|file:.*[?&]mode=memory.*|)$/;
/** The statements that open another file. */
const OPENS_FILE = /(^|;)\s*(attach\s(?![^;]*':memory:')|vacuum\s[^;]*\binto\b)/i;

const readOnly = new WeakSet<object>();
let isHooked = false;

/** The hooks stay for good, because a module keeps the class that it finds when it loads. */
export function hookSqlite(): void {
  if (isHooked) return;
  isHooked = true;
  const sqlite = withoutWarnings(() => createRequire(import.meta.url)('node:sqlite'));
  if (!sqlite) return;
  const patches = new Patches();
  const { DatabaseSync } = sqlite;
  patches.set(sqlite, 'DatabaseSync', new Proxy(DatabaseSync, { construct }));
  patches.hook(sqlite, 'backup', refuse);
  // These also catch a database that was opened outside the simulation.
  for (const name of ['exec', 'prepare']) {
    patches.hook(DatabaseSync.prototype, name, (process, args, original, self) => {
      const database = self as Database;
      const mayWrite = database.location?.() && !readOnly.has(database);
      return mayWrite || OPENS_FILE.test(args[0]) ? refuse(process) : original(...args);
    });
  }
  syncBuiltinESMExports();
}

function construct(target: new () => object, args: unknown[], newTarget: Function): object {
  const path = pathText(args[0]) ?? '';
  const onlyReads = Boolean(Object(args[1]).readOnly);
  const process = currentProcess();
  if (!process) {
    const stray = simulatedTarget('open', args);
    if (stray !== undefined) reportStray('open', stray, undefined);
  } else if (!IN_MEMORY.test(path)) {
    const isSimulated = mentionsMount(resolve(process.cwd ?? '.', path));
    if (isSimulated || !onlyReads) refuse(process);
  }
  const database: object = Reflect.construct(target, args, newTarget);
  if (onlyReads) readOnly.add(database);
  return database;
}

function refuse(process: SimulatedProcess): never {
  return process.refuse(
    'The subject keeps a database in a file with node:sqlite, whose file calls do not pass through node:fs.',
    'Check it through an adapter file with `native: true`, or run it under `powercut trace`.',
  );
}
