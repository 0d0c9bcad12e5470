/** Makes a subject out of a key-value store. What the store offers decides what is checked. */
import { InconclusiveError } from '../../sim/base/inconclusive.js';
import { LIMITS } from '../../sim/base/limits.js';
import { inScratchProcess } from '../../sim/record/scratch.js';
import type { Behaviour, Subject } from '../../sim/record/subject.js';
import { MAX_KINDS } from '../../sim/record/workloads.js';
import { drive } from '../model/driver.js';
import { STORE_INVARIANTS } from '../model/invariants.js';
import { withLongWorkloads } from '../model/long-workloads.js';
import { CAPABILITIES, type Capability, type KeyValueStore, type Offered } from './adapter.js';
import { BRANCH_INVARIANTS, BRANCH_PROBES } from './branches/invariants.js';
import { branchOracle } from './branches/oracle.js';
import { ADAPTER_SHAPE } from './check-shape.js';
import { KEY_VALUE_PROBES, keyValueOracle } from './key-value/oracle.js';
import { keyValuePatterns } from './key-value/patterns.js';
import type { Open, StoreHost } from './store-host.js';

export const ADAPTER_INVARIANTS = [...STORE_INVARIANTS, ...BRANCH_INVARIANTS];

/** The methods without which an invariant does not apply. */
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

/** The optional methods that are reported if lacking. For the others, an invariant that does not apply says so. */
const PLAIN_METHODS = ['delete', 'keys', 'batch', 'compact', 'close'] as const;

export function storeSubject(
  offered: Offered,
  host: StoreHost,
  { hasLongWorkloads = true, processes = 1, native = false } = {},
): Omit<Subject, 'name'> {
  const notApplicable = new Map<string, string>();
  for (const [invariant, needs] of Object.entries(NEEDS)) {
    const lacking = needs.find((method) => !offered.has(method));
    if (lacking) notApplicable.set(invariant, `the store has no ${lacking}`);
  }
  const keyValue = drive(keyValueOracle(offered, processes), host);
  const short = offered.has('branches')
    ? alternate(keyValue, drive(branchOracle(offered), host))
    : keyValue;
  return {
    invariants: ADAPTER_INVARIANTS,
    notApplicable,
    notOffered: PLAIN_METHODS.filter((method) => !offered.has(method)),
    probes: { ...KEY_VALUE_PROBES, ...(offered.has('merge') && BRANCH_PROBES) },
    resumes: true,
    ...(hasLongWorkloads ? withLongWorkloads(short, keyValuePatterns(offered), { native }) : short),
  };
}

/** Opens the store once, to see which methods it has. */
export async function offeredBy(host: StoreHost, isAmbient: boolean): Promise<Offered> {
  let store: Partial<KeyValueStore> | undefined;
  const look = async (open: Open): Promise<void> => {
    store = Object(await open());
    await store?.close?.();
  };
  try {
    await inScratchProcess((life) => host(life, () => null, look), LIMITS.realWaitMs, isAmbient);
  } catch (error) {
    // Any other failure happens again in the first run, which tells its story.
    if (error instanceof InconclusiveError) throw error;
  }
  const optional = Object.keys(CAPABILITIES) as Capability[];
  const offered = optional.filter((name) => store?.[name] !== undefined);
  const implied = offered.flatMap((name) => CAPABILITIES[name]);
  const needed = ['get', 'put', ...offered, ...implied] as const;
  const lacking = needed.find((name) => store && typeof store[name] !== 'function');
  if (!lacking) return new Set(offered);
  throw new InconclusiveError(
    `The store that \`open\` returns has no \`${lacking}\` method.`,
    ADAPTER_SHAPE,
  );
}

/** Every other run is about branches. Its workload and its model are known by a field of their own. */
function alternate(keyValue: Behaviour, branching: Behaviour): Behaviour {
  const of = (data: unknown, field: string): Behaviour =>
    field in Object(data) ? branching : keyValue;
  return {
    workloads: keyValue.workloads
      .slice(0, MAX_KINDS / 2)
      .flatMap((kind, n) => [kind, branching.workloads[n % branching.workloads.length]!]),
    delays: keyValue.delays === true,
    // Which branch is checked out may be the process's own affair, or the directory's.
    isForOneProcess: (workload) => of(workload, 'branching') === branching,
    parse: (data) => of(data, 'branching').parse(data),
    withoutResume: (workload) => of(workload, 'branching').withoutResume?.(workload) ?? [],
    hasSetup: (workload) => of(workload, 'branching').hasSetup(workload),
    initialModel: (workload) => of(workload, 'branching').initialModel(workload),
    live: (life, workload) => of(workload, 'branching').live(life, workload),
    expectation: (model) => of(model, 'heads').expectation(model),
    survival: (life) => of(life.model, 'heads').survival(life),
  };
}
