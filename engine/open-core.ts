/** From a caller's options to an open core. Each kind of store starts here. */
import { directoryObjectStore } from '../fs-fault/storage/directory-object-store.js';
import type { FileSystem } from '../fs-fault/storage/file-system.js';
import { memoryFileSystem } from '../fs-fault/storage/memory-file-system.js';
import type { ObjectStore } from '../fs-fault/storage/object-store.js';
import type { Commit } from './core/commit.js';
import { History } from './core/history.js';
import type { Recovered } from './core/protocol.js';
import type { Grouping } from './core/view.js';
import { Writer } from './core/writer.js';
import { Environment, type EnvironmentOptions } from './environment.js';
import { InvalidInputError } from './errors.js';
import { Directory, rethrowAfter } from './format/directory.js';
import * as check from './input.js';
import { assertNameFree } from './nesting.js';
import { openCas } from './protocols/cas.js';
import { Namespace } from './protocols/namespace.js';
import {
  openDirectory,
  PROTOCOL_NAMES,
  protocolIn,
  type ProtocolName,
} from './protocols/open-directory.js';

/** Where a store is. With neither `dir` nor `objects` it is in memory. */
export interface PlaceOptions {
  /** Made if it is missing, but its parent must exist. */
  dir?: string;
  /** For `cas`, in place of `dir`. */
  objects?: ObjectStore;
  /** For `cas`: which of the independent stores there. `default` by default. */
  namespace?: string;
}

/** Where a store is, and how it makes its commits durable. */
export interface StorageOptions extends PlaceOptions {
  /** By default the one that the store already has, and `wal` for a new store in a directory. */
  protocol?: ProtocolName;
  /**
   * How much may be appended before a checkpoint is made. On `wal` it is by default 4 MiB or the
   * size of the last checkpoint, whichever is more. `cas` makes one at 32 segments in any case.
   */
  checkpointBytes?: number;
}

export const PLACE_OPTIONS = ['dir', 'objects', 'namespace'];
export const STORAGE_OPTIONS = [...PLACE_OPTIONS, 'protocol', 'checkpointBytes'];

/** What a layer keeps in the core. */
export interface Keyspace {
  /** Each of its keys starts with one of these. */
  readonly prefixes: readonly string[];
  readonly grouping: Grouping;
}

export interface Core {
  readonly writer: Writer;
  readonly environment: Environment;
  /** The filesystem that the protocol's files are on. */
  readonly fs: FileSystem;
}

export async function openCore(
  options: StorageOptions & EnvironmentOptions,
  keyspace: Keyspace,
): Promise<Core> {
  const environment = new Environment(options);
  // `dir: undefined` is refused: an unset variable must not quietly give a store that saves nothing.
  const directory =
    'dir' in options
      ? environment.directory(options.dir, 'dir')
      : new Directory(memoryFileSystem(), '/store');
  const { protocol, history: commits } = await recover(options, directory, keyspace);
  try {
    assertKind(commits, keyspace);
  } catch (error) {
    return rethrowAfter(protocol.close(), error);
  }
  const history = new History(commits, keyspace.grouping);
  return { writer: new Writer(history, protocol), environment, fs: directory.fs };
}

export function assertKind(commits: readonly Commit[], { prefixes }: Keyspace): void {
  const isOwn = (key: string): boolean => prefixes.some((prefix) => key.startsWith(prefix));
  if (commits.every(({ changes }) => changes.every(([key]) => isOwn(key)))) return;
  throw new InvalidInputError(
    'That is another kind of store: open(), openBranches() and openDocuments() each need their own',
  );
}

async function recover(
  options: StorageOptions,
  directory: Directory,
  keyspace: Keyspace,
): Promise<Recovered> {
  const accept = (history: readonly Commit[]): void => assertKind(history, keyspace);
  const checkpointBytes = check.optional(options.checkpointBytes, 'checkpointBytes', check.count);
  const needsCas = 'objects' in options || options.namespace !== undefined;
  const wanted =
    options.protocol === undefined
      ? undefined
      : check.oneOf(options.protocol, 'protocol', needsCas ? ['cas'] : PROTOCOL_NAMES);
  if ('objects' in options) {
    check.callable(options.objects?.put, 'objects.put');
    return openCas(namespaceOf(options, options.objects!), accept, checkpointBytes);
  }
  await assertNameFree(directory);
  // The others look again once they hold the lock, which `cas` does not take.
  if (wanted !== 'wal' && wanted !== 'manifest') {
    await directory.make();
    const names = await directory.fs.list(directory.path);
    if (protocolIn(directory, names, needsCas ? 'cas' : wanted) === 'cas') {
      return openCas(namespaceOf(options, directory), accept, checkpointBytes);
    }
  }
  return openDirectory(directory, wanted, checkpointBytes);
}

export function namespaceOf(options: PlaceOptions, home: ObjectStore | Directory): Namespace {
  if ('objects' in options && 'dir' in options)
    throw new InvalidInputError("Give either 'dir' or 'objects', not both");
  const name = check.text(options.namespace ?? 'default', 'namespace');
  if (!/^[\w.-]{1,40}$/.test(name))
    check.refuse('namespace', 'up to 40 letters, digits, dots, hyphens and underscores', name);
  if (home instanceof Directory)
    return new Namespace(directoryObjectStore(home.path, home.fs), name, true);
  return new Namespace(home, name, false);
}
