import { types } from 'node:util';
import { copy, type JsonObject, type Stamp } from './core/commit.js';
import type { History } from './core/history.js';
import { Overlay } from './core/view.js';
import type { Plan, Writer } from './core/writer.js';
import { Db, loadSnapshot, type Origin, type Receipt } from './db.js';
import type { Embed, Environment } from './environment.js';
import { GenerationConflictError, InvalidInputError } from './errors.js';
import { applySteps } from './graph/apply.js';
import type { AddParams, Operation, RelateParams } from './graph/operations.js';
import type { UpdateParams, UpdateRelationParams } from './graph/operations.js';
import { parseSteps, type Step } from './graph/parse.js';
import * as check from './input.js';
import type { Core } from './open-core.js';
import { Reader } from './query/reader.js';
import type { Source } from './query/source.js';
import { encodeShipment, planShipment } from './shipping.js';
import { planRestore, readSnapshot, writeSnapshot } from './snapshot.js';
import { ProviderFeed } from './vectors/provider.js';
import { SharedIndex } from './vectors/shared-index.js';

/** Applies to a transaction as a whole. */
export interface TransactOptions {
  /** Kept with the commit, for `transactionLog`. */
  meta?: JsonObject;
  /** Refuses the transaction unless this is still the latest generation. */
  ifAtGeneration?: number;
}

/** What compaction leaves readable, beside all that is pinned. Each rule protects on its own. */
export interface Retention {
  /** The newest so many generations. The latest is always kept. */
  retainGenerations?: number;
  /** Every state that was the latest at some time within so many milliseconds. */
  retainMs?: number;
}

/** What `compactHistory` did. */
export interface Compaction {
  /** The oldest generation that can still be read. */
  horizon: number;
  removedGenerations: number;
}

/** One commit, as `transactionLog` lists it. */
export interface LogEntry extends Stamp {
  readonly meta?: JsonObject;
}

/** An open store. Its reads see the latest durable generation, and never wait for a write. */
export class Store extends Reader {
  readonly #writer: Writer;
  readonly #history: History;
  readonly #environment: Environment;
  readonly #origin: Origin;
  #source: Source | undefined;

  /** Stores come from `open`. */
  constructor({ writer, environment, fs }: Core) {
    super();
    const { history } = writer;
    this.#writer = writer;
    this.#history = history;
    this.#environment = environment;
    const persist: Origin['persist'] = (target, generation) =>
      writer.hold((seal) => {
        expectGeneration(generation, history.head);
        return writeSnapshot(target, history, { fs, seal });
      });
    const { indexProvider } = environment;
    const indexes = indexProvider
      ? new ProviderFeed(history, indexProvider)
      : new SharedIndex(history);
    this.#origin = { history, environment, indexes, persist };
  }

