/** Measures recall at 10 against exact search, on live and past views, by both index paths. */
import assert from 'node:assert/strict';
import { hnswProvider, type Db, type Operation, type Store } from '../index.js';
import { commit, openStore, vectorMaker } from './helpers.js';

const DIMENSIONS = 64;

export async function measureRecall(size: number, queries: number) {
  const rows = [];
  for (const path of ['hnsw', 'provider'] as const) {
    const indexProvider = path === 'provider' ? hnswProvider : undefined;
    const store = await openStore({ indexProvider, exactSearchLimit: 100 });
    const vector = vectorMaker('recall', DIMENSIONS);
    const add = (n: number): Operation => ({ op: 'add', id: `v${n}`, type: 'v', vector: vector() });
    const past = await store.transact(Array.from({ length: size }, (_, n) => add(n)));
    // A fifth of the vectors move, and a tenth make way for new ones.
    const churn = Array.from({ length: size / 10 }, (_, n): Operation[] => [
      add(10 * n),
      add(10 * n + 1),
      { op: 'remove', id: `v${10 * n + 2}` },
      add(size + n),
    ]);
    await commit(store, ...churn.flat());

    for (const [view, reader] of Object.entries<Db | Store>({ live: store, past })) {
      let found = 0;
      for (let query = 0; query < queries; query++) {
        const target = vector();
        const exact = await reader.search({ vector: target, exact: true });
        const { method, hits } = await reader.search({ vector: target });
        assert.equal(method, path, 'the index was not used: is hnswlib-node installed?');
        const best = new Set(exact.hits.map(({ entity }) => entity.id));
        found += hits.filter(({ entity }) => best.has(entity.id)).length;
      }
      rows.push({ path, view, recall: found / (10 * queries) });
    }
    await store.close();
  }
  return rows;
}

export async function main(): Promise<void> {
  const rows = await measureRecall(10_000, 200);
  console.table(rows);
  assert.ok(rows.every(({ recall }) => recall >= 0.95));
}
