import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { History } from './core/history.js';
import { open, openBranches } from './index.js';
import { canLoadHnsw, commit, openStore, PROTOCOLS, put } from './testing/helpers.js';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');
const heapBytes = () => (collect(), process.memoryUsage().heapUsed);

test.each(PROTOCOLS)(
  'the versions of a %s store share their data when it is opened',
  async (protocol) => {
    const dir = mkdtempSync(join(tmpdir(), 'powercut-sizes-'));
    onTestFinished(() => rmSync(dir, { recursive: true }));
    const store = await open({ dir, protocol });
    await store.add({
      id: 'a',
      type: 't',
      data: { text: 'x'.repeat(150_000), numbers: Array(20_000).fill(1) },
    });
    for (let n = 0; n < 30; n++) await store.update({ id: 'a', metadata: { n } });
    await store.close();
    const before = heapBytes();
    const reopened = await open({ dir });
    expect(heapBytes() - before).toBeLessThan(3_000_000);
    await reopened.close();
  },
);

/** How many values of the core a job looks up. */
async function lookUps(job) {
  let count = 0;
  const { view } = History.prototype;
  const spy = vi.spyOn(History.prototype, 'view').mockImplementation(function (generation) {
    const real = view.call(this, generation);
    return { ...real, get: (key) => (count++, real.get(key)) };
  });
  await job().finally(() => spy.mockRestore());
  return count;
}

test('a page in order of id reads no more than the page', async () => {
  const store = await openStore();
  await commit(store, ...Array.from({ length: 1000 }, (_, n) => put(`e${n}`)));
  const { cursor } = await store.findPage({ limit: 500 });
  expect(await lookUps(() => store.now().findPage({ limit: 10, cursor }))).toBe(11);
});

test.skipIf(!(await canLoadHnsw()))(
  'a search after a commit looks at what changed, not at every entity',
  async () => {
    const store = await openStore({ exactSearchLimit: 10 });
    const plain = Array.from({ length: 1000 }, (_, n) => put(`z${n}`));
    const placed = Array.from({ length: 40 }, (_, n) => ({ ...put(`e${n}`), vector: [1, n] }));
    await commit(store, ...plain, ...placed);
    const query = { vector: [-1, 0], limit: 1 };
    await store.search(query);
    await store.update({ id: 'z7', vector: [-1, 0] });
    let found;
    expect(await lookUps(async () => (found = await store.search(query)))).toBeLessThan(100);
    expect([found.method, found.hits[0].entity.id]).toEqual(['hnsw', 'z7']);
  },
);

test('the core, the protocols and the format have under 2,000 lines, as the manual says', () => {
  const sources = ['core', 'protocols', 'format'].flatMap((folder) =>
    readdirSync(join(import.meta.dirname, folder))
      .filter((name) => !name.endsWith('.test.ts'))
      .map((name) => readFileSync(join(import.meta.dirname, folder, name), 'utf8')),
  );
  expect(sources.join('').split('\n').length).toBeLessThan(2000);
});

test('a compaction lets others run while it goes through the keys', async () => {
  const changes = Array.from({ length: 20_000 }, (_, n) => [`k${n}`, {}]);
  const history = new History([{ generation: 1, timestamp: 0, changes }], () => []);
  const order = [];
  setImmediate(() => order.push('reader'));
  order.push((await history.folded(history.head)).changes.length);
  expect(order).toEqual(['reader', 20_000]);
});

test('a merge of one key reads as much of a long history as of a short one', async () => {
  const repository = await openBranches();
  const [main, side] = [repository.checkout('main'), await repository.branch('side')];
  const counts = [];
  for (let n = 0; n < 30; n++) {
    await main.commit([{ type: 'put', key: `main${n}`, value: n }]);
    await side.commit([{ type: 'put', key: `side${n}`, value: n }]);
    counts.push(await lookUps(() => main.merge('side')));
  }
  expect([counts[29], main.keys().length]).toEqual([counts[2], 60]);
});
