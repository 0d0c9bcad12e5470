import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { nodeFileSystem } from '../fs-fault/node-file-system.js';
import { load } from './index.js';
import { commit, contents, everything, openStore, PROTOCOLS, put } from './testing/helpers.js';
import { readFiles, withFiles } from './testing/helpers.js';

describe.each(PROTOCOLS)('the stored %s store of format 1', (protocol) => {
  const dir = fileURLToPath(new URL(`fixtures/v1/${protocol}`, import.meta.url));
  const expected = async () => JSON.parse(await readFile(`${dir}.json`, 'utf8'));

  test('opens with its whole history, and takes a write', async () => {
    const store = await openStore({ fs: await withFiles(await readFiles(nodeFileSystem, dir)) });
    expect(await everything(store)).toEqual(await expected());
    await commit(store, put('new'));
    expect(store.generation()).toBe(5);
  });

  test('has a snapshot that loads', async () => {
    const { generation, entities, relations } = (await expected())[1];
    const snapshot = await load(`${dir}-snapshot`);
    expect(snapshot.generation).toBe(generation);
    expect(await contents(snapshot)).toEqual({ entities, relations });
  });
});
