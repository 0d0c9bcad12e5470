/** Makes a subject for the simulator out of an adapter. What the store offers decides what is checked. */
import type { Behaviour, Invariant, Subject } from '../../sim/record/subject.js';
import { MAX_KINDS } from '../../sim/record/workloads.js';
import type { Adapter, Capability } from './adapter.js';
import { branchBehaviour } from './branches/behaviour.js';
import { BRANCH_INVARIANTS, BRANCH_PROBES } from './branches/invariants.js';
import { STORE_INVARIANTS, STORE_PROBES } from '../model/invariants.js';
import { keyValueBehaviour } from './key-value/behaviour.js';
import type { StoreHost } from './store-host.js';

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

interface StoreSource extends Pick<
  Subject,
  'name' | 'hermetic' | 'reloadable' | 'native' | 'immunity'
> {
  readonly adapter: Adapter;
  readonly offered: ReadonlySet<Capability>;
  readonly host: StoreHost;
}

export function storeSubject({ adapter, offered, host, ...traits }: StoreSource): Subject {
  const notApplicable = new Map<string, string>();
  for (const [invariant, needs] of Object.entries(NEEDS)) {
    const lacking = needs.find((method) => !offered.has(method));
    if (lacking) notApplicable.set(invariant, `the store has no ${lacking}`);
  }
  if (traits.native)
    notApplicable.set('linearizability', 'the calls of a native store cannot be reordered');
  const keyValue = keyValueBehaviour(offered, host);
  return {
    ...traits,
    invariants: ADAPTER_INVARIANTS,
    notApplicable,
    // For the other methods, an invariant that is not applicable says as much.
    notOffered: (['delete', 'keys', 'batch', 'compact', 'close'] as const).filter(
      (method) => !offered.has(method),
    ),
    probes: {
      ...STORE_PROBES,
      ...(offered.has('merge') && BRANCH_PROBES),
      ...Object.fromEntries(
        (adapter.probes ?? []).map((probe) => [probe, 'Declared by the adapter.']),
      ),
    },
    waivers: adapter.waive ?? [],
    resumes: true,
    ...(offered.has('branches') ? alternate(keyValue, branchBehaviour(offered, host)) : keyValue),
  };
}

/** Every other run is about branches. Its workload and its model are known by a field of their own. */
function alternate(keyValue: Behaviour, branching: Behaviour): Behaviour {
  const of = (data: unknown, field: string): Behaviour =>
    field in Object(data) ? branching : keyValue;
  return {
    workloads: keyValue.workloads
      .slice(0, MAX_KINDS / 2)
      .flatMap((kind, n) => [kind, branching.workloads[n % branching.workloads.length]!]),
    parse: (data) => of(data, 'branching').parse(data),
    hasSetup: (workload) => of(workload, 'branching').hasSetup(workload),
    initialModel: (workload) => of(workload, 'branching').initialModel(workload),
    live: (life, workload) => of(workload, 'branching').live(life, workload),
    expectation: (model) => of(model, 'heads').expectation(model),
    survival: (life) => of(life.model, 'heads').survival(life),
  };
}
