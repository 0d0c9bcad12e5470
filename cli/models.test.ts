/** A model file on the command line. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inRoot, powercut, scratchDir } from './testing/powercut.js';

const example = (name) => readFileSync(inRoot(`scenarios/models/${name}`), 'utf8');
const UNSYNCED = example('ledger.js').replace('sync(`${dir}/journal`);', '');

test('a failure of a model keeps its inputs, replays, exports, and is gone once it is fixed', async () => {
  const files = { 'package.json': '{ "type": "module" }', 'files.js': example('files.js') };
  const cwd = scratchDir({ ...files, 'ledger.ts': UNSYNCED });
  const { json } = await powercut(
    'check ledger.ts --faults power-loss --seed 0 --runs 1 --json',
    cwd,
  );
  const [{ file, story }] = json.violations;
  expect(story.found).toMatch(
    /as if transfer\(\{ from: '\w+', to: '\w+', amount: 1n \}\) had not happened/,
  );

  const replayed = await powercut(['replay', file, '--export', 'image', '--json'], cwd);
  expect(replayed.json.violations[0].story).toEqual(story);
  expect(readdirSync(join(cwd, 'image'))).toContain('journal');

  const fixed = scratchDir({ ...files, 'ledger.ts': example('ledger.js') });
  expect(await powercut(['replay', join(cwd, file)], fixed)).toMatchObject({ code: 0 });
});
