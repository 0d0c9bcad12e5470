import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { memoryFileSystem } from '../fs-fault/storage/memory-file-system.js';
import { GenerationConflictError, load, open } from './index.js';
import { commit, contents, idsOf, intercept, openStore } from './testing/helpers.js';
import { PROTOCOLS, put, systemError } from './testing/helpers.js';

async function realDirectory(): Promise<string> {
  const dir = await mkdtemp(join(tmpdir(), 'powercut-snapshot-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  return dir;
}

describe.each(PROTOCOLS)('%s', (protocol) => {
  test('a snapshot shares files with the store, and later writes leave it alone', async () => {
    const root = await realDirectory();
    const store = await open({ dir: join(root, 'store'), protocol });
    const view = await store.transact([
      put('a', 1),
      { op: 'add', id: 'b', type: 't', vector: [1] },
    ]);
    const saved = await contents(view);
    await view.persist(join(root, 'saved'));
    await view.release();
    expect((await stat(join(root, 'saved', 'segment-0'))).nlink).toBe(2);

    await commit(store, put('a', 2), { op: 'remove', id: 'b' });
    await store.compactHistory();
    const snapshot = await store.asOf(join(root, 'saved'));
    await store.close();
    expect([snapshot.generation, await contents(snapshot)]).toEqual([1, saved]);
    expect((await snapshot.search({ vector: [2] })).hits).toHaveLength(1);
  });

  test('restore moves past both counters, and leaves pins and history alone', async () => {
    const fs = memoryFileSystem();
    const other = await openStore({ fs, dir: '/other' });
    for (const id of ['a', 'b', 'c']) await commit(other, put(id));
    await other.now().persist('/saved');

    const store = await openStore({ fs, protocol });
    const pinned = await store.transact([put('a', 'mine'), put('z')]);
    await expect(store.restore('/saved', {} as never)).rejects.toThrow('confirm: true');
    expect(await store.restore('/saved', { confirm: true })).toBe(4);
    expect(await store.restore('/saved', { confirm: true })).toBe(5);
    expect(idsOf(await pinned.find())).toEqual(['a', 'z']);
    await store.close();

    const reopened = await openStore({ fs });
    // The store has had another `a` at revision 1.
    const [a, ...rest] = await other.find();
    expect(await reopened.find()).toEqual([{ ...a, _rev: 2 }, ...rest]);
    await expect(reopened.asOf(3)).rejects.toThrow('never had generation 3');
  });

  test('a snapshot that stopped at any call loads whole or not at all', async () => {
    for (let stop = 0, finished = false; !finished; stop++) {
      const fs = memoryFileSystem();
      let left = Infinity;
      const dying = intercept(fs, (_, proceed, args) =>
        left-- > 0 ? proceed(...args) : Promise.reject(systemError('EIO')),
      );
      const view = await (await openStore({ fs: dying, protocol })).transact([put('a'), put('b')]);
      left = stop;
      finished = await view.persist('/saved').then(
        () => true,
        () => false,
      );
      const found = await load('/saved', { fs }).then(
        async (snapshot) => idsOf(await snapshot.find()).join(),
        (error: Error) => error.name,
      );
      expect(finished ? ['a,b'] : ['a,b', 'InvalidInputError']).toContain(found);
    }
  });
});

test('across devices, the state is copied', async () => {
  const fs = intercept(memoryFileSystem(), (call, proceed, args) =>
    call.startsWith('link') ? Promise.reject(systemError('EXDEV')) : proceed(...args),
  );
  await (await (await openStore({ fs })).transact([put('a')])).persist('/saved');
  expect(idsOf(await (await load('/saved', { fs })).find())).toEqual(['a']);
});

test('a store in memory persists to the real disk', async () => {
  const dir = await realDirectory();
  await (await (await open()).transact([put('a')])).persist(dir);
  expect(idsOf(await (await load(dir)).find())).toEqual(['a']);
  await expect(open({ dir })).rejects.toThrow('is a snapshot');
});

test('persist refuses an old view and a target in use, and the store goes on', async () => {
  const store = await openStore();
  const old = store.now();
  await commit(store, put('a'));
  await expect(old.persist('/saved')).rejects.toThrow(GenerationConflictError);
  await expect(store.now().persist('/store')).rejects.toThrow('it is not empty');
  await expect(store.now().persist('/store/log')).rejects.toThrow('it is not a directory');
  expect((await store.transact([put('b')])).generation).toBe(2);
});
