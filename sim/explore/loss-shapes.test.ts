import { describe, expect, test } from 'vitest';
import { RUN_EFFORT } from '../campaign/campaign.js';
import { get, put, tinyCase } from '../testing/tiny-subject.js';
import { explore } from './explore.js';

const SIZE = 16_384;

/** The two files as each state has them, after both were written and neither was synced. */
async function statesOf(seed, faults, effort) {
  const states = [];
  const run = tinyCase(async (life) => {
    if (life.stage !== 'work')
      return void states.push([await get(life, 'a'), await get(life, 'b')]);
    for (const name of ['a', 'b']) await put(life, name, 'x'.repeat(SIZE));
  });
  await explore({ ...run, seed }, { faults, effort: { ...RUN_EFFORT, ...effort } });
  return states;
}

const isWhole = (text) => text === 'x'.repeat(SIZE);
const isCutShort = (text = '') => /^x+$/.test(text) && text.length < SIZE;

describe.each([1, 2, 3, 4, 5])('with seed %i', (seed) => {
  test.each([[['power-loss']], [['kill', 'power-loss']]])(
    'each write is cut short with no steps to spend, under %j',
    async (faults) => {
      const states = await statesOf(seed, faults, { phaseSteps: 0 });
      const byLoss = (text) => isCutShort(text) && text.length % 4096 !== 0;
      expect(states.some(([a]) => byLoss(a))).toBe(true);
      expect(states.some(([a, b]) => isWhole(a) && byLoss(b))).toBe(true);
    },
  );

  test('the sample of a campaign has every shape', async () => {
    const states = await statesOf(seed, ['power-loss']);
    const missing = [/^x+\0+x+$/, /^\0+x+$/, /^x+\0+$/, /^\0+$/].filter(
      (shape) => !states.flat().some((text) => text?.length === SIZE && shape.test(text)),
    );
    expect(missing).toEqual([]);
    expect(states.some(([a, b]) => !a && isWhole(b))).toBe(true);
  });
});
