import { expect, test } from 'vitest';
import { directoryObjectStore } from '../../fs-fault/storage/directory-object-store.js';
import { memoryFileSystem } from '../../fs-fault/storage/memory-file-system.js';
import { FencedError, open, pinNamespace, unpinNamespace } from '../index.js';
import { commit, idsOf, put } from '../testing/helpers.js';
import { race } from '../testing/race.js';

const newObjects = () => directoryObjectStore('/objects', memoryFileSystem());

test('a second writer takes over, and only in its own namespace', async () => {
  const objects = newObjects();
  const [first, other] = [await open({ objects }), await open({ objects, namespace: 'default2' })];
  await commit(first, put('a'));
  const second = await open({ objects });
  for (const id of ['b', 'c']) await expect(commit(first, put(id))).rejects.toThrow(FencedError);
  expect(await objects.list('default/segment')).toEqual(['default/segment-1-1']);
  await commit(second, put('d'));
  await commit(other, put('e'));
  expect(idsOf(await (await open({ objects })).find())).toEqual(['a', 'd']);
});

test('a pin keeps its manifest and segments until it is dropped, and fences nobody', async () => {
  const objects = newObjects();
  const store = await open({ objects });
  await commit(store, put('a'));
  await pinNamespace('backup', { objects });
  await commit(store, { op: 'remove', id: 'a' });
  await store.compactHistory();
  expect(idsOf(await (await pinNamespace('backup', { objects })).find())).toEqual(['a']);
  expect(await objects.list('default/')).toHaveLength(4);
  await unpinNamespace('backup', { objects });
  await store.checkpoint();
  expect(await objects.list('default/')).toEqual(['default/manifest', 'default/segment-1-3']);
  await expect(pinNamespace('backup', { objects, namespace: 'nowhere' })).rejects.toThrow(
    "no 'cas' store",
  );
});

test('segments stay few', async () => {
  const objects = newObjects();
  const store = await open({ objects });
  for (let n = 0; n < 100; n++) await commit(store, put('a', n));
  expect((await objects.list('default/segment')).length).toBeLessThanOrEqual(32);
  expect(await (await open({ objects })).transactionLog()).toHaveLength(100);
});

test.each([
  [{ objects: undefined }, 'objects.put must be a function'],
  [{ objects: newObjects(), protocol: 'wal' }, "protocol must be one of 'cas'"],
  [{ objects: newObjects(), dir: '/x' }, 'not both'],
  [{ objects: newObjects(), namespace: 'a/b' }, 'namespace must be'],
])('open refuses %#', (options, message) => expect(open(options)).rejects.toThrow(message));

test('two real processes that race lose no acknowledged commit', async () => {
  expect((await race(4)).acknowledged).toBeGreaterThan(0);
});
