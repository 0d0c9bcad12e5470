/** Whom the running code belongs to. That follows the code through promises, timers and callbacks. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { Watch } from './watch.js';

/** Holds a simulated process, or the watch of the simulation whose harness is running, or nothing. */
const running = new AsyncLocalStorage<object | undefined>();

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
