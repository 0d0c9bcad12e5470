import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { powercut, scratchDir } from './testing/powercut.js';

test.each(['adapter', 'model', 'test'])(
  'the starter of %s holds, and fails without a sync',
  async (kind) => {
    const [dir, file] = [scratchDir(), `powercut.${kind}.mjs`];
    const run = async () =>
      kind === 'test'
        ? spawnSync(process.execPath, ['--test', file], { cwd: dir }).status
        : (await powercut(`check ${file} --runs 1 --seed 1 --shrink 1s`, dir)).code;
    expect(await powercut(['init', kind], dir)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(file),
    });
    expect(await run()).toBe(0);
    writeFileSync(
      `${dir}/${file}`,
      readFileSync(`${dir}/${file}`, 'utf8').replace('flush: true', ''),
    );
    expect(await run()).toBe(1);
  },
);

test('init overwrites nothing', async () => {
  const dir = scratchDir({ 'powercut.adapter.mjs': 'mine' });
  expect(await powercut('init', dir)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('It exists'),
  });
  expect(readFileSync(`${dir}/powercut.adapter.mjs`, 'utf8')).toBe('mine');
});

test.each([
  ['init store', /adapter, model, test/],
  ['init model missing/model.mjs', /Could not write missing\/model.mjs.*ENOENT/],
])('%s is refused', async (words, message) => {
  expect(await powercut(words)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});