  /**
   * Commits all the operations as one generation, or none of them. Each sees those before it.
   * Resolves, once that is durable, to a view of the result, which the caller should release.
   */
  async transact(
    operations: readonly Operation[],
    options: TransactOptions = {},
  ): Promise<Db & { readonly receipt: Receipt }> {
    this.#writer.assertOpen();
    check.fields(options, 'options', ['meta', 'ifAtGeneration']);
    const expected = check.optional(options.ifAtGeneration, 'ifAtGeneration', check.count);
    const intake = new check.Intake();
    const meta = options.meta === undefined ? {} : { meta: intake.object(options.meta, 'meta') };
    const steps = parseSteps(operations, this.#environment, intake);
    if (steps.length === 0) throw new InvalidInputError('A transaction needs an operation');
    if (this.#environment.embed) await embedSteps(steps, this.#environment.embed);

    let receipt!: Receipt;
    const pin = await this.#writer.commit((view, last) => {
      if (expected !== undefined) expectGeneration(expected, last);
      const generation = last.generation + 1;
      const timestamp = this.#environment.timeMs(last.timestamp);
      const draft = new Overlay(view);
      receipt = { generation, timestamp, ids: applySteps(draft, steps, timestamp) };
      return [{ generation, timestamp, ...meta, changes: draft.changes() }];
    });
    return new Db(this.#origin, pin, { receipt }) as Db & { receipt: Receipt };
  }

  /** A transaction of one `add`. Gives the entity's id. */
  add(params: AddParams): Promise<string> {
    return this.#single({ ...params, op: 'add' });
  }

  /** A transaction of one `update`. */
  async update(params: UpdateParams): Promise<void> {
    await this.#single({ ...params, op: 'update' });
  }

  /** A transaction of one `remove`, which takes the entity's relations with it. */
  async remove(id: string): Promise<void> {
    await this.#single({ op: 'remove', id });
  }

  /** A transaction of one `relate`. Gives the id of the relation, new or not. */
  relate(params: RelateParams): Promise<string> {
    return this.#single({ ...params, op: 'relate' });
  }

  /** A transaction of one `updateRelation`. */
  async updateRelation(params: UpdateRelationParams): Promise<void> {
    await this.#single({ ...params, op: 'updateRelation' });
  }

  /** A transaction of one `unrelate`. */
  async unrelate(id: string): Promise<void> {
    await this.#single({ op: 'unrelate', id });
  }

  /** The latest durable generation. A new store is at 0. */
  generation(): number {
    return this.#history.head.generation;
  }

  /** The oldest generation that `asOf` can still give. */
  horizon(): number {
    return this.#history.horizon;
  }

  /** Pins the latest generation, in constant time and with no I/O. */
  now(): Db {
    this.#writer.assertOpen();
    return new Db(this.#origin, this.#history.pin(this.#history.head));
  }

  /** Pins a generation, or the newest one committed by a date, or loads the snapshot at a path. */
  async asOf(at: number | Date | string): Promise<Db> {
    this.#writer.assertOpen();
    if (typeof at === 'string') return loadSnapshot(at, this.#environment);
    const point = types.isDate(at)
      ? new Date(check.finite(at.getTime(), 'The time of the date'))
      : check.count(at, 'The generation');
    return new Db(this.#origin, await this.#writer.pin(point));
  }

  /** The commits from the horizon on, newest first. */
  async transactionLog(options: { limit?: number } = {}): Promise<LogEntry[]> {
    this.#writer.assertOpen();
    check.fields(options, 'options', ['limit']);
    const limit = check.optional(options.limit, 'limit', check.count) ?? Infinity;
    const { commits } = this.#history;
    return commits
      .slice(Math.max(0, commits.length - limit))
      .filter(({ generation }) => generation > 0)
      .map(({ changes: _changes, ...entry }) => copy(entry))
      .toReversed();
  }

  /** Durably drops the history that no pin and no rule protects. */
  async compactHistory(retention: Retention = {}): Promise<Compaction> {
    check.fields(retention, 'retention', ['retainGenerations', 'retainMs']);
    const count = check.count(retention.retainGenerations ?? 1, 'retainGenerations');
    const ageMs = check.optional(retention.retainMs, 'retainMs', check.count);
    return this.#writer.compact(() => {
      const history = this.#history;
      const byCount = history.commits.at(-Math.max(1, count))?.generation ?? 0;
      if (ageMs === undefined) return byCount;
      const byAge = history.latest('timestamp', this.#environment.timeMs() - ageMs);
      return Math.min(byCount, byAge?.generation ?? 0);
    });
  }

  /** Cuts the log of `wal`, or merges and collects the segments of `cas`. All history stays. */
  checkpoint(): Promise<void> {
    return this.#writer.checkpoint();
  }

  /**
   * Replaces every entity and relation by those of a snapshot, in one commit, and gives its
   * generation: one above both the store's and the snapshot's. Pins and history stay as they are.
   */
  async restore(path: string, options: { confirm: true }): Promise<number> {
    this.#writer.assertOpen();
    if (options?.confirm !== true) {
      throw new InvalidInputError('restore() replaces all the data: pass { confirm: true }');
    }
    const snapshot = await readSnapshot(this.#environment.directory(path, 'path'));
    return this.#advance(planRestore(snapshot, (floor) => this.#environment.timeMs(floor)));
  }

  /** The commits after a generation, for another store's `applyLog`. By default, all there are. */
  async exportLog(after: number = this.horizon()): Promise<Uint8Array> {
    this.#writer.assertOpen();
    return encodeShipment(this.#history, check.count(after, 'The generation'));
  }

  /** Commits what `exportLog` gave, with the same generations, and gives the one reached. */
  async applyLog(shipment: Uint8Array): Promise<number> {
    return this.#advance(planShipment(this.#history, shipment));
  }

  /** Finishes the writes under way and gives up the directory. Views stay readable. */
  close(): Promise<void> {
    return this.#writer.close();
  }

  protected source(): Source {
    this.#writer.assertOpen();
    const generation = this.generation();
    if (this.#source?.generation !== generation) {
      const { history, environment, indexes } = this.#origin;
      const view = history.view(generation);
      this.#source = { view, generation, speculative: false, environment, indexes };
    }
    return this.#source;
  }

  async #single(operation: Operation): Promise<string> {
    const db = await this.transact([operation]);
    void db.release();
    return db.receipt.ids[0]!;
  }

  async #advance(plan: Plan): Promise<number> {
    const pin = await this.#writer.commit(plan);
    pin.release();
    return pin.generation;
  }
}

function expectGeneration(expected: number, { generation }: Stamp): void {
  if (expected !== generation) throw new GenerationConflictError(expected, generation);
}

/** Runs before the transaction takes its turn, so that a slow embedder holds up no other. */
async function embedSteps(steps: readonly Step[], embed: Embed): Promise<void> {
  for (const { op, patch } of steps) {
    if ((op !== 'add' && op !== 'update') || patch.data === undefined || patch.vector) continue;
    patch.vector = check.vector(await embed(copy(patch.data)), 'the result of embed()');
  }
}
