import { nextTurn } from './turns.js';

/**
 * Unwinds the stack of the running code, past every `catch`. Only the inspector can do that. The
 * microtasks that are pending are dropped too, so call this only in a turn of a process that has ended.
 */
export function halt(): void {
  if (!process.features.inspector) return;
  const session = new (process.getBuiltinModule('node:inspector').Session)();
  session.connect();
  // Node aborts if a callback is unwound under it, unless it has been told of an uncaught error.
  Reflect.get(process, '_fatalException')(new Error('The simulated process is halted.'));
  // The session must outlive the order, and nothing after the order is run.
  nextTurn(() => session.disconnect());
  session.post('Runtime.terminateExecution');
}
