/** Keeps the errors of simulated processes from ending the real one. */
import { inspect } from 'node:util';
import { mentionsMount } from '../../base/mount.js';
import { ProcessEnded } from '../ending.js';
import { currentProcess } from '../process.js';
import type { AnyFunction, Patches } from './patch.js';

/**
 * An error that a subject leaves uncaught ends its simulated process and no more. The listeners
 * of the real process, a test runner's for one, are set aside meanwhile and get all other errors.
 * While `expectsStrays`, the error that a stray call gets from the real filesystem is dropped too.
 */
export function catchUncaught(patches: Patches, expectsStrays: () => boolean): void {
  const emitter: NodeJS.EventEmitter = process;
  for (const event of ['uncaughtException', 'unhandledRejection'] as const) {
    const others = emitter.rawListeners(event) as AnyFunction[];
    const listener = (error: unknown, detail: unknown): void => {
      const simulated = currentProcess();
      if (simulated) return simulated.uncaught(event, error);
      if (error instanceof ProcessEnded || (expectsStrays() && comesFromStray(error))) return;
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

/** On the real filesystem, a simulated path gives `ENOTDIR`, or on Windows `ENOENT`, and a simulated descriptor `EBADF`. */
function comesFromStray(error: unknown): boolean {
  const text = inspect(error);
  return text.includes('EBADF') || (/ENOTDIR|ENOENT/.test(text) && mentionsMount(text));
}
