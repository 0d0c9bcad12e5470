import type { Commit, Stamp } from './core/commit.js';
import { History, type Pin } from './core/history.js';
import { Overlay, type View } from './core/view.js';
import type { Environment } from './environment.js';
import { ClosedError, InvalidInputError, SpeculativeOverlayError } from './errors.js';
import type { Directory } from './format/directory.js';
import { applySteps } from './graph/apply.js';
import type { Operation } from './graph/operations.js';
import { parseSteps } from './graph/parse.js';
import { ENTITY, GRAPH, RELATION, SYSTEM_PREFIX } from './graph/records.js';
import { refuse } from './input.js';
import { Reader } from './query/reader.js';
import type { Source } from './query/source.js';
import { readSnapshot, writeSnapshot } from './snapshot.js';
import type { ProviderFeed } from './vectors/provider.js';
import { SharedIndex } from './vectors/shared-index.js';

/** What a transaction did. */
export interface Receipt extends Stamp {
  /** For each operation, in order, the id of the entity or relation that it came to. */
  readonly ids: readonly string[];
}

/** The ids that were written or removed between two views, sorted. */
export interface Changed {
  entities: string[];
  relations: string[];
}

/** The store or snapshot that a view comes from. */
export interface Origin {
  readonly history: History;
  readonly environment: Environment;
  readonly indexes: ProviderFeed | SharedIndex;
  persist(target: Directory, generation: number): Promise<void>;
}

/**
 * The whole store at one generation. Its answers never change, whatever is committed or compacted
 * later, and even if the store is closed. Until it is released, it holds compaction back.
 */
export class Db extends Reader {
  /** The generation that this view reads. For a speculative view, the one beneath it. */
  readonly generation: number;
  /** When that generation was committed, in milliseconds since the epoch. */
  readonly timestamp: number;
  /** Present on the view that `transact` gives. */
  readonly receipt: Receipt | undefined;
  readonly #origin: Origin;
  readonly #pin: Pin;
  #source: Source | undefined;

  /** Views come from a store or from `load`. */
  constructor(origin: Origin, pin: Pin, extras: { receipt?: Receipt; overlay?: View } = {}) {
    super();
    const { generation, timestamp, view } = pin;
    this.generation = generation;
    this.timestamp = timestamp;
    this.receipt = extras.receipt;
    this.#origin = origin;
    this.#pin = pin;
    const { environment, indexes } = origin;
    const speculative = extras.overlay !== undefined;
    this.#source = { view: extras.overlay ?? view, generation, speculative, environment, indexes };
    environment.finalizer?.register(this, pin.release, pin);
  }

  /** What the commits after `older`, up to this view, touched. Both come from the same store. */
  async since(older: Db): Promise<Changed> {
    if (!(older instanceof Db)) refuse('The argument of since()', 'a view', older);
    if (this.source().speculative || older.source().speculative) {
      throw new SpeculativeOverlayError('since');
    }
    if (older.#origin !== this.#origin || older.generation > this.generation) {
      throw new InvalidInputError('since() takes a view of the same store that is not newer');
    }
    const commits = this.#origin.history.between(older.generation, this.generation);
    const keys = [...new Set(commits.flatMap(({ changes }) => changes.map(([key]) => key)))];
    const idsUnder = (prefix: string) =>
      keys
        .filter((key) => key.startsWith(prefix) && !key.startsWith(prefix + SYSTEM_PREFIX))
        .map((key) => key.slice(prefix.length))
        .toSorted();
    return { entities: idsUnder(ENTITY), relations: idsUnder(RELATION) };
  }

  /**
   * A view of what these operations would make of this one. Nothing is written and nothing is
   * embedded. It has a pin of its own, so release it too.
   */
  async with(operations: readonly Operation[]): Promise<Db> {
    const overlay = new Overlay(this.source().view);
    applySteps(overlay, parseSteps(operations, this.#origin.environment), this.timestamp);
    return new Db(this.#origin, this.#origin.history.pin(this.#pin), { overlay });
  }

  /**
   * Saves this state as a durable snapshot that needs nothing else. `path` must be absent or an
   * empty directory, and this view must still be the store's latest.
   */
  async persist(path: string): Promise<void> {
    if (this.source().speculative) throw new SpeculativeOverlayError('persist');
    await this.#origin.persist(this.#origin.environment.directory(path, 'path'), this.generation);
  }

  /** Lets go of the generation, at once. Later reads throw. A second call does nothing. */
  async release(): Promise<void> {
    this.#source = undefined;
    this.#pin.release();
    this.#origin.environment.finalizer?.unregister(this.#pin);
  }

  protected source(): Source {
    if (this.#source) return this.#source;
    throw new ClosedError(`The view of generation ${this.generation} was released`);
  }
}

export async function loadSnapshot(path: string, environment: Environment): Promise<Db> {
  return detachedView(await readSnapshot(environment.directory(path, 'path')), environment);
}

/** A view that belongs to no store: a history of one commit, which holds a whole state. */
export function detachedView(state: Commit, environment: Environment): Db {
  const history = new History([state], GRAPH.grouping);
  const persist = (target: Directory) => writeSnapshot(target, history);
  return new Db(
    { history, environment, indexes: new SharedIndex(history), persist },
    history.pin(history.head),
  );
}
