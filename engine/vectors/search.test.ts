import { createRequire } from 'node:module';
import { describe, expect, test, vi } from 'vitest';
import { hnswProvider, type OpenOptions, type Operation, type SearchResult } from '../index.js';
import { canLoadHnsw, commit, openStore, vectorMaker } from '../testing/helpers.js';
import { measureRecall } from '../testing/recall.js';

vi.mock('node:module', async (original) => {
  const real = await original<typeof import('node:module')>();
  return { ...real, createRequire: vi.fn(real.createRequire) };
});

const idsOf = ({ hits }: SearchResult) => hits.map(({ entity }) => entity.id);

/** `v0` to `v199`, of which the odd ones are internal. */
async function filled(options: OpenOptions) {
  const store = await openStore({ exactSearchLimit: 20, ...options });
  const vectors = Array.from({ length: 200 }, vectorMaker('search', 8));
  const adds = vectors.map((vector, n): Operation => {
    return { op: 'add', id: `v${n}`, type: 't', vector, visibility: n % 2 ? 'internal' : 'public' };
  });
  await commit(store, ...adds);
  return { store, vectors };
}

test('embeds data and queries, and ranks by cosine with ties by id', async () => {
  const store = await openStore({ embed: async (data) => [String(data).length, 1] });
  for (const [id, data] of Object.entries({ c: 'xx', b: 'xx', a: 'x' })) {
    await store.add({ id, type: 't', data });
  }
  expect(await store.search({ query: 'yy', limit: 1 })).toMatchObject({
    method: 'exact',
    hits: [{ entity: { id: 'b' }, score: 1 }],
  });
  await store.update({ id: 'b', data: 'xxxxxxxxx' });
  expect(idsOf(await store.search({ query: 'yy', offset: 1 }))).toEqual(['a', 'b']);
  await expect(store.search({ vector: [1] })).rejects.toThrow('must be 2, but is 1');
});

describe.runIf(await canLoadHnsw()).each([
  ['hnsw', undefined],
  ['provider', hnswProvider],
])('by the %s path', (method, indexProvider) => {
  test('each view sees its own versions, across compaction too', async () => {
    const { store, vectors } = await filled({ indexProvider });
    const query = { vector: vectors[0]!, limit: 1 };
    const first = store.now();
    expect(await store.search(query)).toMatchObject({ method, hits: [{ entity: { id: 'v0' } }] });
    const second = await store.transact([
      { op: 'remove', id: 'v0' },
      { op: 'update', id: 'v2', vector: vectors[0]! },
    ]);
    await store.update({ id: 'v2', vector: vectors[0]!.map((x) => -x) });
    expect(idsOf(await first.search(query))).toEqual(['v0']);
    await first.release();
    await store.compactHistory();
    expect(await second.search(query)).toMatchObject({ method, hits: [{ entity: { id: 'v2' } }] });
    expect(await store.search(query)).toEqual({
      ...(await store.search({ ...query, exact: true })),
      method,
    });
  });

  test('hidden entities do not shorten a page', async () => {
    const { store, vectors } = await filled({ indexProvider });
    const result = await store.search({ vector: vectors[1]!, limit: 30 });
    expect(result.method).toBe(method);
    expect(result.hits.map(({ entity }) => entity.visibility)).toEqual(Array(30).fill(undefined));
    expect(idsOf(await store.search({ vector: vectors[1]!, includeInternal: true }))[0]).toBe('v1');
  });
});

test.runIf(await canLoadHnsw())(
  'recall at 10 is at least 0.95 on both paths, live and past',
  async () => {
    const rows = await measureRecall(1000, 10);
    expect(rows.filter(({ recall }) => recall >= 0.95)).toHaveLength(4);
  },
);

test('a provider cannot make a view show what it should not', async () => {
  const indexProvider = () => ({ put() {}, search: () => ['v0', 'v0', 'v1', 'nobody'] });
  const { store, vectors } = await filled({ indexProvider });
  const query = { vector: vectors[1]!, limit: 2 };
  expect(await store.search(query)).toEqual(await store.search({ ...query, exact: true }));
});

test('without the native module, search is exact and says so', async () => {
  const { store, vectors } = await filled({});
  vi.mocked(createRequire).mockImplementationOnce(() => {
    throw new Error("Cannot find module 'hnswlib-node'");
  });
  const result = await store.search({ vector: vectors[0]! });
  expect([result.method, idsOf(result)[0], result.hits.length]).toEqual(['exact', 'v0', 10]);
});
