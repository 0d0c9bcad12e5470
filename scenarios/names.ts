/** The named runs of `powercut run`. The names are apart from the code, which `check` need not load. */
import { unknownName } from '../sim/campaign/options.js';

export const DESCRIPTIONS = {
  surface: 'Every method, option, operator and error of the engine, in long workloads.',
  wal: 'The engine on its write-ahead log, through the adapter contract.',
  manifest: 'The same on its manifest protocol.',
  cas: 'The same on the simulated object store.',
  'graph-wal':
    'The whole engine: commits, queries, checkpoints, compaction, snapshots and shipping.',
  'graph-manifest': 'The same on its manifest protocol.',
  'graph-cas': 'The same on an object store in a directory.',
  fencing: 'Three rival writers on one namespace, with pauses, deaths and lost replies.',
  branches: 'Branches and merges, through the adapter contract.',
  merges: 'Merges with several bases, last-writer-wins, and the deletion of branches.',
  overlays: 'Overlays on three stores, committed in order.',
  replicas: 'Three replicas of documents, with skewed clocks and partitions.',
};

export type ScenarioName = keyof typeof DESCRIPTIONS;
export const SCENARIO_NAMES = Object.keys(DESCRIPTIONS) as readonly ScenarioName[];

export function checkScenario(name: string): ScenarioName {
  if (Object.hasOwn(DESCRIPTIONS, name)) return name as ScenarioName;
  throw unknownName('scenario', name, SCENARIO_NAMES);
}
