/** Whatever is added to `powercut/engine` has to be added to a workload too. */
import { expect, test } from 'vitest';
import { Branch } from '../../engine/branches/branch.js';
import { BranchOverlay } from '../../engine/branches/overlay.js';
import { Repository } from '../../engine/branches/repository.js';
import { Snapshot } from '../../engine/branches/snapshot.js';
import { CausalStore } from '../../engine/causal/causal-store.js';
import { Db } from '../../engine/db.js';
import { QueryBuilder } from '../../engine/documents/query.js';
import { Replica } from '../../engine/documents/replica.js';
import { ENVIRONMENT_OPTIONS } from '../../engine/environment.js';
import * as engine from '../../engine/index.js';
import { STORAGE_OPTIONS } from '../../engine/open-core.js';
import { Reader } from '../../engine/query/reader.js';
import { Store } from '../../engine/store.js';
import { scenarioNamed } from '../../scenarios/index.js';
import { follow } from '../../sim/record/simulation.js';
import { workloadOf } from '../../sim/record/workloads.js';

const CLASSES = [
  Store,
  Db,
  Reader,
  CausalStore,
  Repository,
  Branch,
  BranchOverlay,
  Snapshot,
  Replica,
  QueryBuilder,
];

test('every export, method and option of the engine is in a workload', async () => {
  const unused = new Set([
    ...Object.keys(engine),
    ...[...STORAGE_OPTIONS, ...ENVIRONMENT_OPTIONS].map((name) => `option ${name}`),
  ]);
  for (const { name, prototype } of CLASSES) {
    for (const method of Object.getOwnPropertyNames(prototype).filter(
      (one) => one !== 'constructor',
    )) {
      const original = prototype[method];
      unused.add(`${name}.${method}`);
      prototype[method] = function (...args) {
        unused.delete(`${name}.${method}`);
        return original.apply(this, args);
      };
    }
  }
  const open = (options) => {
    for (const [name, value] of Object.entries(options ?? {}))
      if (value !== undefined) unused.delete(`option ${name}`);
    return engine.open(options);
  };
  const watched = new Proxy(
    { ...engine, open },
    { get: (all, name) => (unused.delete(name), all[name]) },
  );

  for (const name of ['surface', 'merges', 'replicas', 'branches']) {
    const subject = scenarioNamed(name, watched);
    const run = {
      subject,
      workload: workloadOf(subject, 1),
      seed: 1,
      disk: 'posix',
      isolation: { restart: 'plain' },
    };
    const lives = await follow(run, [{ stage: 'setup', stop: {} }, { stage: 'work' }]);
    expect(lives.flatMap(({ checks }) => checks.filter(({ mismatch }) => mismatch))).toEqual([]);
  }
  expect([...unused]).toEqual([]);
});
