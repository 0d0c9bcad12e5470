import { expect, test, vi } from 'vitest';
import { Slice } from '../explore/slice.js';
import { Tally } from '../explore/tally.js';
import { RunQueue } from './run-queue.js';

const queueOf = (runs) =>
  new RunQueue({
    runs,
    shard: { index: 0, count: 1 },
    kinds: 4,
    isLong: (run) => run === 1,
    lanes: 1,
  });
const result = (wasCut) => ({ tally: new Tally(), wasCut });

test('each kind gets a share of the time, and a long workload a larger one', () => {
  const queue = queueOf(Infinity);
  const slices = Array.from({ length: 5 }, () => queue.take(600).sliceMs);
  expect(slices).toEqual([150, 540, 450, 600, 600]);
});

test('a run that was cut is made again if much more time is left, and else counts as it is', () => {
  const queue = queueOf(4);
  const [first, second] = Array.from({ length: 4 }, () => queue.take(600));
  expect(queue.settle(first, result(true), false)).toBeUndefined();
  expect(queue.settle(second, result(true), false)).toBeUndefined();
  const again = queue.take(400);
  expect(queue.settle(again, result(false), false)).toMatchObject({ run: 0 });
  expect(queue.take(400)).toBeUndefined();
  expect(queue.close()).toMatchObject([{ run: 1, explored: { wasCut: true } }]);
});

test('a slow phase gives way to the later ones, and goes on with the time that they leave', async () => {
  let nowMs = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
  const slice = new Slice(100);
  let order = '';
  const job = (name, steps, weight = 1) => ({
    weight,
    run: async (giveWay) => {
      for (let step = 0; step < steps && !slice.isOver(); step++) {
        await giveWay();
        [order, nowMs] = [order + name, nowMs + 10];
      }
    },
  });
  await slice.share([job('a', 100), job('b', 1), job('c', 1)]).finally(() => clock.mockRestore());
  expect([order, slice.wasCut]).toEqual(['aaaaaabcaa', true]);
});
