import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import type { FileSystem } from '../fs-fault/storage/file-system.js';
import { nodeFileSystem } from '../fs-fault/storage/node-file-system.js';
import type { Json } from './core/commit.js';
import { Directory } from './format/directory.js';
import type { Vector } from './graph/operations.js';
import * as check from './input.js';
import type { VersionedIndexProvider } from './vectors/provider.js';

/** Turns an entity's `data`, or the `query` of a search, into a vector. */
export type Embed = (data: Json) => Vector | Promise<Vector>;

/** All that the engine takes from the world around it. The defaults are the real things. */
export interface EnvironmentOptions {
  fs?: FileSystem;
  /** Gives milliseconds since the epoch. It may jump either way. */
  clock?: { now(): number };
  /** Makes the id of a record that was given none. Random UUIDs by default. */
  ids?: () => string;
  /** Without it, only entities that are given a `vector` have one. */
  embed?: Embed;
  /** Hears of reserved fields that were dropped, once each. `process.emitWarning` by default. */
  warn?: (message: string) => void;
  /** `false` keeps garbage collection from releasing views, which makes compaction repeatable. */
  finalizer?: boolean;
  /** A search among this many vectors or fewer compares them all. 1,000 by default. */
  exactSearchLimit?: number;
  /** Makes one index for all of a store's views, such as `hnswProvider`. By default each has its own. */
  indexProvider?: () => VersionedIndexProvider;
}

export const ENVIRONMENT_OPTIONS = [
  'fs',
  'clock',
  'ids',
  'embed',
  'warn',
  'finalizer',
  'exactSearchLimit',
  'indexProvider',
];

/** The options, checked and with defaults filled in. A store shares one with all its views. */
export class Environment {
  readonly fs: FileSystem;
  readonly ids: () => string;
  readonly embed: Embed | undefined;
  readonly exactSearchLimit: number;
  readonly indexProvider: (() => VersionedIndexProvider) | undefined;
  /** Calls the function that a view was registered with, if that view is collected. */
  readonly finalizer: FinalizationRegistry<() => void> | undefined;
  readonly #clock: { now(): number };
  readonly #warn: (message: string) => void;
  readonly #warned = new Set<string>();

  constructor(options: EnvironmentOptions) {
    this.fs = options.fs ?? nodeFileSystem;
    this.ids = options.ids ?? randomUUID;
    this.embed = options.embed;
    this.indexProvider = options.indexProvider;
    this.#clock = options.clock ?? Date;
    this.#warn = options.warn ?? ((message) => process.emitWarning(message, 'PowercutWarning'));
    this.exactSearchLimit = check.count(options.exactSearchLimit ?? 1000, 'exactSearchLimit');
    if (check.flag(options.finalizer ?? true, 'finalizer')) {
      this.finalizer = new FinalizationRegistry((release) => release());
    }
    check.callable(this.fs.lock, 'fs.lock');
    check.callable(this.#clock.now, 'clock.now');
    check.callable(this.ids, 'ids');
    check.callable(this.#warn, 'warn');
    check.optional(this.embed, 'embed', check.callable);
    check.optional(this.indexProvider, 'indexProvider', check.callable);
  }

  /** The clock's time, but never earlier than `floor`. */
  timeMs(floor = -Infinity): number {
    return Math.max(
      floor,
      Math.floor(check.finite(this.#clock.now(), 'The result of clock.now()')),
    );
  }

  directory(path: unknown, what: string): Directory {
    return new Directory(this.fs, resolve(check.text(path, what)));
  }

  warnOnce(message: string): void {
    if (this.#warned.has(message)) return;
    this.#warned.add(message);
    this.#warn(message);
  }
}
