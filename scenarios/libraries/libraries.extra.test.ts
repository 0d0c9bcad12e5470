import { execFileSync } from 'node:child_process';
import fs, { existsSync, rmdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import '../../sim/register.js';
import { powercut, scratchDir } from '../../cli/testing/powercut.js';
import { BRANCH_INVARIANTS } from '../../properties/adapters/branches/invariants.js';
import { subjectOfAdapter, subjectOfFile } from '../../properties/adapters/load-adapter.js';
import { RUN_EFFORT, runCampaign } from '../../sim/campaign/campaign.js';
import { crashTest } from '../../sim/campaign/crash-test.js';
import { KNOWN } from './known.js';

const fileOf = (name) => fileURLToPath(new URL(`${name}.js`, import.meta.url));
const put = (key, bytes = 8, join = undefined) => ({
  op: 'put',
  key,
  bytes,
  ...(join && { join }),
});

// The workloads are those with which the faults were observed on Linux.
const OVERWRITE = { setup: [put('a'), put('b')], work: [put('a', 700)], resume: [] };
// A kill can tear only a write that reaches into a second page.
const LARGE_OVERWRITE = { ...OVERWRITE, work: [put('a', 5000)] };
const RACE = {
  setup: [],
  work: [put('a', 700), put('a', 8, 'with'), { op: 'get', key: 'a', join: 'amid' }],
  resume: [],
};

async function failures(subject, fault, workload, effort = {}) {
  const fixed = { ...(await subject), workloads: [fc.constant(workload)], resumes: false };
  const options = {
    seed: 1,
    disk: 'posix',
    faults: [fault],
    runs: 1,
    effort: { ...RUN_EFFORT, ...effort },
  };
  const { failures: found } = await runCampaign(fixed, options);
  return Object.fromEntries(found.toReversed().map(({ story }) => [story.invariant, story]));
}

const subjects = {};
const subjectOf = (name) => (subjects[name] ??= subjectOfFile(fileOf(name)));

const saying = (found) => expect.objectContaining({ found: expect.stringMatching(found) });
const STALE = saying(/^v1 /);

// For each fault, all the invariants that fall, each with what is found.
// prettier-ignore
const CELLS = {
  lowdb: {
    'power-loss': { durability: STALE, recovery: saying(/SyntaxError/) },
  },
  'write-file-atomic': {
    'disk-full': { atomicity: saying(/only the first \d+ of v3/) },
    'power-loss': { durability: STALE },
  },
  nedb: {
    kill: { recovery: saying(/corrupt/) },
    'disk-full': { recovery: saying(/corrupt/) },
    'power-loss': { durability: STALE, recovery: saying(/corrupt/) },
  },
  unstorage: {
    kill: { atomicity: saying(/an empty string/) },
    'disk-full': { atomicity: saying(/only the first|an empty string/) },
    'power-loss': { atomicity: saying(/./), durability: STALE },
    overlap: { atomicity: saying(/garbled|empty/) },
  },
  'node-persist': {
    kill: { recovery: saying(/valid storage file/) },
    'disk-full': { recovery: saying(/valid storage file/) },
    'power-loss': { durability: STALE, recovery: saying(/valid storage file/) },
    overlap: { linearizability: saying(/./) },
  },
  'flat-cache': {
    kill: { 'settled-data': saying(/nothing/), durability: saying(/nothing/) },
    'disk-full': { 'settled-data': saying(/nothing/), durability: saying(/nothing/) },
    'power-loss': { 'settled-data': saying(/nothing/), durability: saying(/nothing|v1/) },
  },
  cacache: {
    'power-loss': { durability: saying(/v1|nothing/), recovery: saying(/Integrity|Bad data size/), 'settled-data': saying(/nothing/) },
  },
  'node-sqlite3-wasm': {
    kill: { recovery: saying(/locked/) },
    // What else falls takes the loss of the lock too, which one run draws only for some seeds.
    'power-loss': expect.objectContaining({ recovery: saying(/locked/) }),
  },
  'isomorphic-git': {
    kill: { recovery: saying(/internal error|Could not find/) },
    'disk-full': { recovery: saying(/./) },
    'power-loss': { recovery: saying(/./) },
  },
};

describe.each(Object.keys(KNOWN))('%s', (name) => {
  const { holds, fails } = KNOWN[name];
  const under = (fault) =>
    fault === 'overlap'
      ? failures(subjectOf(name), fault, RACE)
      : failures(
          subjectOf(name),
          fault,
          fault === 'kill' ? LARGE_OVERWRITE : OVERWRITE,
          fault === 'disk-full' && { phaseSteps: 20_000 },
        );

  test.each(holds)('holds under %s', async (fault) => expect(await under(fault)).toEqual({}));

  test.each(Object.keys(fails))('fails under %s', async (fault) =>
    expect(await under(fault)).toEqual(CELLS[name][fault]),
  );
});

test('cacache loses a new key when the quota is used up, which Node reports as ENOENT', async () => {
  const workload = { setup: [], work: [put('a')], resume: [] };
  const { durability } = await failures(subjectOf('cacache'), 'disk-full', workload);
  expect(durability.fix).toContain('A recursive mkdir reports EDQUOT as ENOENT');
});

test('Git keeps the branch invariants when nothing goes wrong', async () => {
  const options = {
    seed: 1,
    disk: 'posix',
    faults: [],
    runs: 4,
    effort: { ...RUN_EFFORT, phaseSteps: 0 },
  };
  const { failures: found, tally } = await runCampaign(
    await subjectOf('isomorphic-git-branches'),
    options,
  );
  expect(found).toEqual([]);
  for (const { id } of BRANCH_INVARIANTS) expect(tally.cell(id, []).mattered).toBeGreaterThan(0);
});

describe('given the chance', () => {
  const wrapped = async (name, wrap) => {
    const { default: adapter } = await import(fileOf(name));
    return subjectOfAdapter(
      { open: (context) => wrap(context, () => adapter.open(context)) },
      name,
    );
  };

  test('nedb loses the write that follows a torn line in a larger file', async () => {
    const setup = Array.from({ length: 15 }, (_, n) => put(`s${n}`));
    const workload = { setup, work: [put('a', 700), put('b')], resume: [] };
    expect(await failures(subjectOf('nedb'), 'disk-full', workload)).toEqual({
      durability: saying(/nothing/),
    });
  });

  test('isomorphic-git keeps an empty object, which spoils a later commit', async () => {
    const { default: git } = await import('isomorphic-git');
    const add = (dir) => git.add({ fs, dir, filepath: 'a' });
    const run = crashTest({
      faults: ['disk-full'],
      setup: ({ dir }) => (fs.writeFileSync(`${dir}/a`, 'text'), git.init({ fs, dir })),
      run: ({ dir }) => add(dir),
      async verify({ dir }) {
        if (existsSync(`${dir}/.git/index`)) fs.unlinkSync(`${dir}/.git/index`);
        await add(dir);
        const oid = await git.commit({ fs, dir, message: 'again', author: { name: 'test' } });
        await git.readBlob({ fs, dir, oid, filepath: 'a' });
      },
    });
    await expect(run).rejects.toThrow(/create .git\/objects\/.*visible before it is whole/);
  });

  test('node-persist drops an acknowledged set', async () => {
    const patient = wrapped('node-persist', async (_, open) => {
      const store = await open();
      const get = (key) => store.get(key).catch(() => get(key));
      return { ...store, get };
    });
    const work = [put('a'), { op: 'get', key: 'a', join: 'amid' }, put('a', 8, 'after')];
    const effort = { schedules: 200, phaseSteps: 100_000 };
    expect(await failures(patient, 'overlap', { setup: [], work, resume: [] }, effort)).toEqual({
      linearizability: saying(/at the end \{a: v1/),
    });
  });

  test('node-sqlite3-wasm, with its lock removed, does not roll back a half-applied transaction', async () => {
    const unlocked = wrapped('node-sqlite3-wasm', ({ dir }, open) => {
      if (existsSync(`${dir}/data.db.lock`)) rmdirSync(`${dir}/data.db.lock`);
      return open();
    });
    const writes = [
      { key: 'a', bytes: 5000 },
      { key: 'b', bytes: 5000 },
    ];
    const workload = {
      setup: [put('a', 5000), put('b', 5000)],
      work: [{ op: 'batch', writes }],
      resume: [],
    };
    expect(await failures(unlocked, 'kill', workload)).toHaveProperty('atomicity');
  });
});

// prettier-ignore
describe.each([
  ['lowdb', 'power-loss', 'recovery', /SyntaxError/],
  ['write-file-atomic', 'disk-full', 'atomicity', /^"v1-r"$/],
  ['nedb', 'power-loss', 'recovery', /corrupt/],
  ['node-persist', 'kill', 'recovery', /does not look like a valid storage file/],
  ['flat-cache', 'kill', 'durability', /^undefined$/],
])('an image exported from %s under %s', (name, fault, invariant, symptom) => {
  test('shows the same fault to the real library, with no simulator loaded', async () => {
    const cwd = scratchDir();
    const { json } = await powercut(['check', fileOf(name), '--faults', fault, '--seed', '16', '--runs', '1', '--json'], cwd);
    const { file, story } = json.violations.find((violation) => violation.invariant === invariant);
    expect((await powercut(['replay', file, '--export', 'image'], cwd)).code).toBe(1);

    const key = /get (\w+)/.exec(story.expected)?.[1] ?? 'a';
    const program = `
      const { default: adapter } = await import(${JSON.stringify(fileOf(name))});
      const read = async () => JSON.stringify(await (await adapter.open({ dir: 'image' })).get('${key}'));
      console.log(await read().catch(String));`;
    const answer = execFileSync(process.execPath, ['--input-type=module', '-e', program], { cwd });
    expect(String(answer).trim()).toMatch(symptom);
  });
});
