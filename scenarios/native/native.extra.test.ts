import { expect, test } from 'vitest';
import { inRoot, powercut, scratchDir } from '../../cli/testing/powercut.js';

const check = (name, faults, ...flags) =>
  powercut([
    'check',
    inRoot(`scenarios/native/${name}.js`),
    '--faults',
    faults,
    '--seed',
    '1',
    '--runs',
    '1',
    '--json',
    ...flags,
  ]);
/** Its workload is one batch in a new store, so that a failure is quickly told. */
const ONE_BATCH = ['--seed', '8'];
const causesIn = ({ json }) =>
  Object.fromEntries(json.violations.map(({ invariant, story }) => [invariant, story.cause]));

test.each([
  ['sqlite-extra', 'kill,power-loss'],
  ['sqlite-wal', 'kill,power-loss'],
  ['classic-level', 'kill'],
  ['classic-level-sync', 'kill'],
])('%s holds under %s', async (name, faults) => {
  expect((await check(name, faults)).code).toBe(0);
});

test('a native store gets through a long workload', async () => {
  const { code, json } = await check('classic-level', 'kill', '--operations', '40');
  expect([code, json.subjects[0].depth]).toEqual([0, 40]);
});

test('SQLite with synchronous=OFF fails on a power loss, and the story says why', async () => {
  expect(
    Object.values(causesIn(await check('sqlite-off', 'power-loss', ...ONE_BATCH))),
  ).toContainEqual(expect.stringMatching(/no fsync: data\.db/));
});

test('classic-level with sync may not open on ext4, but loses no write there', async () => {
  const { violations } = (
    await check('classic-level-sync', 'power-loss', '--disk', 'ext4', ...ONE_BATCH)
  ).json;
  expect(new Set(violations.map(({ invariant }) => invariant))).toEqual(new Set(['recovery']));
});

test('classic-level without sync loses acknowledged writes', async () => {
  expect(causesIn(await check('classic-level', 'power-loss', ...ONE_BATCH))).toHaveProperty(
    'durability',
  );
});

const variantOf = (exported) =>
  scratchDir({
    'a.mjs': `import adapter from ${JSON.stringify(inRoot('scenarios/native/sqlite-wal.js'))}; export default ${exported};`,
  });

test('a store that lacks `native: true` is told of it', async () => {
  expect(await powercut('check a.mjs', variantOf('{ ...adapter, native: false }'))).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/add `native: true`/),
  });
});

test('SQLite holds with its shared memory followed, and under errors', async () => {
  const flags = '--faults kill,disk-full,io-error --seed 1 --runs 1 --time 5s';
  const { code } = await powercut(`check a.mjs ${flags}`, variantOf('{ ...adapter, scratch: [] }'));
  expect(code).toBe(0);
});
