/** Three replicas of documents, with skewed clocks, on one simulated disk. */
import type { Life, Subject } from '../../../sim/record/subject.js';
import type { Engine } from '../engine.js';
import { asJson, survival, untilStopped } from '../../model/referee.js';
import { REPLICA_INVARIANTS, REPLICA_PROBES } from './invariants.js';
import { FIRST_MODEL, type Model } from './model.js';
import { ReplicaSession } from './session.js';
import { REPLICAS, workload as schema, type Workload, workloads } from './workload.js';

export function replicaSubject(name: string, engine: Engine): Subject<Workload, Model> {
  return {
    name,
    invariants: REPLICA_INVARIANTS,
    probes: REPLICA_PROBES,
    hermetic: true,
    resumes: true,
    workloads,
    parse: (data) => schema.parse(data),
    hasSetup: ({ setup }) => setup.length > 0,
    initialModel: () => FIRST_MODEL,
    expectation: asJson,
    survival,
    live: (life, workload) => untilStopped(live(life, engine, workload)),
  };
}

async function live(life: Life<Model>, engine: Engine, workload: Workload): Promise<void> {
  const { stage } = life;
  const session = new ReplicaSession(life, engine);
  const struck = REPLICAS.find((at) => at === life.model.pending?.at) ?? 0;
  for (const at of REPLICAS) await session.open(at);
  if (stage === 'inspect' || session.isDamaged) return;
  if (stage === 'recover') {
    await session.take({ op: 'put', at: struck, key: 'c', sample: 2 });
    return life.check('recovery');
  }
  for (const step of workload[stage]) await session.take(step);
  if (stage !== 'setup') await session.heal();
}
