/** Reads and writes on an open key-value store, which keep the journal and the model up to date. */
import type { BatchWrite, KeyValueStore, Snapshot } from '../adapter.js';
import { StoreClient } from '../store-host.js';
import { describeAll } from './judge-values.js';
import { acknowledge, begin, learn, type Model, noteDoubt, type Values } from './model.js';
import { nameOf, valueOf } from './values.js';
import { allSteps, keysOf, type Step, type Workload } from './workload.js';

/** What a recovered store is given, to show that it takes a write and keeps it. */
export const RECOVERY_KEY = 'z';

export abstract class KeyValueClient extends StoreClient<Workload, Model, KeyValueStore> {
  readonly #planned = this.workload.long
    ? undefined
    : keysIn(allSteps(this.workload).flatMap(keysOf));

  /** Every key that this run may write or, in a long workload, that it has begun to. */
  get keys(): string[] {
    return this.#planned ?? keysIn(this.model.keys.keys());
  }

  /** Gives what was written, or `undefined` if the store threw. */
  async write(step: Step & { op: 'put' | 'delete' | 'batch' }): Promise<Values | undefined> {
    const { store, model } = this;
    const wanted: { key: string; bytes?: number }[] = step.op === 'batch' ? step.writes : [step];
    const values = new Map(
      wanted.map(({ key, bytes }, i) => [
        key,
        bytes ? valueOf(model.serial + i + 1, bytes) : undefined,
      ]),
    );
    const writes = [...values].map(([key, value]): BatchWrite =>
      value ? { type: 'put', key, value } : { type: 'delete', key },
    );
    const parts = writes.map(describeWrite).join(', ');
    const text = step.op === 'batch' ? `batch [${parts}]` : parts;
    const call = (): unknown => {
      if (step.op === 'batch') return store.batch!(writes);
      return step.op === 'put'
        ? store.put(step.key, values.get(step.key)!)
        : store.delete!(step.key);
    };
    const begun = begin(model, values);
    const { error } = await this.attempt(text, call, {
      begun: () => begun,
      acknowledged: (now) => acknowledge(now, begun.serial, values.keys()),
    });
    return error ? void this.blameWrite(text, error) : values;
  }

  /** What one of several processes gives may be stale. It must not excuse, or condemn, what a restart finds. */
  learn(key: string, answer: unknown): void {
    this.life.model = (this.life.isShared ? noteDoubt : learn)(this.model, key, answer);
  }

  /** A key for which the store throws is left out, and the error is held against `invariant`. */
  async read(invariant: string, keys = this.keys, from: Snapshot = this.store): Promise<Values> {
    const answers = new Map<string, unknown>();
    for (const key of keys) {
      try {
        answers.set(key, (await from.get(key)) ?? undefined);
      } catch (error) {
        this.blame(invariant, `get ${key}`, error);
      }
    }
    this.life.observe(`the store gives ${describeAll(this.model, answers)}`);
    return answers;
  }
}

function keysIn(written: Iterable<string>): string[] {
  return [...new Set(written).add(RECOVERY_KEY)];
}

function describeWrite(write: BatchWrite): string {
  return write.type === 'put' ? `put ${write.key} = ${nameOf(write.value)}` : `delete ${write.key}`;
}
