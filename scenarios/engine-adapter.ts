/** The reference engine, behind the same contract as any other store. */
import type { Db, Operation, ProtocolName, Store } from '../engine/index.js';
import type { Adapter, BatchWrite, Capability } from '../properties/adapters/adapter.js';
import type { Engine } from '../properties/engine/engine.js';
import { simulatedHost } from '../properties/adapters/store-host.js';
import { storeSubject } from '../properties/adapters/store-subject.js';
import type { Subject } from '../sim/record/subject.js';

/** From a checkpoint after every commit to none at all. */
const CHECKPOINT_BYTES = [1, 1000, 1_000_000];

export function engineAsStore(name: string, engine: Engine, protocol: ProtocolName): Subject {
  return ownSubject(
    name,
    ['delete', 'keys', 'batch', 'snapshot', 'compact', 'generation', 'close'],
    {
      async open(context) {
        const { dir, fs, clock, random } = context;
        const checkpointBytes = CHECKPOINT_BYTES[Math.floor(random() * CHECKPOINT_BYTES.length)]!;
        const place = protocol === 'cas' ? { objects: context.objects } : { dir };
        const store = await engine.open({
          fs,
          clock,
          protocol,
          checkpointBytes,
          finalizer: false,
          ...place,
        });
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
    },
  );
}

export function engineAsBranches(name: string, engine: Engine): Subject {
  return ownSubject(
    name,
    [
      'delete',
      'keys',
      'batch',
      'compact',
      'close',
      'branches',
      'branch',
      'checkout',
      'merge',
      'snapshotId',
      'asOf',
      'isAncestor',
    ],
    {
      async open({ dir, fs, clock }) {
        const repository = await engine.openBranches({ dir, fs, clock, protocol: 'wal' });
        let branch = repository.checkout('main');
        return {
          get: (key) => branch.get(key) as string | undefined,
          put: (key, value) => branch.commit([{ type: 'put', key, value }]),
          delete: (key) => branch.commit([{ type: 'delete', key }]),
          keys: () => branch.keys(),
          batch: (writes) => branch.commit(writes),
          compact: () => repository.compact(),
          close: () => repository.close(),
          branches: () => repository.branches(),
          branch: (fork) => repository.branch(fork, branch.name),
          checkout: (other) => (branch = repository.checkout(other)),
          async merge(source) {
            try {
              return void (await branch.merge(source));
            } catch (error) {
              if (error instanceof engine.MergeConflictError) return error.keys;
              throw error;
            }
          },
          snapshotId: () => branch.snapshotId(),
          asOf: (id) => ({ get: (key) => repository.asOf(id).get(key) as string | undefined }),
          isAncestor: (older, newer) => repository.isAncestor(older, newer),
        };
      },
    },
  );
}

/** If the engine fails with no fault, that is a violation like any other, and no broken adapter. */
function ownSubject(name: string, offered: Capability[], adapter: Adapter): Subject {
  // These adapters have the engine checkpoint after a few writes.
  const subject = storeSubject(new Set(offered), simulatedHost(adapter), {
    hasLongWorkloads: false,
  });
  const invariants = subject.invariants.filter(({ id }) => !subject.notApplicable?.has(id));
  return {
    ...subject,
    name,
    hermetic: true,
    invariants: invariants.map((one) => ({ ...one, basic: false })),
  };
}

function operationFor(write: BatchWrite): Operation {
  if (write.type === 'delete') return { op: 'remove', id: write.key };
  return { op: 'add', id: write.key, type: 'value', data: write.value };
}

async function valueIn(source: Store | Db, key: string): Promise<string | undefined> {
  return (await source.get(key))?.data as string | undefined;
}
