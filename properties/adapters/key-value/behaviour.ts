/** What each process does with a key-value store. */
import type { Behaviour, Life } from '../../../sim/record/subject.js';
import type { Capability, KeyValueStore } from '../adapter.js';
import type { StoreHost } from '../store-host.js';
import { FAILED, perform } from '../../model/calls.js';
import { audit, PROBE_KEY, report } from './audit.js';
import { read, write } from './client.js';
import { problemsIn } from './judge-values.js';
import { EMPTY_MODEL, expectation, type Model, settle } from './model.js';
import { Session } from './session.js';
import { keysIn, parseWorkload, type Workload, workloads } from './workload.js';

export function keyValueBehaviour(
  offered: ReadonlySet<Capability>,
  host: StoreHost,
): Behaviour<Workload, Model> {
  return {
    workloads: workloads(offered),
    parse: (data) => parseWorkload(data, offered),
    hasSetup: ({ setup }) => setup.length > 0,
    initialModel: () => EMPTY_MODEL,
    expectation,
    survival({ faults, overlap, metError }) {
      if (faults.includes('corruption')) return 'corruption-detection';
      return overlap && !metError ? 'linearizability' : 'recovery';
    },
    live: (life, workload) =>
      host(
        life,
        () => [workload, expectation(life.model)],
        (open) => live(life, workload, open),
      ),
  };
}

async function live(
  life: Life<Model>,
  workload: Workload,
  open: () => Promise<KeyValueStore>,
): Promise<void> {
  const { stage } = life;
  const isDamaged = life.faults.includes('corruption');
  const store = await perform(life, 'open', open);
  if (store === FAILED) return isDamaged ? life.check('corruption-detection') : undefined;

  const keys = [...keysIn(workload).add(PROBE_KEY)];
  if (stage !== 'setup' && stage !== 'work') await audit(life, store, keys);
  if (stage === 'recover' && !isDamaged) await probe(life, store);
  if (stage !== 'recover' && stage !== 'inspect') {
    await new Session(life, store, keys).run(workload[stage]);
    if (!store.generation) await audit(life, store, keys);
  }
  if (store.close) await perform(life, 'close', () => store.close!());
  if (stage === 'setup') {
    life.model = settle(life.model);
    life.observe('all of it settles');
  }
}

async function probe(life: Life<Model>, store: KeyValueStore): Promise<void> {
  if (!(await write(life, store, { op: 'put', key: PROBE_KEY, bytes: 8 }))) return;
  const answers = await read(life, store, [PROBE_KEY]);
  const problems = problemsIn(life.model, answers);
  if (problems.length > 0) report(life, answers, problems);
  else if (answers.size > 0) life.check('recovery');
}
