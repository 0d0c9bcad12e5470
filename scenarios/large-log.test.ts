import fs from 'node:fs';
import { expect, test } from 'vitest';
import { open } from '../engine/index.js';
import { crashTest } from '../sim/campaign/crash-test.js';

const ids = ['a', 'b', 'c', 'd', 'e', 'f'];

test('a log that ends in spare zeros loses nothing to any fault', async () => {
  let sawZeros = false;
  const { crashStates } = await crashTest({
    async setup({ dir }) {
      const store = await open({ dir });
      await store.add({ id: 'large', type: 'thing', data: 'x'.repeat(4000) });
      await store.close();
    },
    async run({ dir, ack }) {
      const store = await open({ dir });
      for (const id of ids) {
        await store.add({ id, type: 'thing', data: id });
        ack(id);
      }
      await store.close();
      sawZeros ||= fs.readFileSync(`${dir}/log`).at(-1) === 0;
    },
    async verify({ dir, acked }) {
      const store = await open({ dir });
      const found = (await store.find()).map(({ id }) => id);
      expect(found.pop()).toBe('large');
      expect([acked, ids.slice(0, acked.length + 1)]).toContainEqual(found);
      await store.close();
    },
  });
  expect(sawZeros).toBe(true);
  expect(crashStates).toBeGreaterThan(ids.length);
});
