/** One process's hold on a store: what the steps and the checks have in common. */
import type { Db, OpenOptions, Store } from '../../../engine/index.js';
import type { Life } from '../../../sim/record/subject.js';
import { same } from '../../../sim/base/difference.js';
import type { Engine } from '../engine.js';
import { type Outcome, Session } from '../../model/session.js';
import { type Cut, type Future, futures, type Model, type Version } from './model.js';
import type { State } from './state.js';

export const ALL_TIERS = { includeInternal: true, includeSystem: true };

export interface Setting {
  readonly engine: Engine;
  readonly options: OpenOptions & { readonly dir: string };
  /** Whether a file of the store holds data, and so must be as it was after a rollback. */
  readonly holdsData: (name: string) => boolean;
}

export class GraphClient extends Session<Model> {
  /** Set once the store is open. */
  store!: Store;
  readonly pins: Db[] = [];
  /** Whether a write has ended with its outcome unknown. */
  hasFailed = false;
  readonly #deferred: (() => void)[] = [];

  constructor(
    life: Life<Model>,
    readonly setting: Setting,
  ) {
    super(life);
  }

  get head(): Version {
    return this.model.versions.at(-1)!;
  }

  version(generation: number): Version | undefined {
    return this.model.versions.find((version) => version.generation === generation);
  }

  files(): Record<string, string> {
    const { options, holdsData } = this.setting;
    return Object.fromEntries([...this.life.peek(options.dir)].filter(([name]) => holdsData(name)));
  }

  /** For a check that must wait until the order of the overlapping writes is known. */
  defer(check: () => void): void {
    this.#deferred.push(check);
  }

  runDeferred(): void {
    for (const check of this.#deferred.splice(0)) check();
  }

  /** Reads a view now, and holds it to its generation once that is known. */
  async witness(view: Db, invariant: string, mattered = true): Promise<Cut> {
    const { generation, timestamp } = view;
    const state = await stateOf(view);
    if (generation > this.model.seen) this.update({ seen: generation });
    if (this.model.pending.some(({ outcome }) => outcome === undefined))
      this.update({ wasReadAmidCommit: true });
    this.life.observe(`a view of generation ${generation}`);
    const what = `generation ${generation}`;
    this.defer(() =>
      this.expect(invariant, what, this.version(generation)?.state, state, mattered),
    );
    return { generation, timestamp, state };
  }

  /** The history that explains what the store shows, from the horizon on. */
  async explanation(
    isAcceptable: (future: Future) => boolean = () => true,
  ): Promise<Future | undefined> {
    const [generation, state] = [this.store.generation(), await stateOf(this.store)];
    const fitting = [...futures(this.model)].filter((future) => {
      const last = future.versions.at(-1)!;
      return last.generation === generation && same(last.state, state) && isAcceptable(future);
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
  use: (view: Db) => Promise<T>,
): Promise<T> {
  const view = await given;
  return use(view).finally(() => view.release());
}
