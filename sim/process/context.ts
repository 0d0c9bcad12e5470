/** Whom the running code belongs to. That follows the code through promises, timers and callbacks. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { Watch } from './watch.js';

/** Two copies of powercut in one process both hook `node:fs`, so each must know the other's code. */
const SHARED = Symbol.for('powercut.context');

/** Holds a simulated process, or the watch of the simulation whose harness is running, or nothing. */
const running: AsyncLocalStorage<object | undefined> = (Object(globalThis)[SHARED] ??=
  new AsyncLocalStorage());

export function inContext<T>(owner: object | undefined, action: () => T): T {
  return running.run(owner, action);
}

export function currentContext(): object | undefined {
  return running.getStore();
}

/** The watch that a process which is started now comes under. */
export function currentWatch(): Watch | undefined {
  const context = running.getStore();
  return context instanceof Watch ? context : undefined;
}
