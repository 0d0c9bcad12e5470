/** One life's hold on a store: what the steps and the checks have in common. */
import type { Db, OpenOptions, ProtocolName, Store } from '../../../engine/index.js';
import { same } from '../../../sim/base/difference.js';
import { Client } from '../../model/driver.js';
import type { Outcome } from '../../model/session.js';
import type { Engine } from '../engine.js';
import type { Searching } from './answers.js';
import { type Cut, type Future, futures, type Model, type Version } from './model.js';
import { embed } from './operations.js';
import type { State } from './state.js';
import type { Workload } from './workload.js';

export const ALL_TIERS = { includeInternal: true, includeSystem: true };

export interface Target {
  readonly engine: Engine;
  readonly protocol: ProtocolName;
  /** For the workloads that bring their own index. It must be exact. */
  readonly indexProvider: OpenOptions['indexProvider'];
  /** Whether the engine's own index can be had on this machine. */
  hasHnsw(): boolean;
}

interface Follower {
  readonly store: Store;
  /** The generation that it was seeded with. */
  readonly from: number;
  readonly shipments: Uint8Array[];
}

export abstract class GraphClient extends Client<Workload, Model, Target> {
  /** Set once the store is open. */
  store!: Store;
  readonly pins: Db[] = [];
  follower: Follower | undefined;
  /** What the store's `ids` option is to give next. */
  readonly unnamed: string[] = [];
  /** Whether a write has ended with its outcome unknown. */
  hasFailed = false;
  /** The checks that must wait until the order of the overlapping writes is known. */
  readonly deferred: (() => void)[] = [];

  get options(): OpenOptions & { readonly dir: string } {
    const { life, means } = this;
    const { checkpointBytes, index, embeds } = this.workload;
    const providers = { provider: means.indexProvider, hnswProvider: means.engine.hnswProvider };
    return {
      dir: `${life.dir}/store`,
      fs: life.fs,
      clock: { now: () => life.model.nowMs },
      protocol: this.protocol,
      ids: () => this.unnamed.shift()!,
      embed: embeds ? embed : undefined,
      checkpointBytes,
      finalizer: false,
      warn() {},
      exactSearchLimit: this.searching ? 0 : undefined,
      indexProvider: providers[index as keyof typeof providers],
    };
  }

  get protocol(): ProtocolName {
    return this.workload.protocol ?? this.means.protocol;
  }

  get searching(): Searching | undefined {
    const { index } = this.workload;
    // A native index takes milliseconds and megabytes to make, and no fault can touch it.
    if (index === 'exact' || (index !== 'provider' && !this.life.isCalm)) return undefined;
    if (index !== 'provider' && !this.means.hasHnsw()) return 'exact';
    return index === 'hnsw' ? 'hnsw' : 'provider';
  }

  /** Goes on with a store that has taken the place of the last one, whose views pin nothing in it. */
  changeTo(store: Store): void {
    this.store = store;
    this.pins.length = 0;
  }

  /** How many writes have begun, and have not been told their outcome. */
  get writesInFlight(): number {
    return this.model.pending.filter(({ outcome }) => outcome === undefined).length;
  }

  get head(): Version {
    return this.model.versions.at(-1)!;
  }

  version(generation: number): Version | undefined {
    return this.model.versions.find((version) => version.generation === generation);
  }

  /** Those that hold data, and so must be as they were after a rollback. */
  files(): Record<string, string> {
    const all = [...this.life.peek(this.options.dir)];
    // Each open of `cas` claims the namespace, which rewrites its manifest.
    return Object.fromEntries(
      all.filter(([name]) => this.protocol !== 'cas' || name.includes('segment')),
    );
  }

  /** Reads a view now, and holds it to its generation once that is known. */
  async witness(view: Db, invariant: string, mattered = true): Promise<Cut> {
    const { generation, timestamp } = view;
    const state = await stateOf(view);
    if (generation > this.model.seen) this.update({ seen: generation });
    if (this.writesInFlight > 0) this.update({ wasReadAmidCommit: true });
    this.life.observe(`a view of generation ${generation}`);
    const what = `generation ${generation}`;
    this.deferred.push(() =>
      this.expect(invariant, what, this.version(generation)?.state, state, mattered),
    );
    return { generation, timestamp, state };
  }

  /** The history that explains what the store shows, from the horizon on. */
  async explanation(accepts?: (future: Future) => boolean): Promise<Future | undefined> {
    const [generation, state] = [this.store.generation(), await stateOf(this.store)];
    const fitting = [...futures(this.model)].filter((future) => {
      const last = future.versions.at(-1)!;
      return (
        last.generation === generation && same(last.state, state) && (!accepts || accepts(future))
      );
    });
    if (fitting.length < 2) return fitting[0];
    // Two orders can end in one state. The states on the way tell them apart.
    for (const future of fitting) if (await this.#passesThrough(future)) return future;
    return fitting[0];
  }

  async #passesThrough({ versions }: Future): Promise<boolean> {
    const log = await this.store.transactionLog();
    for (const { generation, state, meta } of versions.slice(this.model.versions.length)) {
      if (generation < this.store.horizon()) continue;
      if (!same(log.find((entry) => entry.generation === generation)?.meta, meta)) return false;
      if (!same(await withView(this.store.asOf(generation), stateOf), state)) return false;
    }
    return true;
  }

  /** For a call that may write. After an I/O error it may fail, and the life goes on. */
  noteOutcome(text: string, { error }: Outcome<unknown>): void {
    if (!error) return;
    this.hasFailed ||= error.name === 'UnknownOutcomeError';
    this.tolerate('recovery', text, error);
  }
}

export async function stateOf(reader: Store | Db): Promise<State> {
  return { entities: await reader.find(ALL_TIERS), relations: await reader.related(ALL_TIERS) };
}

export async function withView<T>(
  given: Db | Promise<Db>,
  use: (db: Db) => Promise<T>,
): Promise<T> {
  const view = await given;
  return use(view).finally(() => view.release());
}
