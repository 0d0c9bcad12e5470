import { expect, test } from 'vitest';
import { get, put, TINY_EFFORT, tinyCase, WRONG } from '../testing/tiny-subject.js';
import { explore } from './explore.js';
import { fileKindsAmong } from './file-kinds.js';

test('numbered files are of one kind, and so are files with made-up names', () => {
  const random = Array.from({ length: 26 }, (_, n) => `/tmp/${(n + 10).toString(36)}xq7z`);
  const paths = ['/seg-1', '/seg-20', '/wal-1', '/manifest', ...random];
  const kinds = new Set(paths.map(fileKindsAmong(paths)));
  expect([...kinds]).toEqual(['/seg-#', '/wal-#', '/manifest', '/tmp/*']);
});

test('the one rare crash point among hundreds is tried within a few states', async () => {
  const run = tinyCase(async (life) => {
    if (life.stage !== 'work')
      return life.check('whole', (await get(life, 'rare')) === '' ? WRONG : undefined);
    for (let n = 0; n < 400; n++) {
      await put(life, n === 300 ? 'rare' : `log-${n}`, 'text');
      life.announce('done');
    }
  });
  const { tally } = await explore(run, {
    faults: ['kill'],
    effort: { ...TINY_EFFORT, maxStates: 10 },
  });
  expect(tally.violations).toMatchObject([{ invariant: 'whole' }]);
});

test('the first crash comes where a name appears that the subject had long missed', async () => {
  const run = tinyCase(async (life) => {
    const isSetUp = (await get(life, 'version')) !== undefined;
    if (life.stage !== 'work')
      return life.check('whole', isSetUp && !(await get(life, 'last')) ? WRONG : undefined);
    const names = [...'abcdefghijklmnopqrst'].map((letter) => `part-${letter}`);
    for (const name of [...names, 'version', 'last', ...names]) await put(life, name, name);
  });
  const effort = { ...TINY_EFFORT, maxStates: 1 };
  const { tally } = await explore(run, { faults: ['kill'], effort });
  expect(tally.violations).toMatchObject([{ invariant: 'whole' }]);
});
