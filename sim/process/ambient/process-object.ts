/** The parts of `process` that belong to one process: its id, its listeners, its directory, its umask, its end. */
import { resolve } from 'node:path';
import { isInteger } from '../../../fs-fault/kernel/node-fs/arguments.js';
import { callSite } from '../../base/sites.js';
import { currentProcess, type SimulatedProcess } from '../process.js';
import { protectRealCwd } from '../real-cwd.js';
import { nextTurn } from '../turns.js';
import type { AnyFunction, Patches } from './patch.js';
import { hookPids } from './pids.js';
import { withCopy } from './sandbox.js';

const LISTENING = ['on', 'once', 'addListener', 'prependListener', 'prependOnceListener'] as const;
const UNLISTENING = ['off', 'removeListener', 'removeAllListeners'] as const;

export function hookProcessObject(patches: Patches): void {
  hookPids(patches);

  for (const name of [...LISTENING, ...UNLISTENING]) {
    patches.hook(process, name, (simulated, args) => {
      (simulated.exit.events[name] as AnyFunction)(...args);
      return process;
    });
  }

  patches.hook(process, 'cwd', ({ cwd }, _, original) => cwd ?? original());
  patches.hook(process, 'chdir', (simulated, [path]) => {
    simulated.cwd = resolve(path);
    protectRealCwd(simulated.cwd);
    // The call may come from a real callback, between turns. One more turn puts the directory back.
    nextTurn(() => {});
  });

  patches.hook(process, 'umask', ({ kernel }, [mask], original) => {
    const before = kernel.umask;
    if (mask === undefined) return before;
    const bits = typeof mask === 'string' && /^[0-7]+$/.test(mask) ? parseInt(mask, 8) : mask;
    // Node throws its own error for anything else.
    if (!isInteger(bits, 0, 2 ** 32 - 1)) return original(mask);
    kernel.umask = bits & 0o777;
    return before;
  });

  // Each turn of a process borrows the real `exitCode`, so a sandbox's copy must lead there.
  for (const copy of withCopy(process).slice(1)) {
    const own = { exitCode: copy.exitCode };
    const holder = (): typeof own => (currentProcess() ? process : own) as typeof own;
    patches.define(copy, 'exitCode', {
      get: () => holder().exitCode,
      set: (code) => void (holder().exitCode = code),
    });
  }

  // `reallyExit` is the part of `exit` that comes after the listeners. Some libraries call it.
  for (const name of ['exit', 'reallyExit']) {
    patches.hook(process, name, (simulated, [code]) => {
      if (code !== undefined) simulated.exit.code = code;
      if (name === 'exit' && !simulated.ending) simulated.exit.emit('exit');
      simulated.quit(describeCall(`process.exit(${simulated.exit.code})`));
    });
  }
  patches.hook(process, 'abort', (simulated) => exit(simulated, 'process.abort()'));
}

function exit(simulated: SimulatedProcess, call: string): never {
  return simulated.abort({ kind: 'exited', how: describeCall(call) });
}

function describeCall(call: string): string {
  const site = callSite();
  return `it called ${call}${site ? ` at ${site}` : ''}`;
}
