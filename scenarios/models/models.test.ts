import { expect, test } from 'vitest';
import { checkAdapter } from '../../index.js';
import ledger from './ledger.js';
import lowdb from './lowdb.js';
import queue from './queue.js';

test.each([queue, ledger])(
  'the $name holds under every fault, and each invariant is checked',
  async (model) => {
    const { invariants } = await checkAdapter(model, { seed: 2, runs: 1 });
    expect(invariants.filter(({ mattered }) => mattered === 0)).toEqual([]);
  },
);

test('lowdb keeps a flush through a kill, and not through a power loss', async () => {
  const { violations } = await checkAdapter(lowdb, {
    faults: ['kill', 'power-loss'],
    runs: 3,
  }).catch((error) => error);
  expect(violations.map(({ invariant, faults }) => `${invariant}/${faults}`).toSorted()).toEqual([
    'durability/power-loss',
    'recovery/power-loss',
  ]);
});
