/** The contract between powercut and a store that it checks. */
import type { FileSystem } from '../../fs-fault/storage/file-system.js';
import type { ObjectStore } from '../../fs-fault/storage/object-store.js';

export type Awaitable<T> = T | PromiseLike<T>;

/** What an adapter and a model can both say of their store. */
export interface Traits {
  readonly name?: string;
  /** What the store does not promise: `invariant` or `invariant/fault`. Shown, but no failure. */
  readonly waive?: readonly string[];
  /** The store makes its own system calls, so it is run and recorded in a real process. */
  readonly native?: boolean;
  /** For a native store: the endings of the names of files that hold no data, such as `-shm`. They are left out. */
  readonly scratch?: readonly string[];
  /** How many processes open the store at once, and share the operations. By default 1, and at most 4. */
  readonly processes?: number;
  /** Names of rare situations that the store reports with `probe`. Those never reached are listed. */
  readonly probes?: readonly string[];
}

/** Teaches powercut to open a key-value store. It is the default export of an adapter file. */
export interface Adapter extends Traits {
  /** Called at each start and restart, on whatever the store left on disk before. */
  open(context: OpenContext): Awaitable<KeyValueStore>;
}

export interface OpenContext {
  /** Keep every file under here. It exists, and is itself durable. */
  readonly dir: string;
  /** The simulated disk, for a store that takes a {@link FileSystem}. `node:fs` reaches it too. */
  readonly fs: FileSystem;
  /** The simulated object store, for an engine that is built on one. */
  readonly objects: ObjectStore;
  /** Notes that one of the adapter's `probes` was reached. */
  probe(name: string): void;
  /** The simulated clock, which `Date` reads too. */
  readonly clock: { now(): number };
  /** Seeded, as `Math.random` is. */
  random(): number;
}

/**
 * Keys are short lower-case letters and digits. Values are strings, from a few bytes to several
 * pages, and no two writes have the same. A write is acknowledged when its method returns, or its
 * promise resolves. Each optional method switches on more operations and invariants.
 */
export interface KeyValueStore extends Partial<Branching> {
  /** Gives `undefined` or `null` for a key that is not there. */
  get(key: string): Awaitable<string | undefined | null>;
  put(key: string, value: string): unknown;
  /** A key that is not there is no error. */
  delete?(key: string): unknown;
  /** In any order. */
  keys?(): Awaitable<Iterable<string> | AsyncIterable<string>>;
  /** Applies all the writes or none. No key occurs twice. */
  batch?(writes: BatchWrite[]): unknown;
  /** Pins the store as it is now. */
  snapshot?(): Awaitable<Snapshot>;
  /** Reclaims whatever nobody needs. */
  compact?(): unknown;
  /** Names the current state. */
  generation?(): Awaitable<number | bigint | string>;
  /** Called at a clean stop, and never after a crash. */
  close?(): unknown;
}

/**
 * For a store with branches. `get`, `put` and `delete` act on the branch that is checked out, and
 * each write is a commit. A new store has the one branch `main`. The first three go together.
 */
export interface Branching {
  branches(): Awaitable<Iterable<string>>;
  /** Makes a branch from the one that is checked out, and stays on that. */
  branch(name: string): unknown;
  checkout(name: string): unknown;
  /** Merges a branch into the one checked out. On a conflict it changes nothing, and gives the keys. */
  merge(name: string): Awaitable<Iterable<string> | undefined | void>;
  /** Names the head of the branch that is checked out. `asOf` and `isAncestor` need it. */
  snapshotId(): Awaitable<string>;
  asOf(id: string): Awaitable<Snapshot>;
  /** The two ids differ. */
  isAncestor(older: string, newer: string): Awaitable<boolean>;
}

export type BatchWrite =
  | { readonly type: 'put'; readonly key: string; readonly value: string }
  /** Only for a store that has `delete`. */
  | { readonly type: 'delete'; readonly key: string };

export interface Snapshot {
  get(key: string): Awaitable<string | undefined | null>;
  release?(): unknown;
}

/** An optional method of a store. */
export type Capability = Exclude<keyof KeyValueStore, 'get' | 'put'>;
/** The optional methods that one store has. */
export type Offered = ReadonlySet<Capability>;

/** Each optional method, with the others without which it is of no use. */
export const CAPABILITIES: Readonly<Record<Capability, readonly Capability[]>> = {
  delete: [],
  keys: [],
  batch: [],
  snapshot: [],
  compact: [],
  generation: [],
  close: [],
  branches: ['branch', 'checkout'],
  branch: ['branches'],
  checkout: [],
  merge: ['branches'],
  snapshotId: [],
  asOf: ['branches', 'snapshotId'],
  isAncestor: ['branches', 'snapshotId'],
};

/** Adds types to an adapter, and does nothing else. */
export function defineAdapter(adapter: Adapter): Adapter {
  return adapter;
}
