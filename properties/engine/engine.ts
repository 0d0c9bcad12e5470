/** What the oracles of the engine share. The engine is passed in, so that they can be run on a wrong one. */
import type * as engine from '../../engine/index.js';
import type { Subject } from '../../sim/record/subject.js';
import { drive, neverOverlaps, type Oracle, type Script } from '../model/driver.js';

export type Engine = typeof engine;

export function engineSubject<Workload extends Script<Step>, Model, Step>(
  about: Pick<Subject, 'name' | 'invariants' | 'probes'>,
  oracle: Oracle<Workload, Model, Step, Engine>,
  tested: Engine,
): Subject<Workload, Model> {
  return {
    ...about,
    ...drive(oracle, (_life, _work, job) => job(tested)),
    immunity: oracle.overlap ? undefined : neverOverlaps(about.name),
    hermetic: true,
    resumes: true,
  };
}

export async function closeAll(stores: readonly { close(): Promise<void> }[]): Promise<void> {
  for (const store of stores) await store.close();
}

export function isLater(one: engine.Hlc, other: engine.Hlc): boolean {
  return one.wallMs > other.wallMs || (one.wallMs === other.wallMs && one.logical > other.logical);
}
