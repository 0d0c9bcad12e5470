/** Makes a subject for the simulator out of an adapter. What the store offers decides what is checked. */
import type { Behaviour, Invariant, Life, Subject } from '../sim/subject.js';
import type { Adapter, Capability, KeyValueStore, OpenContext } from './adapter.js';
import { branchBehaviour } from './branches/behaviour.js';
import { BRANCH_INVARIANTS, BRANCH_PROBES } from './branches/invariants.js';
import { STORE_INVARIANTS, STORE_PROBES } from './invariants.js';
import { keyValueBehaviour } from './key-value/behaviour.js';

export const ADAPTER_INVARIANTS: readonly Invariant[] = [...STORE_INVARIANTS, ...BRANCH_INVARIANTS];

const NEEDS: Readonly<Record<string, readonly Capability[]>> = {
  'visibility-determinism': ['snapshot'],
  'gc-safety': ['snapshot', 'compact'],
  'counter-never-reissued': ['generation'],
  'branch-isolation': ['branches'],
  'snapshot-reads': ['branches', 'asOf'],
  'causal-order': ['branches', 'isAncestor'],
  'conflict-detection': ['branches', 'merge'],
  'three-way-merge': ['branches', 'merge'],
};

export interface StoreSource {
  readonly name: string;
  readonly adapter: Adapter;
  readonly offered: ReadonlySet<Capability>;
  /** Loads the adapter, and all that it imports, anew. */
  readonly reload?: (() => Promise<Adapter>) | undefined;
  readonly hermetic?: boolean;
}

export function storeSubject({
  name,
  adapter,
  offered,
  reload,
  hermetic = false,
}: StoreSource): Subject {
  const notApplicable = new Map<string, string>();
  for (const [invariant, needs] of Object.entries(NEEDS)) {
    const lacking = needs.find((method) => !offered.has(method));
    if (lacking) notApplicable.set(invariant, `the store has no ${lacking}`);
  }
  const opener = async (life: Life<unknown>): Promise<() => Promise<KeyValueStore>> => {
    const loaded = life.reload ? await life.load(reload!) : adapter;
    return async () => loaded.open(contextOf(life, adapter));
  };
  const keyValue = keyValueBehaviour(offered, opener);
  return {
    name,
    invariants: ADAPTER_INVARIANTS,
    notApplicable,
    probes: {
      ...STORE_PROBES,
      ...(offered.has('merge') && BRANCH_PROBES),
      ...Object.fromEntries(
        (adapter.probes ?? []).map((probe) => [probe, 'Declared by the adapter.']),
      ),
    },
    waivers: adapter.waive ?? [],
    hermetic,
    reloadable: reload !== undefined,
    resumes: true,
    ...(offered.has('branches') ? alternate(keyValue, branchBehaviour(offered, opener)) : keyValue),
  };
}

export function contextOf(life: Life<unknown>, { probes = [] }: Adapter): OpenContext {
  const { dir, clock, random } = life;
  return {
    dir,
    clock,
    random,
    get fs() {
      return life.fs;
    },
    get objects() {
      return life.objects;
    },
    probe(name) {
      if (probes.includes(name)) return life.probe(name);
      life.refuse(
        `The probe ${JSON.stringify(name)} is not declared.`,
        'List it in the `probes` of the adapter.',
      );
    },
  };
}

/** Every other run is about branches. Its workload and its model are known by a field of their own. */
function alternate(keyValue: Behaviour, branching: Behaviour): Behaviour {
  const of = (data: unknown, field: string): Behaviour =>
    field in Object(data) ? branching : keyValue;
  return {
    workloads: (kind) => (kind % 2 === 0 ? keyValue : branching).workloads(Math.floor(kind / 2)),
    parse: (data) => of(data, 'branching').parse(data),
    hasSetup: (workload) => of(workload, 'branching').hasSetup(workload),
    initialModel: (workload) => of(workload, 'branching').initialModel(workload),
    live: (life, workload) => of(workload, 'branching').live(life, workload),
    expectation: (model) => of(model, 'heads').expectation(model),
    survival: (life) => of(life.model, 'heads').survival(life),
  };
}
