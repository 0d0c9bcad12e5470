/** Writes the stores that later releases must still open. It never replaces one that exists. */
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { nodeFileSystem } from '../../fs-fault/storage/node-file-system.js';
import { openBranches, openDocuments, type Store } from '../index.js';
import { commit, everything, openStore, PROTOCOLS, put } from './helpers.js';

/** Leaves every kind of file, record and change. */
async function fill(store: Store, snapshot: string): Promise<void> {
  await commit(store, put('compacted'), put('ä/../Ä'));
  await commit(
    store,
    { op: 'add', id: 'ada', type: 'person', vector: [1, 0.5], metadata: { born: 1815 } },
    { op: 'add', id: 'note', type: 'text', visibility: 'internal', data: { tags: ['a', null] } },
    { op: 'relate', from: 'ada', to: 'note', type: 'wrote', confidence: 0.75 },
    { op: 'remove', id: 'compacted' },
  );
  await commit(store, { op: 'update', id: 'ada', metadata: { city: 'London' } });
  await store.compactHistory({ retainGenerations: 2 });
  await store.now().persist(snapshot);
  await store.transact([{ op: 'remove', id: 'note' }], { meta: { reason: 'fixture' } });
}

async function fillLayers(target: string): Promise<void> {
  const clock = { now: () => 1_700_000_000_000 };
  const repository = await openBranches({ dir: join(target, 'branches'), clock });
  const side = await repository.branch('side');
  await side.commit([
    { type: 'put', key: 'a', value: 'side' },
    { type: 'put', key: 'b', value: [1] },
  ]);
  await repository.commit('main', [{ type: 'put', key: 'a', value: 'main' }]);
  await repository.merge('main', 'side', { onConflict: 'last-writer-wins' });
  await repository.close();

  const replica = await openDocuments({ dir: join(target, 'documents'), clock, replica: 'r' });
  await replica.put('a', { count: 2n ** 62n, bytes: Uint8Array.of(1) });
  await replica.delete('b');
  await replica.close();
}

export async function main(target: string): Promise<void> {
  await mkdir(target);
  await fillLayers(target);
  for (const protocol of PROTOCOLS) {
    const dir = join(target, protocol);
    let timeMs = 1_700_000_000_000;
    const clock = { now: () => (timeMs += 1000) };
    const store = await openStore({ dir, protocol, fs: nodeFileSystem, clock });
    await fill(store, `${dir}-snapshot`);
    await writeFile(`${dir}.json`, `${JSON.stringify(await everything(store), null, 2)}\n`);
    await store.close();
  }
}
