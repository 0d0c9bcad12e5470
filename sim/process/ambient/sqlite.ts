/**
 * `node:sqlite` opens its files in C, where no hook reaches, so a simulated process may use it only
 * in memory or to read a real file. A relative path would even create a real database.
 */
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathText } from '../../../fs-fault/kernel/node-fs/arguments.js';
import { withoutWarnings } from '../../../fs-fault/kernel/node-fs/real.js';
import { mentionsMount } from '../../base/mount.js';
import { currentProcess, type SimulatedProcess } from '../process.js';
import type { Patches } from './patch.js';
import { reportStray, simulatedTarget } from './strays.js';

interface Database {
  /** `null` for a database in memory. Early versions lack the method. */
  location?(): string | null;
}

const IN_MEMORY = /^(:memory:|file::memory:.*|file:.*[?&]mode=memory.*|)$/;
/** The statements that open another file. */
const OPENS_FILE = /(^|;)\s*(attach\s(?![^;]*':memory:')|vacuum\s[^;]*\binto\b)/i;

const SQLITE_CANTOPEN = 14;

const CAUSE =
  'The subject keeps a database in a file with node:sqlite, whose file calls do not pass through node:fs.';
const CURE =
  'Check it through an adapter file with `native: true`, or run it under `powercut trace`.';

/** Node has it from version 22. */
const sqlite = withoutWarnings(() => createRequire(import.meta.url)('node:sqlite'));
const readOnly = new WeakSet<object>();

/** The hooks stay for good, because a module keeps the class that it finds when it loads. */
export function hookSqlite(patches: Patches): void {
  if (!sqlite) return;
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
}

/**
 * A module that was linked together with powercut has the class as it was before the hook, for Node
 * never updates the ES exports of `node:sqlite`. Its database fails to open on the simulated disk,
 * and Node then assigns SQLite's code to the error, which this notices.
 */
export function hookSqliteErrors(patches: Patches): void {
  if (!sqlite) return;
  function set(this: Error, value: unknown): void {
    Object.defineProperty(this, 'errcode', {
      value,
      writable: true,
      enumerable: true,
      configurable: true,
    });
    const process = value === SQLITE_CANTOPEN ? currentProcess() : undefined;
    process?.end(process.refusal(CAUSE, CURE));
  }
  patches.define(Error.prototype, 'errcode', { set });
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
  return process.refuse(CAUSE, CURE);
}
