import { memoryFileSystem } from '../fs-fault/memory-file-system.js';
import { History } from './core/history.js';
import { Writer } from './core/writer.js';
import { loadSnapshot, type Db } from './db.js';
import { Environment, ENVIRONMENT_OPTIONS, type EnvironmentOptions } from './environment.js';
import { Directory } from './format/directory.js';
import { grouping } from './graph/records.js';
import * as check from './input.js';
import { openDirectory, PROTOCOL_NAMES, type ProtocolName } from './protocols/open-directory.js';
import { Store } from './store.js';

/** Where a store is and how it works. */
export interface OpenOptions extends EnvironmentOptions {
  /**
   * Made if it is missing, but its parent must exist. Without the field, the store is in memory,
   * and only its snapshots are on `fs`.
   */
  dir?: string;
  /** By default the one that the store already has, and `wal` for a new store. */
  protocol?: ProtocolName;
  /**
   * The size of log at which `wal` makes a checkpoint. By default 4 MiB or the size of the last
   * checkpoint, whichever is more.
   */
  checkpointBytes?: number;
}

const OPEN_OPTIONS = ['dir', 'protocol', 'checkpointBytes', ...ENVIRONMENT_OPTIONS];

/** Opens a store as its only writer, recovering or creating it as needed. */
export async function open(options: OpenOptions = {}): Promise<Store> {
  check.fields(options, 'options', OPEN_OPTIONS);
  if (options.protocol !== undefined) check.oneOf(options.protocol, 'protocol', PROTOCOL_NAMES);
  const checkpointBytes = check.optional(options.checkpointBytes, 'checkpointBytes', check.count);
  const environment = new Environment(options);
  // `dir: undefined` is refused: an unset variable must not quietly give a store that saves nothing.
  const directory =
    'dir' in options
      ? environment.directory(options.dir, 'dir')
      : new Directory(memoryFileSystem(), '/store');
  const { protocol, history } = await openDirectory(directory, options.protocol, checkpointBytes);
  return new Store(new Writer(new History(history, grouping), protocol), environment, directory.fs);
}

/** Reads a snapshot that `persist` made. It takes no lock and writes nothing. */
export async function load(path: string, options: EnvironmentOptions = {}): Promise<Db> {
  check.fields(options, 'options', ENVIRONMENT_OPTIONS);
  return loadSnapshot(path, new Environment(options));
}
