/** Where a user's store runs. */
import type { Life } from '../../sim/record/subject.js';
import type { Host } from '../model/driver.js';
import type { OpenContext, Traits } from './adapter.js';
import { type Definition, openStore } from './definition.js';

/** Gives the store: for an adapter what its `open` gives, and for a model a `ModelledStore`. */
export type Open = () => Promise<object>;
export type StoreHost = Host<Open>;

/** In the simulated process itself. `reload` loads the definition, and all that it imports, anew. */
export function simulatedHost(first: Definition, reload?: () => Promise<Definition>): StoreHost {
  return async (life, _, job) => {
    const definition = life.reload && reload ? await life.load(reload) : first;
    await job(() => openStore(definition, contextOf(life, first)));
  };
}

function contextOf(life: Life<unknown>, { probes = [] }: Traits): OpenContext {
  const { dir, clock, random, fs, objects } = life;
  const probe = (name: string): void => {
    if (probes.includes(name)) return life.probe(name);
    life.refuse(`The probe ${JSON.stringify(name)} is not declared.`, 'List it in `probes`.');
  };
  return { dir, clock, random, fs, objects, probe };
}
