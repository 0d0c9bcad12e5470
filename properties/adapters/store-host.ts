/** Where a user's store runs, and how an oracle gets hold of it. */
import { Client, type Host } from '../model/driver.js';
import type { Script } from '../model/script.js';
import { type Definition, openStore } from './definition.js';

/** Gives the store: for an adapter what its `open` gives, and for a model a `ModelledStore`. */
export type Open = () => Promise<object>;
export type StoreHost = Host<Open>;

/** The client of a store that one call opens. */
export abstract class StoreClient<
  Workload extends Script,
  Model,
  Store extends object,
> extends Client<Workload, Model, Open> {
  /** Set once the store is open. */
  store!: Store;

  async open(): Promise<Store> {
    return (this.store = (await this.perform('open', this.means)) as Store);
  }
}

/** Runs the store in this thread. `reload` loads the definition, and all that it imports, anew. */
export function simulatedHost(first: Definition, reload?: () => Promise<Definition>): StoreHost {
  return async (life, _, job) => {
    const definition = life.reload && reload ? await life.load(reload) : first;
    const { dir, clock, random, fs, objects } = life;
    const probe = (name: string): void => {
      if (first.probes?.includes(name)) return life.probe(name);
      life.refuse(`The probe ${JSON.stringify(name)} is not declared.`, 'List it in `probes`.');
    };
    await job(() => openStore(definition, { dir, clock, random, fs, objects, probe }));
  };
}
