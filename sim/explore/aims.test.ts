import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { get, put, TINY_EFFORT, tinyCase, WRONG } from '../testing/tiny-subject.js';
import { explore } from './explore.js';

const SIZE = 50_000;
const AT = 34_321;
const noise = createHash('shake256', { outputLength: SIZE / 2 }).digest('hex');
const amid = (padding, value) => padding.slice(0, AT) + value + padding.slice(AT + value.length);

/** Each way to hide a value among other bytes. Nothing but the value and the size is checked. */
const HIDING = {
  zeros: (life) => put(life, 'db', amid('\0'.repeat(SIZE), 'value')),
  'a pattern': (life) => put(life, 'db', amid(''.padEnd(SIZE, 'padding bytes'), 'value')),
  async 'noise that an operation leaves as it was'(life) {
    for (const value of ['older', 'value']) {
      await put(life, 'db', amid(noise, value));
      life.announce(value);
    }
  },
  async 'files that nobody reads'(life) {
    await put(life, 'db', amid('\0'.repeat(SIZE), 'value'));
    for (let i = 0; i < 30; i++) await put(life, `junk-${i}`, noise.slice(i, i + 100));
  },
};

test.each(Object.keys(HIDING))('every seed damages a value among %s', async (name) => {
  const run = tinyCase(async (life) => {
    if (life.stage === 'work') return HIDING[name](life);
    const text = await get(life, 'db');
    const isWrong = text?.length === SIZE && !text.startsWith('value', AT);
    life.check('right', isWrong ? WRONG : undefined);
  });
  for (let seed = 1; seed <= 5; seed++) {
    const options = { faults: ['corruption'], effort: { ...TINY_EFFORT, corruptions: 16 } };
    expect((await explore({ ...run, seed }, options)).tally.hasViolations).toBe(true);
  }
});
