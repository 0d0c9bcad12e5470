/** Loads a subject, in the main process or in a worker. */
import { restrainOptimizer } from '../sim/campaign/optimizer.js';
import { currentProcess } from '../sim/process/process.js';
import { holdGlobalsForGood } from '../sim/process/ambient/hooks.js';
import type { Origin } from '../sim/explain/failure-file.js';
import type { FaultSet } from '../sim/record/plan.js';
import { faultsFor, type Subject } from '../sim/record/subject.js';
import type { Results } from '../sim/results/results.js';

/** The subject of a test is code inside that test, which the command line cannot load. */
export type LoadableOrigin = Exclude<Origin, { test: string }>;

export async function loadSubject(origin: LoadableOrigin): Promise<Subject> {
  restrainOptimizer();
  if ('scenario' in origin)
    return (await import('../scenarios/index.js')).scenarioNamed(origin.scenario);
  if ('trace' in origin)
    return (await import('../sim/native/shell-subject.js')).shellSubject(origin.trace);
  const { subjectOfFile } = await import('../properties/adapters/load-adapter.js');
  holdGlobalsForGood();
  muteSubject();
  return subjectOfFile(origin.adapter);
}

/**
 * Sets aside the subjects that none of the faults can strike, and names the rest. If that would
 * leave nothing to run, all are kept, so that the first ends the command with its reason.
 */
export function withoutImmune(
  subjects: readonly Subject[],
  faults: FaultSet,
): { kept: string[]; leftOut: NonNullable<Results['leftOut']> } {
  const struck = subjects.filter((subject) => faultsFor(subject, faults).length > 0);
  const kept = (struck.length > 0 ? struck : subjects).map(({ name }) => name);
  const leftOut = subjects.flatMap(({ name, immunity }) =>
    immunity && !kept.includes(name) ? [{ name, immunity }] : [],
  );
  return { kept, leftOut };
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
