/** Makes a subject for the simulator out of an adapter: what each process does with the store. */
import type { Life, Subject } from '../../sim/subject.js';
import type { Adapter, KeyValueStore, OpenContext } from '../adapter.js';
import { STORE_INVARIANTS } from '../invariants.js';
import { audit, PROBE_KEY, report } from './audit.js';
import { FAILED, perform, read, write } from './client.js';
import { problemsIn } from './judge-values.js';
import { EMPTY_MODEL, expectation, type Model, settle } from './model.js';
import { Session } from './session.js';
import {
  allSteps,
  type Capability,
  keysOf,
  parseWorkload,
  type Workload,
  workloads,
} from './workload.js';

const NEEDS: Readonly<Record<string, readonly Capability[]>> = {
  'visibility-determinism': ['snapshot'],
  'gc-safety': ['snapshot', 'compact'],
  'counter-never-reissued': ['generation'],
};

export interface StoreSource {
  readonly name: string;
  readonly adapter: Adapter;
  readonly offered: ReadonlySet<Capability>;
  /** Loads the adapter, and all that it imports, anew. */
  readonly reload?: (() => Promise<Adapter>) | undefined;
  readonly hermetic?: boolean;
}

export function storeSubject(source: StoreSource): Subject<Workload, Model> {
  const { name, adapter, offered, reload, hermetic = false } = source;
  const notApplicable = new Map<string, string>();
  for (const [invariant, needs] of Object.entries(NEEDS)) {
    const lacking = needs.filter((method) => !offered.has(method));
    if (lacking.length > 0)
      notApplicable.set(invariant, `the store has no ${lacking.join(' or ')}`);
  }
  return {
    name,
    invariants: STORE_INVARIANTS,
    notApplicable,
    waivers: adapter.waive ?? [],
    hermetic,
    reloadable: reload !== undefined,
    resumes: true,
    workloads: (kind) => workloads(offered, kind),
    parse: (data) => parseWorkload(data, offered),
    hasSetup: ({ setup }) => setup.length > 0,
    initialModel: () => EMPTY_MODEL,
    expectation,
    survival({ faults, overlap, struck }) {
      if (faults.includes('corruption')) return 'corruption-detection';
      return overlap && !struck ? 'linearizability' : 'recovery';
    },
    live: async (life, workload) =>
      live(life, workload, life.reload ? await life.load(reload!) : adapter),
  };
}

export function contextOf(life: Life<unknown>): OpenContext {
  return { dir: life.dir, fs: life.fs, clock: life.clock, random: life.random };
}

async function live(life: Life<Model>, workload: Workload, adapter: Adapter): Promise<void> {
  const { stage } = life;
  const isDamaged = life.faults.includes('corruption');
  const store = await perform(life, 'open', () => adapter.open(contextOf(life)));
  if (store === FAILED) return isDamaged ? life.check('corruption-detection') : undefined;

  const keys = [...new Set([...allSteps(workload).flatMap(keysOf), PROBE_KEY])];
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
