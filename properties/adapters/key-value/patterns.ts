/** The long workloads of a key-value store. Each fills it in another way, since thresholds differ. */
import fc from 'fast-check';
import { z } from 'zod';
import { Random } from '../../../sim/base/random.js';
import type { Patterns } from '../../model/long-workloads.js';
import type { Offered } from '../adapter.js';
import type { Model } from './model.js';
import type { Step } from './workload.js';

/** So many writes of `large-values` are large. That is past the usual write buffers, and within the limit on a file. */
const LARGE_WRITES = 2000;
const HOT_KEYS = 24;
/** Of so many overwrites in a row, one is a batch and one a delete. */
const CYCLE = 6;
const KEYS_PER_STEP = 4;
const JOINS = [undefined, 'amid', 'with'] as const;

const schema = z.strictObject({
  name: z.enum(['new-keys', 'overwrites', 'large-values']),
  seed: z.int().min(0),
});

type Pattern = z.infer<typeof schema>;

export function keyValuePatterns(offered: Offered): Patterns<Pattern, Step> {
  const kind = (name: Pattern['name']): fc.Arbitrary<Pattern> =>
    fc.record({ name: fc.constant(name), seed: fc.nat(9999) });
  return {
    kinds: [kind('new-keys'), kind('overwrites'), kind('large-values')],
    schema,
    weightOf: ({ keys }: Model, task) => (task === 'audit' ? keys.size / KEYS_PER_STEP : 0),
    *steps({ name, seed }, keys) {
      const random = new Random(seed, name);
      const nth = STEPS[name];
      for (let n = 0; ; n++)
        yield Object.assign(nth(n, { random, keys, offered }), { join: random.pick(JOINS) });
    },
  };
}

interface Means {
  readonly random: Random;
  readonly keys: number | undefined;
  readonly offered: Offered;
}

const STEPS: Record<Pattern['name'], (n: number, means: Means) => Step> = {
  'new-keys': (n, { random, keys = Infinity }) => put(n % keys, random.pick([8, 40, 100])),

  overwrites(n, { random, keys = HOT_KEYS, offered }) {
    const [index, bytes] = [random.below(keys), random.pick([8, 40, 300])];
    if (n % CYCLE === 3 && offered.has('batch') && keys > 1) {
      const writes = [index, (index + 1) % keys].map((one) => ({ key: keyOf(one), bytes }));
      return { op: 'batch', writes };
    }
    const deletes = n % CYCLE === 4 && offered.has('delete');
    return deletes ? { op: 'delete', key: keyOf(index) } : put(index, bytes);
  },

  'large-values'(n, { random, keys = Infinity }) {
    const index = n % 2 === 0 ? n / 2 : random.below(n / 2);
    return put(index % keys, n < LARGE_WRITES ? random.pick([5000, 13_000, 13_000]) : 40);
  },
};

function put(index: number, bytes: number): Step {
  return { op: 'put', key: keyOf(index), bytes };
}

function keyOf(index: number): string {
  return `k${index}`;
}
