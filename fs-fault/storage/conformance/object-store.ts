import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import type { ObjectStore } from '../object-store.js';
import { bytes, runSuite, text } from './suite.js';

/** S3 lists a thousand keys at a time. */
const MANY = 1001;
const LISTING_PATIENCE_MS = 5000;
const LISTING_RETRY_MS = 100;

/**
 * Rejects, naming each promise of `ObjectStore` that a backend breaks. It works under a random prefix,
 * and deletes what it has put. With `paging` it also puts over a thousand objects, and lists them.
 */
export function checkObjectStore(objects: ObjectStore, { paging = false } = {}): Promise<void> {
  const root = `powercut-conformance-${randomUUID()}`;
  const made = new Set<string>();
  const under = (prefix: string): ObjectStore => ({
    get: (key) => objects.get(prefix + key),
    put: (key, ...rest) => (made.add(prefix + key), objects.put(prefix + key, ...rest)),
    delete: (key) => objects.delete(prefix + key),
    list: async (start) =>
      (await objects.list(prefix + start)).map((key) => key.slice(prefix.length)),
  });
  const checks = paging ? { ...CHECKS, 'lists more than a page': listsMany } : CHECKS;
  return runSuite(
    'The object store',
    checks,
    (check, number) => check(under(`${root}/${number}/`)),
    async () => {
      for (const key of made) await objects.delete(key);
    },
  );
}

const textOf = (objects: ObjectStore, key: string): Promise<string> =>
  text(objects.get(key).then((found) => found?.bytes));

const CHECKS: Record<string, (objects: ObjectStore) => Promise<void>> = {
  async 'gives back any bytes, with the ETag of their put'(objects) {
    assert.equal(await objects.get('a'), undefined);
    const etags = new Set<unknown>();
    for (const length of [0, 256, 300]) {
      const content = Uint8Array.from({ length }, (_, n) => n).subarray(length % 2 ** 8);
      const etag = await objects.put('a', content);
      const found = await objects.get('a');
      assert.deepEqual([[...(found?.bytes ?? [-1])], found?.etag], [[...content], etag]);
      etags.add(etag);
    }
    assert.equal(etags.size, 3);
  },

  async 'creates only what does not exist'(objects) {
    assert.ok(await objects.put('a', bytes('1'), { ifMatch: null }));
    // Equal bytes do not make it the same put.
    for (const again of ['1', '2'])
      assert.equal(await objects.put('a', bytes(again), { ifMatch: null }), undefined);
    assert.equal(await textOf(objects, 'a'), '1');
  },

  async 'replaces only what has the ETag'(objects) {
    const ifMatch = (await objects.put('a', bytes('1')))!;
    assert.ok(await objects.put('a', bytes('2'), { ifMatch }));
    assert.equal(await objects.put('a', bytes('3'), { ifMatch }), undefined);
    assert.equal(await textOf(objects, 'a'), '2');
  },

  async 'does not replace what was deleted'(objects) {
    const ifMatch = (await objects.put('a', bytes('1')))!;
    await objects.delete('a');
    await objects.delete('a');
    assert.equal(await objects.put('a', bytes('2'), { ifMatch }), undefined);
    assert.equal(await objects.get('a'), undefined);
  },

  async 'lets one of several racing puts win'(objects) {
    let ifMatch: string | null = null;
    for (let round = 0; round < 4; round++) {
      const condition: { ifMatch: string | null } = { ifMatch };
      const puts = [1, 2, 3, 4].map((n) => objects.put('a', bytes(`${round}.${n}`), condition));
      const winners = (await Promise.all(puts)).filter(Boolean);
      ifMatch = (await objects.get('a'))?.etag ?? null;
      assert.deepEqual(winners, [ifMatch]);
    }
  },

  async 'keeps odd keys apart, and lists them by prefix'(objects) {
    const keys = ['.', '../x', 'A', 'a/b', 'a//b', 'a+b', 'a b', '%20', 'é', '\uffff', '\ud800'];
    for (const key of keys) await objects.put(key, bytes(JSON.stringify(key)));
    for (const key of keys) assert.equal(await textOf(objects, key), JSON.stringify(key));
    await expectListed(objects, '', keys);
    await objects.delete('a b');
    await expectListed(objects, 'a', ['a+b', 'a/b', 'a//b']);
  },
};

async function listsMany(objects: ObjectStore): Promise<void> {
  const keys = Array.from({ length: MANY }, (_, n) => `k${n}`);
  for (const key of keys) await objects.put(key, bytes(''));
  await expectListed(objects, 'k', keys);
}

/** A listing may be out of date, but not for ever. */
async function expectListed(objects: ObjectStore, prefix: string, keys: string[]): Promise<void> {
  for (let waitedMs = 0; ; waitedMs += LISTING_RETRY_MS) {
    const listed = await objects.list(prefix);
    if (listed.length === keys.length || waitedMs >= LISTING_PATIENCE_MS)
      return assert.deepEqual(listed, keys.toSorted());
    await new Promise((wake) => setTimeout(wake, LISTING_RETRY_MS));
  }
}
