/** The named runs of `powercut run`. */
import * as reference from '../engine/index.js';
import type { Engine } from '../properties/engine.js';
import { fencingSubject } from '../properties/fencing/subject.js';
import { graphSubject } from '../properties/graph/subject.js';
import { overlaySubject } from '../properties/overlays/subject.js';
import { replicaSubject } from '../properties/replicas/subject.js';
import { unknownName } from '../sim/options.js';
import type { Subject } from '../sim/subject.js';
import { engineAsBranches, engineAsStore } from './engine-adapter.js';

export interface Scenario {
  readonly description: string;
  subject(name: string, engine: Engine): Subject;
}

const PROTOCOLS = ['wal', 'manifest', 'cas'] as const;

const asStore = (protocol: reference.ProtocolName): Scenario => ({
  description: `The engine on ${protocol}, through the adapter contract${protocol === 'cas' ? ' and on the simulated object store' : ''}.`,
  subject: (name, engine) => engineAsStore(name, engine, protocol),
});

const asGraph = (protocol: reference.ProtocolName): Scenario => ({
  description: `The whole engine on ${protocol}: commits, queries, checkpoints, compaction, snapshots and shipping.`,
  subject(name, engine) {
    // Each open of `cas` claims the namespace, which rewrites its manifest.
    const holdsData = (file: string): boolean => protocol !== 'cas' || file.includes('segment');
    const subject = graphSubject({ name, engine, protocol, holdsData });
    // The three start at different kinds, so that a short campaign of all has every kind.
    return {
      ...subject,
      workloads: (kind) => subject.workloads(kind + 3 * PROTOCOLS.indexOf(protocol)),
    };
  },
});

export const SCENARIOS: Readonly<Record<string, Scenario>> = {
  ...Object.fromEntries(PROTOCOLS.map((protocol) => [protocol, asStore(protocol)])),
  ...Object.fromEntries(PROTOCOLS.map((protocol) => [`graph-${protocol}`, asGraph(protocol)])),
  fencing: {
    description: 'Three rival writers on cas, with pauses, deaths and lost replies.',
    subject: fencingSubject,
  },
  branches: {
    description: 'Branches and merges, through the adapter contract.',
    subject: engineAsBranches,
  },
  overlays: {
    description: 'Overlays on three stores, committed in order.',
    subject: overlaySubject,
  },
  replicas: {
    description: 'Three replicas of documents, with skewed clocks and partitions.',
    subject: replicaSubject,
  },
};

export const SCENARIO_NAMES = Object.keys(SCENARIOS);

export function scenarioNamed(name: string, engine: Engine = reference): Subject {
  if (!SCENARIO_NAMES.includes(name)) throw unknownName('scenario', name, SCENARIO_NAMES);
  return SCENARIOS[name]!.subject(name, engine);
}
