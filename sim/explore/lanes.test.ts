import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Lanes } from './lanes.js';

test.each([1, 3])('%i lanes hold that many jobs at once, and all end', async (count) => {
  const lanes = new Lanes(() => count);
  let [running, most, ended] = [0, 0, 0];
  for (let i = 0; i < 10; i++) {
    await lanes.start(async () => {
      most = Math.max(most, ++running);
      await setImmediate();
      [running, ended] = [running - 1, ended + 1];
    });
  }
  await lanes.finish();
  expect([most, ended]).toEqual([count, 10]);
});

test('the error of a job is not lost', async () => {
  const lanes = new Lanes(() => 2);
  await lanes.start(() => setImmediate().then(() => Promise.reject(new Error('refused'))));
  await expect(lanes.finish()).rejects.toThrow('refused');
});
