/** Loads a subject, in the main process or in a worker. */
import { currentProcess } from '../sim/process/process.js';
import { holdGlobals } from '../sim/process/ambient/hooks.js';
import type { Origin } from '../sim/explain/failure-file.js';
import type { Subject } from '../sim/record/subject.js';

export async function loadSubject(origin: Origin): Promise<Subject> {
  if ('scenario' in origin)
    return (await import('../scenarios/index.js')).scenarioNamed(origin.scenario);
  if ('trace' in origin)
    return (await import('../sim/native/shell-subject.js')).shellSubject(origin.trace);
  const { subjectOfFile } = await import('../properties/adapters/load-adapter.js');
  holdGlobals();
  muteSubject();
  return subjectOfFile(origin.adapter);
}

/** A subject prints the same things thousands of times, and would garble the JSON. */
function muteSubject(): void {
  for (const stream of [process.stdout, process.stderr]) {
    const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
    stream.write = (...args: unknown[]): boolean => {
      const simulated = currentProcess();
      if (!simulated) return write(...args);
      const callback = args.at(-1);
      if (typeof callback === 'function') simulated.defer(() => callback());
      return true;
    };
  }
}
