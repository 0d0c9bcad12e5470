import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { nodeFileSystem } from '../fs-fault/storage/node-file-system.js';
import { load, openBranches, openDocuments } from './index.js';
import { commit, contents, everything, openStore, PROTOCOLS, put } from './testing/helpers.js';
import { readFiles, withFiles } from './testing/helpers.js';

const VERSIONS = ['v1', 'v2'];
const STORES = VERSIONS.flatMap((version) => PROTOCOLS.map((protocol) => `${version}/${protocol}`));

describe.each(STORES)('the stored store %s', (name) => {
  const dir = fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
  const expected = async () => JSON.parse(await readFile(`${dir}.json`, 'utf8'));

  test('opens with its whole history, and takes a write', async () => {
    const fs = await withFiles(await readFiles(nodeFileSystem, dir));
    const store = await openStore({ fs });
    expect(await everything(store)).toEqual(await expected());
    await commit(store, put('new'));
    await store.compactHistory();
    const written = await everything(store);
    await store.close();
    expect([store.generation(), await everything(await openStore({ fs }))]).toEqual([5, written]);
  });

  test('has a snapshot that loads', async () => {
    const { generation, entities, relations } = (await expected())[1];
    const snapshot = await load(`${dir}-snapshot`);
    expect(snapshot.generation).toBe(generation);
    expect(await contents(snapshot)).toEqual({ entities, relations });
  });
});

describe.each(VERSIONS)('the stored layers of %s', (version) => {
  const placeOf = async (name) => {
    const dir = fileURLToPath(new URL(`fixtures/${version}/${name}`, import.meta.url));
    return { dir: '/store', fs: await withFiles(await readFiles(nodeFileSystem, dir)) };
  };

  test('branches open with their merge', async () => {
    const repository = await openBranches(await placeOf('branches'));
    const head = repository.asOf('main');
    expect([head.get('a'), head.get('b'), head.losers[0].value]).toEqual(['main', [1], 'side']);
    expect(repository.isAncestor('side', 'main')).toBe(true);
  });

  test('documents open, and their hashes still hold', async () => {
    const replica = await openDocuments({ replica: 'r', ...(await placeOf('documents')) });
    expect(replica.get('a').value).toEqual({ count: 2n ** 62n, bytes: Uint8Array.of(1) });
    expect(await replica.rebuild()).toEqual({ events: 2, repaired: [] });
  });
});
