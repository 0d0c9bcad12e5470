/** The reference engine, behind the same contract as any other store. */
import { type Db, open, type Operation, type ProtocolName, type Store } from '../engine/index.js';
import type { Adapter, BatchWrite } from '../properties/adapter.js';
import { storeSubject } from '../properties/key-value/subject.js';
import { CAPABILITIES } from '../properties/key-value/workload.js';
import type { Subject } from '../sim/subject.js';

/** From a checkpoint after every commit to none at all. */
const CHECKPOINT_BYTES = [1, 1000, 1_000_000];

export function engineAsStore(protocol: ProtocolName): Subject {
  const offered = new Set(CAPABILITIES);
  return storeSubject({
    name: protocol,
    adapter: engineAdapter(protocol),
    offered,
    hermetic: true,
  });
}

export function engineAdapter(protocol: ProtocolName): Adapter {
  return {
    async open({ dir, fs, clock, random }) {
      const checkpointBytes = CHECKPOINT_BYTES[Math.floor(random() * CHECKPOINT_BYTES.length)]!;
      const options = { fs, clock, protocol, checkpointBytes, finalizer: false };
      const store = await open({ dir: `${dir}/store`, ...options });
      const batch = async (writes: BatchWrite[]): Promise<void> =>
        (await store.transact(writes.map(operationFor))).release();
      return {
        get: (key) => valueIn(store, key),
        put: (key, value) => batch([{ type: 'put', key, value }]),
        delete: (key) => batch([{ type: 'delete', key }]),
        keys: async () => (await store.find()).map(({ id }) => id),
        batch,
        snapshot() {
          const db = store.now();
          return { get: (key) => valueIn(db, key), release: () => db.release() };
        },
        compact: () => store.compactHistory(),
        generation: () => store.generation(),
        close: () => store.close(),
      };
    },
  };
}

function operationFor(write: BatchWrite): Operation {
  if (write.type === 'delete') return { op: 'remove', id: write.key };
  return { op: 'add', id: write.key, type: 'value', data: write.value };
}

async function valueIn(source: Store | Db, key: string): Promise<string | undefined> {
  return (await source.get(key))?.data as string | undefined;
}
