/** What the oracles of the engine share. The engine is passed in, so that they can be run on a wrong one. */
import type * as engine from '../../engine/index.js';
import { isPlain } from '../../sim/base/difference.js';
import type { Subject } from '../../sim/record/subject.js';
import { drive, type Oracle } from '../model/driver.js';
import type { Script } from '../model/script.js';

export type Engine = typeof engine;

export interface EngineOracle<Workload extends Script, Model, Means = Engine>
  extends Oracle<Workload, Model, Means>, Pick<Subject, 'invariants' | 'probes'> {}

export function engineSubject<Workload extends Script, Model, Means>(
  name: string,
  oracle: EngineOracle<Workload, Model, Means>,
  means: Means,
): Subject<Workload, Model> {
  const { invariants, probes, overlap } = oracle;
  const of = `${name}, whose operations never overlap`;
  const immunity = overlap ? undefined : { faults: ['overlap' as const], of };
  const behaviour = drive(oracle, (_life, _work, job) => job(means));
  return { name, invariants, probes, ...behaviour, immunity, hermetic: true, resumes: true };
}

export async function closeAll(stores: readonly { close(): Promise<void> }[]): Promise<void> {
  for (const store of stores) await store.close();
}

export function isLater(one: engine.Hlc, other: engine.Hlc): boolean {
  return one.wallMs > other.wallMs || (one.wallMs === other.wallMs && one.logical > other.logical);
}

/** Gives a copy of a value and ruins the original, to catch an engine that shares what it gives or gets. */
export function spoiled<T>(value: T): T {
  if (!Array.isArray(value) && !isPlain(value)) return value;
  const entries = Object.entries(value).map(([field, part]) => [field, spoiled(part)] as const);
  for (const [field] of entries) Object(value)[field] = 'spoiled';
  return (
    Array.isArray(value) ? entries.map(([, part]) => part) : Object.fromEntries(entries)
  ) as T;
}
