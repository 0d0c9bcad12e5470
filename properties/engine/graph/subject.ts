/** Makes a subject for the simulator out of the whole engine, on one protocol. */
import type { ProtocolName, VersionedIndexProvider } from '../../../engine/index.js';
import type { Life, Subject } from '../../../sim/record/subject.js';
import type { Client, Oracle } from '../../model/driver.js';
import { type Engine, engineSubject } from '../engine.js';
import { audit, open } from './audit.js';
import { GraphClient, type Setting } from './client.js';
import { workloads } from './generators.js';
import { review } from './history.js';
import { GRAPH_INVARIANTS as invariants, GRAPH_PROBES as probes } from './invariants.js';
import { FIRST_MODEL, type Model } from './model.js';
import { checkSnapshots } from './snapshots.js';
import { groups, take } from './steps.js';
import { type Step, workload as schema, type Workload } from './workload.js';

/** After a restart the clock is behind, and the store must still take a write. */
const RESTART_SKEW_MS = 5000;

interface GraphTarget {
  readonly name: string;
  readonly engine: Engine;
  readonly protocol: ProtocolName;
  readonly holdsData: Setting['holdsData'];
}

export function graphSubject(target: GraphTarget): Subject<Workload, Model> {
  const oracle: Oracle<Workload, Model, Step, Engine> = {
    workloads,
    schema,
    initial: FIRST_MODEL,
    settled: (model) => ({ ...model, settled: model.versions.at(-1)!.generation }),
    overlap: { groups, invariant: 'recovery' },
    client: (life, _, workload) => new Stages(life, settingOf(life, target, workload)),
  };
  return engineSubject({ name: target.name, invariants, probes }, oracle, target.engine);
}

class Stages extends GraphClient implements Client<Model, Step> {
  async open(): Promise<{ close(): Promise<void> }> {
    await open(this);
    return { close: () => this.store.close() };
  }

  audit(): Promise<void> {
    return audit(this);
  }

  async writeAfterRecovery(): Promise<boolean> {
    this.update({ nowMs: this.model.nowMs - RESTART_SKEW_MS });
    await take(this, [{ op: 'transact', operations: [{ op: 'add', id: 'z', type: 't' }] }]);
    return true;
  }

  take(group: readonly Step[]): Promise<void> {
    return take(this, group);
  }

  async review(): Promise<void> {
    if (this.life.stage === 'setup') return;
    await review(this);
    await checkSnapshots(this, 'snapshot-independence');
  }
}

function settingOf(
  life: Life<Model>,
  target: GraphTarget,
  { checkpointBytes, index }: Workload,
): Setting {
  const { engine, protocol, holdsData } = target;
  const options = {
    dir: `${life.dir}/store`,
    fs: life.fs,
    clock: { now: () => life.model.nowMs },
    protocol,
    checkpointBytes,
    finalizer: false,
    warn() {},
    // A native index takes milliseconds and megabytes to make, and no fault can touch it.
    exactSearchLimit: index === 'provider' || (index === 'hnsw' && life.isCalm) ? 0 : 1000,
    indexProvider: index === 'provider' ? listProvider : undefined,
  };
  return { engine, options, holdsData };
}

/** An index with no approximation, so that a wrong neighbour can only come from what it was fed. */
function listProvider(): VersionedIndexProvider {
  const puts: { generation: number; id: string; vector: number[] | null }[] = [];
  return {
    put: (generation, id, vector) => void puts.push({ generation, id, vector }),
    search(generation, [x, y], limit, accept) {
      const vectors = new Map(
        puts.filter((put) => put.generation <= generation).map(({ id, vector }) => [id, vector]),
      );
      const score = ([a, b]: number[]): number => (a! * x! + b! * y!) / Math.hypot(a!, b!);
      const ids = [...vectors.keys()].filter((id) => vectors.get(id) && accept(id));
      return ids
        .toSorted((a, b) => score(vectors.get(b)!) - score(vectors.get(a)!))
        .slice(0, limit);
    },
  };
}
