/** Where a store runs. */
import type { Life } from '../../sim/record/subject.js';
import type { Adapter, KeyValueStore, OpenContext } from './adapter.js';

/** Lives one process: `job` gets the way to open the store. `work` gives all that decides what it will ask. */
export type StoreHost = (
  life: Life<unknown>,
  work: () => unknown,
  job: (open: () => Promise<KeyValueStore>) => Promise<void>,
) => Promise<void>;

/** In the simulated process itself. `reload` loads the adapter, and all that it imports, anew. */
export function simulatedHost(adapter: Adapter, reload?: () => Promise<Adapter>): StoreHost {
  return async (life, _, job) => {
    const loaded = life.reload ? await life.load(reload!) : adapter;
    await job(async () => loaded.open(contextOf(life, adapter)));
  };
}

function contextOf(life: Life<unknown>, { probes = [] }: Adapter): OpenContext {
  const { dir, clock, random, fs, objects } = life;
  const probe = (name: string): void => {
    if (probes.includes(name)) return life.probe(name);
    life.refuse(
      `The probe ${JSON.stringify(name)} is not declared.`,
      'List it in the `probes` of the adapter.',
    );
  };
  return { dir, clock, random, fs, objects, probe };
}
