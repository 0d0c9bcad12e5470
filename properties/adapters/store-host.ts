/** Where a user's store runs, and how an oracle gets hold of it. */
import { simulatedObjectStore } from '../../fs-fault/kernel/simulated-object-store.js';
import { nodeFileSystem } from '../../fs-fault/storage/node-file-system.js';
import type { SimulatedProcess } from '../../sim/process/process.js';
import type { Hosting } from '../../sim/record/subject.js';
import { Client, type Host } from '../model/driver.js';
import type { Script } from '../model/script.js';
import type { OpenContext } from './adapter.js';
import { type Definition, openStore } from './definition.js';
import { SharedStore } from './shared-store.js';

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
    const { processes = 1 } = first;
    const load = (loader: Pick<Hosting, 'load'>): Promise<Definition> | undefined =>
      life.reload && reload ? loader.load(reload) : undefined;
    const probe = (name: string): void => {
      if (first.probes?.includes(name)) return life.probe(name);
      life.refuse(`The probe ${JSON.stringify(name)} is not declared.`, 'List it in `probes`.');
    };
    if (life.isShared) {
      const store = new SharedStore(life, processes, async (process) =>
        openStore((await load(process)) ?? first, contextOfPeer(process, probe)),
      );
      return job(() => store.open(), store);
    }
    const loading = load(life);
    const definition = loading ? await loading : first;
    const { dir, clock, random, objects } = life;
    const fs = processes > 1 ? nodeFileSystem : life.fs;
    await job(() => openStore(definition, { dir, clock, random, fs, objects, probe }));
  };
}

/** The locks of the simulated `FileSystem` hold within one process. Those of the real one are files. */
function contextOfPeer(process: SimulatedProcess, probe: OpenContext['probe']): OpenContext {
  return {
    dir: process.dir,
    clock: { now: () => Math.floor(process.clock.read()) },
    random: () => process.random(),
    fs: nodeFileSystem,
    objects: simulatedObjectStore(process, process.syscalls, () => 0),
    probe: (name) => process.gate?.once(() => probe(name)),
  };
}
