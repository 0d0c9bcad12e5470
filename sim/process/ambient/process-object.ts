/** The parts of `process` that belong to one process: its id, its listeners, its directory, its end. */
import { resolve } from 'node:path';
import { callSite } from '../../base/sites.js';
import type { SimulatedProcess } from '../process.js';
import { currentProcess } from '../process.js';
import type { AnyFunction, Patches } from './patch.js';

const LISTENING = ['on', 'once', 'addListener', 'prependListener', 'prependOnceListener'] as const;
const UNLISTENING = ['off', 'removeListener', 'removeAllListeners'] as const;

export function hookProcessObject(patches: Patches): void {
  const { pid } = process;
  patches.define(process, 'pid', { get: () => currentProcess()?.pid ?? pid });

  for (const name of [...LISTENING, ...UNLISTENING]) {
    patches.hook(process, name, ({ events }, args) => {
      (events[name] as AnyFunction)(...args);
      return process;
    });
  }

  patches.hook(process, 'cwd', ({ cwd }, _, original) => cwd ?? original());
  patches.hook(process, 'chdir', (simulated, [path]) => void (simulated.cwd = resolve(path)));

  patches.hook(process, 'exit', (simulated, [code = 0]) => {
    const how = `process.exit(${code})`;
    for (const listener of simulated.events.listeners('exit')) {
      simulated.events.off('exit', listener as AnyFunction);
      listener(code);
    }
    exit(simulated, how);
  });
  patches.hook(process, 'abort', (simulated) => exit(simulated, 'process.abort()'));
  patches.hook(process, 'kill', (simulated, [target, signal = 'SIGTERM']) => {
    // It is alone on its machine. Any other id that it knows was a process that has died.
    if (Number(target) !== simulated.pid) {
      throw Object.assign(new Error('kill ESRCH'), { code: 'ESRCH', errno: -3, syscall: 'kill' });
    }
    return signal === 0 || exit(simulated, `process.kill(process.pid, '${signal}')`);
  });
}

function exit(simulated: SimulatedProcess, call: string): never {
  const site = callSite();
  return simulated.abort({ kind: 'exited', how: `it called ${call}${site ? ` at ${site}` : ''}` });
}

/**
 * An error that a subject leaves uncaught ends its simulated process and no more. The listeners
 * of the real process, a test runner's for one, are set aside meanwhile and get all other errors.
 */
export function catchUncaught(patches: Patches): void {
  const emitter: NodeJS.EventEmitter = process;
  for (const event of ['uncaughtException', 'unhandledRejection'] as const) {
    const others = emitter.rawListeners(event) as AnyFunction[];
    const listener = (error: unknown, detail: unknown): void => {
      const simulated = currentProcess();
      if (simulated) return simulated.uncaught(event, error);
      for (const other of others) other.call(process, error, detail);
      if (others.length > 0 || emitter.listenerCount(event) > 1) return;
      // With no listener at all, Node reports it in its usual way.
      emitter.off(event, listener);
      process.nextTick(() => {
        throw error;
      });
    };
    // Ours goes on first, so that Node never sees the event without a listener.
    emitter.on(event, listener);
    for (const other of others) emitter.off(event, other);
    patches.onRestore(() => {
      for (const other of others.toReversed()) emitter.prependListener(event, other);
      emitter.off(event, listener);
    });
  }
}
