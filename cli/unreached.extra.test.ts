/** The lines that change files and never ran. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inRoot, powercut, scratchDir } from './testing/powercut.js';

const STORE = readFileSync(inRoot('properties/testing/growing-store.ts'), 'utf8');
const siteOf = (file, words) =>
  `${file}:${STORE.split('\n').findIndex((line) => line.includes(words)) + 1}`;

test.each(['store.mjs', 'store.ts'])(
  '%s has its snapshot named until a run reaches it',
  async (file) => {
    const cwd = scratchDir({ [file]: `${STORE}export default growingStore({ every: 20 });` });
    const check = (flags) =>
      powercut(`check ${file} --seed 0 --runs 1 --faults kill --require lines ${flags}`, cwd);
    const { code, json } = await check('--json');
    const folding = ['% every === 0) fold()', "replace('snapshot'", "replace('log', '')"];
    expect([code, json.unreached]).toEqual([2, folding.map((words) => siteOf(file, words))]);
    expect((await check('--operations 25')).code).toBe(0);
  },
);
