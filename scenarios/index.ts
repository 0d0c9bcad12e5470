/** Each scenario as a subject, on the reference engine or on a wrong one. */
import { createRequire } from 'node:module';
import * as reference from '../engine/index.js';
import { type Engine, engineSubject } from '../properties/engine/engine.js';
import { FENCING } from '../properties/engine/fencing/oracle.js';
import { GRAPH, SURFACE } from '../properties/engine/graph/oracle.js';
import { MERGES } from '../properties/engine/merges/oracle.js';
import { OVERLAYS } from '../properties/engine/overlays/oracle.js';
import { REPLICATION } from '../properties/engine/replicas/oracle.js';
import type { Subject } from '../sim/record/subject.js';
import { engineAsBranches, engineAsStore } from './engine-adapter.js';
import { listProvider as indexProvider } from './list-provider.js';
import { checkScenario, type ScenarioName } from './names.js';

type Make = (name: string, engine: Engine) => Subject;

/** Their workloads aim at known places, so many short runs serve them better than a few long ones. */
const PHASE_STEPS = 1200;

/** These two find most in their long setups, so they spend little on each run's faults. */
const WIDE = { phaseSteps: 100 };

const asStore =
  (protocol: reference.ProtocolName): Make =>
  (name, engine) => {
    // The second half of the kinds repeats the first.
    const subject = engineAsStore(name, engine, protocol);
    return { ...subject, workloads: subject.workloads.slice(0, subject.workloads.length / 2) };
  };

/** The three start at different kinds of workload, so that a short campaign of all has every kind. */
const asGraph =
  (protocol: reference.ProtocolName, firstKind: number): Make =>
  (name, engine) => {
    const subject = engineSubject(name, GRAPH, { engine, protocol, indexProvider, hasHnsw });
    const kinds = subject.workloads;
    return { ...subject, workloads: [...kinds.slice(firstKind), ...kinds.slice(0, firstKind)] };
  };

const SCENARIOS: Record<ScenarioName, Make> = {
  wal: asStore('wal'),
  manifest: asStore('manifest'),
  cas: asStore('cas'),
  'graph-wal': asGraph('wal', 0),
  'graph-manifest': asGraph('manifest', 4),
  'graph-cas': asGraph('cas', 8),
  surface: (name, engine) => ({
    ...engineSubject(name, SURFACE, { engine, protocol: 'wal', indexProvider, hasHnsw }),
    ...WIDE,
  }),
  fencing: (name, engine) => engineSubject(name, FENCING, engine),
  branches: engineAsBranches,
  merges: (name, engine) => ({ ...engineSubject(name, MERGES, engine), ...WIDE }),
  overlays: (name, engine) => engineSubject(name, OVERLAYS, engine),
  replicas: (name, engine) => engineSubject(name, REPLICATION, engine),
};

export function scenarioNamed(name: string, engine: Engine = reference): Subject {
  return { phaseSteps: PHASE_STEPS, ...SCENARIOS[checkScenario(name)](name, engine) };
}

/** Whether a run of this scenario costs much even with no fault. */
export function isWide({ phaseSteps }: Subject): boolean {
  return phaseSteps === WIDE.phaseSteps;
}

let isHnswBuilt: boolean | undefined;

/** The module is optional, and without it every search is exact. */
function hasHnsw(): boolean {
  try {
    return (isHnswBuilt ??= Boolean(createRequire(import.meta.url)('hnswlib-node')));
  } catch {
    return (isHnswBuilt = false);
  }
}
