/** One life's hold on a store: what the steps and the checks have in common. */
import type { Db, OpenOptions, ProtocolName, Store } from '../../../engine/index.js';
import { same } from '../../../sim/base/difference.js';
import { Client } from '../../model/driver.js';
import type { Outcome } from '../../model/session.js';
import type { Engine } from '../engine.js';
import { type Cut, type Future, futures, type Model, type Version } from './model.js';
import type { State } from './state.js';
import type { Workload } from './workload.js';

export const ALL_TIERS = { includeInternal: true, includeSystem: true };

export interface Target {
  readonly engine: Engine;
  readonly protocol: ProtocolName;
  /** For the workloads that bring their own index. It must be exact. */
  readonly indexProvider: OpenOptions['indexProvider'];
  /** Whether a file of the store holds data, and so must be as it was after a rollback. */
  readonly holdsData: (name: string) => boolean;
}

export abstract class GraphClient extends Client<Workload, Model, Target> {
  /** Set once the store is open. */
  store!: Store;
  readonly pins: Db[] = [];
  /** Whether a write has ended with its outcome unknown. */
  hasFailed = false;
  /** The checks that must wait until the order of the overlapping writes is known. */
  readonly deferred: (() => void)[] = [];

  get options(): OpenOptions & { readonly dir: string } {
    const { life } = this;
    const { checkpointBytes, index } = this.workload;
    return {
      dir: `${life.dir}/store`,
      fs: life.fs,
      clock: { now: () => life.model.nowMs },
      protocol: this.means.protocol,
      checkpointBytes,
      finalizer: false,
      warn() {},
      // A native index takes milliseconds and megabytes to make, and no fault can touch it.
      exactSearchLimit: index === 'provider' || (index === 'hnsw' && life.isCalm) ? 0 : 1000,
      indexProvider: index === 'provider' ? this.means.indexProvider : undefined,
    };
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

  files(): Record<string, string> {
    const all = [...this.life.peek(this.options.dir)];
    return Object.fromEntries(all.filter(([name]) => this.means.holdsData(name)));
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

/** JSON with no quotes, for a story. */
export function terse(value: unknown): string {
  return JSON.stringify(value).replaceAll('"', '');
}
