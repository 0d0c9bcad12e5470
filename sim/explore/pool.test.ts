import { expect, test } from 'vitest';
import { Random } from '../base/random.js';
import { Pool } from './pool.js';

test.each([1, 2, 3])(
  'rare kinds and varieties come first, and nothing is lost (seed %i)',
  (seed) => {
    const pool = new Pool(new Random(seed, 'pool'));
    for (let n = 0; n < 50; n++) pool.add('common', { name: 'usual' }, 'usual');
    pool.add('common', { name: 'odd' }, 'odd');
    pool.add('rare', { name: 'rare' });
    const taken = [];
    while (!pool.isEmpty) taken.push(pool.take().name);
    expect(taken.slice(0, 3).toSorted()).toEqual(['odd', 'rare', 'usual']);
    expect(taken).toHaveLength(52);
  },
);
