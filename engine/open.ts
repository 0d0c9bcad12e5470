import { loadSnapshot, type Db } from './db.js';
import { Environment, ENVIRONMENT_OPTIONS, type EnvironmentOptions } from './environment.js';
import { GRAPH } from './graph/records.js';
import * as check from './input.js';
import { openCore, STORAGE_OPTIONS, type StorageOptions } from './open-core.js';
import { Store } from './store.js';

/** Where a store is and how it works. A store in memory uses `fs` only for its snapshots. */
export interface OpenOptions extends StorageOptions, EnvironmentOptions {}

/** Opens a store of entities and relations as its only writer, recovering or creating it as needed. */
export async function open(options: OpenOptions = {}): Promise<Store> {
  check.fields(options, 'options', [...STORAGE_OPTIONS, ...ENVIRONMENT_OPTIONS]);
  return new Store(await openCore(options, GRAPH));
}

/** Reads a snapshot that `persist` made. It takes no lock and writes nothing. */
export async function load(path: string, options: EnvironmentOptions = {}): Promise<Db> {
  check.fields(options, 'options', ENVIRONMENT_OPTIONS);
  return loadSnapshot(path, new Environment(options));
}
