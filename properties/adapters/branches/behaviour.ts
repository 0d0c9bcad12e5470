/** What each process does with a store that has branches. */
import type { Behaviour, Life } from '../../../sim/record/subject.js';
import type { Capability, KeyValueStore } from '../adapter.js';
import type { StoreHost } from '../store-host.js';
import { asJson, Referee, survival, untilStopped } from '../../model/referee.js';
import { FIRST_MODEL, MAIN, type Model } from './model.js';
import { type BranchingStore, BranchSession } from './session.js';
import { type Step, workload as schema, type Workload, workloads } from './workload.js';

const PROBE: Step[] = [{ op: 'put', on: MAIN, key: 'c' }];

export function branchBehaviour(
  offered: ReadonlySet<Capability>,
  host: StoreHost,
): Behaviour<Workload, Model> {
  return {
    workloads: workloads(offered),
    parse: (data) => schema.parse(data),
    hasSetup: ({ setup }) => setup.length > 0,
    initialModel: () => FIRST_MODEL,
    expectation: asJson,
    survival,
    live: (life, workload) =>
      host(
        life,
        () => [workload, life.model],
        (open) => untilStopped(live(life, workload, open)),
      ),
  };
}

async function live(
  life: Life<Model>,
  workload: Workload,
  open: () => Promise<KeyValueStore>,
): Promise<void> {
  const { stage } = life;
  const referee = new Referee(life);
  const store = referee.require('recovery', 'open', await referee.attempt('open', open));
  const session = new BranchSession(life, store as BranchingStore);
  const isCertain = await session.audit();
  if (isCertain && stage === 'recover' && !session.isDamaged) {
    await session.run(PROBE);
    life.check('recovery');
  } else if (isCertain && stage !== 'recover' && stage !== 'inspect') {
    await session.run(workload[stage]);
    await session.checkSnapshots();
  }
  if (store.close)
    referee.require('recovery', 'close', await referee.attempt('close', () => store.close!()));
}
