/** `checkAdapter`: what `powercut check` does, for use inside a test. */
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { DiskModel } from '../../fs-fault/disk/name-changes.js';
import { ALL_FAULTS, type Fault } from '../../fs-fault/faults/faults.js';
import { runCampaign } from '../../sim/campaign/campaign.js';
import { runInTest, TEST_OPTIONS, type TestOptions } from '../../sim/campaign/in-test.js';
import {
  checkDisk,
  checkFaults,
  checkInteger,
  checkKeys,
  checkSeed,
  checkSize,
} from '../../sim/campaign/options.js';
import type { Results } from '../../sim/results/results.js';
import type { Adapter } from './adapter.js';
import type { Model } from './model.js';
import { withFaultsNamed } from '../../sim/record/subject.js';

export interface CheckOptions extends TestOptions {
  /** By default, all. */
  faults?: readonly Fault[];
  /** By default `posix`, the weaker. */
  disk?: DiskModel;
  /** By default 1. */
  seed?: number;
  /** How many workloads to try. By default 10, unless `time` is given. */
  runs?: number;
  /** The writes of each long workload. By default, it grows until nothing new happens. */
  operations?: number;
  /** The most keys in an adapter's long workloads. */
  keys?: number;
}

const DEFAULT_RUNS = 10;

/**
 * Checks a store by its adapter or its model. Resolves if every invariant held. Otherwise it
 * rejects with the story of each failure, or with an `InconclusiveError` if it could not judge.
 *
 * Given the path of an adapter file, it can also load the store's modules anew at each restart.
 */
export async function checkAdapter<State, System, Inputs>(
  adapter: Adapter | Model<State, System, Inputs> | string | URL,
  options: CheckOptions = {},
): Promise<Results> {
  checkKeys('checkAdapter option', options, [
    'faults',
    'disk',
    'seed',
    'runs',
    'operations',
    'keys',
    ...TEST_OPTIONS,
  ]);
  const settings = {
    seed: checkSeed(options.seed ?? 1),
    disk: checkDisk(options.disk ?? 'posix'),
    faults: checkFaults(options.faults ?? ALL_FAULTS),
    size: checkSize({ operations: options.operations, keys: options.keys }),
    runs: checkInteger(
      'runs',
      options.runs ?? (options.time ? Number.MAX_SAFE_INTEGER : DEFAULT_RUNS),
      1,
    ),
  };
  // Loaded here, so that a test that only calls `crashTest` does not wait for it.
  const { subjectOfAdapter, subjectOfFile } = await import('./load-adapter.js');
  const source = adapter instanceof URL ? fileURLToPath(adapter) : adapter;
  const { results } = await runInTest(
    {
      caller: 'checkAdapter',
      adapterFile: typeof source === 'string' ? relative('.', source) : undefined,
      settings,
      load: () =>
        typeof source === 'string'
          ? subjectOfFile(source)
          : subjectOfAdapter(source as Adapter | Model, 'store'),
      explore: (subject, supervision) =>
        runCampaign(withFaultsNamed(subject, options.faults !== undefined), {
          ...settings,
          ...supervision(),
        }),
    },
    options,
  );
  return results;
}
