/** Makes a subject for the simulator out of the whole engine, on one protocol. */
import type { ProtocolName, VersionedIndexProvider } from '../../../engine/index.js';
import type { Life, Subject } from '../../../sim/record/subject.js';
import type { Engine } from '../engine.js';
import { asJson, survival, untilStopped } from '../../model/referee.js';
import { audit, open } from './audit.js';
import { Client, type Setting } from './client.js';
import { workloads } from './generators.js';
import { GRAPH_INVARIANTS, GRAPH_PROBES } from './invariants.js';
import { FIRST_MODEL, type Model } from './model.js';
import { runSteps } from './session.js';
import { type Step, workload as schema, type Workload } from './workload.js';

/** After a restart the clock is behind, and the store must still take a write. */
const PROBE: Step[] = [{ op: 'transact', operations: [{ op: 'add', id: 'z', type: 't' }] }];
const RESTART_SKEW_MS = 5000;

interface GraphTarget {
  readonly name: string;
  readonly engine: Engine;
  readonly protocol: ProtocolName;
  readonly holdsData: Setting['holdsData'];
}

export function graphSubject(target: GraphTarget): Subject<Workload, Model> {
  return {
    name: target.name,
    invariants: GRAPH_INVARIANTS,
    probes: GRAPH_PROBES,
    hermetic: true,
    resumes: true,
    workloads,
    parse: (data) => schema.parse(data),
    hasSetup: ({ setup }) => setup.length > 0,
    initialModel: () => FIRST_MODEL,
    expectation: asJson,
    survival,
    live: (life, workload) =>
      untilStopped(live(new Client(life, settingOf(life, target, workload)), workload)),
  };
}

async function live(client: Client, workload: Workload): Promise<void> {
  const { life } = client;
  const { stage } = life;
  await open(client);
  if (stage !== 'setup' && stage !== 'work') await audit(client);
  if (stage === 'recover' && !client.isDamaged) {
    client.update({ nowMs: client.model.nowMs - RESTART_SKEW_MS });
    await runSteps(client, PROBE);
    life.check('recovery');
  }
  if (stage !== 'recover' && stage !== 'inspect') await runSteps(client, workload[stage]);
  client.tolerate('close', await client.attempt('close', () => client.store.close()));
  if (stage !== 'setup') return;
  client.update({ settled: client.head.generation });
  life.observe('all of it settles');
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
