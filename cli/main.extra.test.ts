import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { inRoot, MAIN, powercut, scratchDir } from './testing/powercut.js';

const LOWDB = inRoot('scenarios/libraries/lowdb.js');
const EXAMPLE = readFileSync(inRoot('scenarios/example-store.js'), 'utf8');
const UNSYNCED = EXAMPLE.replace("await synced(dir, 'r');", '');
const pick = ({ invariant, faults, seed, story }) => ({ invariant, faults, seed, story });

test('run prints a grid of real counts, and saves what --json prints', async () => {
  const cwd = scratchDir();
  const command = 'run wal --seed 7 --runs 1 --faults kill,power-loss';
  const text = await powercut(`${command} --grid`, cwd);
  const { code, json } = await powercut(`${command} --json`, cwd);
  expect([text.code, code]).toEqual([0, 0]);
  expect(json).toMatchObject({ format: 1, verdict: 'held', seed: 7, violations: [] });
  expect(json.subjects[0].repeats).toBeGreaterThan(0);
  expect(JSON.parse(readFileSync(join(cwd, 'powercut-out/results.json'), 'utf8'))).toEqual(json);
  const { byFault } = json.invariants.find(({ id }) => id === 'durability');
  expect(text.stdout).toMatch(
    new RegExp(`durability +\\d+ +${byFault.kill.checks} +${byFault['power-loss'].checks} .*held`),
  );
  expect(text.stdout).toContain(`digest ${json.digest}`);
  expect((await powercut(`${command} --seed 8 --json`)).json.digest).not.toBe(json.digest);
});

test('however short the time, each fault is tried', async () => {
  const { code, json } = await powercut('run graph-manifest --seed 2 --time 1ms --json');
  const tried = new Set(json.invariants.flatMap(({ byFault }) => Object.keys(byFault)));
  expect([
    code,
    json.subjects[0].timedOut,
    json.faults.filter((fault) => !tried.has(fault)),
  ]).toEqual([0, true, []]);
});

test('list names the scenarios, invariants and faults', async () => {
  const { code, json } = await powercut('list --json');
  expect(code).toBe(0);
  expect(json.scenarios).toContainEqual(expect.objectContaining({ id: 'wal' }));
  expect(json.invariants).toContainEqual(expect.objectContaining({ id: 'gc-safety' }));
  expect(json.faults).toHaveLength(6);
});

test.runIf(spawnSync('script', ['--version']).status === 0)(
  'a terminal gets a progress line',
  () => {
    const command = `"${process.execPath}" "${MAIN}" run wal --runs 1 --faults kill`;
    const options = { cwd: scratchDir(), env: { ...process.env, TERM: 'xterm' } };
    expect(String(execFileSync('script', ['-qec', command, '/dev/null'], options))).toMatch(
      /exploring wal: \d+ runs?, \d+ crash/,
    );
  },
);

test('lowdb holds under kill, and under power-loss the story blames its rename', async () => {
  expect((await powercut(['check', LOWDB, '--faults', 'kill', '--runs', '2'])).code).toBe(0);
  const { code, stdout } = await powercut([
    'check',
    LOWDB,
    '--faults',
    'power-loss',
    '--seed',
    '3',
    '--runs',
    '2',
  ]);
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /rename .db.json.tmp → db.json +\S*node_modules\/steno\/lib\/index.js:\d+ +← .*no fsync before it/,
  );
  expect(stdout.match(/\w+(?= is violated )/g)).toEqual(['recovery', 'durability']);
  expect(stdout.match(/put \w+ =/g).length).toBeLessThanOrEqual(3);
});

describe('a failure', () => {
  const cwd = scratchDir({ 'store.mjs': UNSYNCED });
  let violation;
  let saved;
  beforeAll(async () => {
    const { json } = await powercut(
      'check store.mjs --faults power-loss --seed 5 --runs 3 --json',
      cwd,
    );
    [violation] = json.violations;
    saved = readFileSync(join(cwd, violation.file), 'utf8');
  });

  test('replays from its file, from another directory too', async () => {
    const { code, json } = await powercut(
      ['replay', `../${violation.file}`, '--json'],
      join(cwd, 'node_modules'),
    );
    expect(code).toBe(1);
    expect(json.violations).toMatchObject([
      { invariant: 'durability', story: { found: violation.story.found } },
    ]);
  });

  test('replays from its seed', async () => {
    const { json } = await powercut(
      `replay store.mjs --seed ${violation.seed} --faults power-loss --json`,
      cwd,
    );
    expect(json.violations.map(pick)).toContainEqual(pick(violation));
  });

  test('keeps its reports through a replay, and through a command that is refused', async () => {
    const resultsIn = (out) => JSON.parse(readFileSync(join(cwd, out, 'results.json'), 'utf8'));
    expect((await powercut(['replay', violation.file], cwd)).stdout).toContain('VIOLATED (replay)');
    const { stderr } = await powercut('check store.mjs --faults powerloss', cwd);
    expect(stderr).toContain('The reports in powercut-out are from an earlier command.');
    expect(resultsIn('powercut-out').runs).toBe(3);
    expect(resultsIn('powercut-out/replay')).toMatchObject({
      replayOf: violation.file,
      crashStates: 1,
    });
  });

  test('is gone once the store is fixed', async () => {
    const { code, json } = await powercut(
      'replay f.json --json',
      scratchDir({ 'store.mjs': EXAMPLE, 'f.json': saved }),
    );
    expect(code).toBe(0);
    expect(json.crashStates).toBeGreaterThan(3);
  });

  test('of a crashTest is sent back to that test', async () => {
    const subject = { test: 'crashTest' };
    writeFileSync(join(cwd, 'test.json'), JSON.stringify({ ...JSON.parse(saved), subject }));
    const { code, stderr } = await powercut('replay test.json', cwd);
    expect([code, stderr]).toEqual([2, expect.stringContaining('Add `replay: "test.json"`')]);
  });

  test('is not exported over anything', async () => {
    const { code, stderr } = await powercut(['replay', violation.file, '--export', '.'], cwd);
    expect([code, stderr]).toEqual([2, expect.stringContaining('is not empty')]);
  });

  test.each([
    ['cut short', (text) => text.slice(0, 200), /damaged/],
    ['with a strange plan', (text) => text.replace('"work",', '"play",'), /damaged.*plan/],
    ['with a strange workload', (text) => text.replace('"put"', '"putt"'), /damaged/],
    [
      'with a strange invariant',
      (text) => text.replace('"durability"', '"Durability"'),
      /damaged.*no invariant/,
    ],
    [
      'of a newer format',
      (text) => text.replace('"format": 1', '"format": 99'),
      /format 99[^]*Upgrade/,
    ],
  ])('in a file %s is refused', async (_, damage, reason) => {
    writeFileSync(join(cwd, 'damaged.json'), damage(saved));
    const { code, stderr } = await powercut('replay damaged.json', cwd);
    expect([code, stderr]).toEqual([2, expect.stringMatching(reason)]);
  });
});

test.each(readdirSync(inRoot('cli/fixtures/failures-v1')))(
  'the failure file %s still replays',
  async (name) => {
    const file = inRoot(`cli/fixtures/failures-v1/${name}`);
    const { invariant, faults, mismatch, plan } = JSON.parse(readFileSync(file, 'utf8'));
    const { json } = await powercut(['replay', file, '--json']);
    expect(json.violations).toContainEqual(
      expect.objectContaining({ invariant, faults, story: expect.objectContaining(mismatch) }),
    );
    // The saved plan itself fails. Had it not, the workload would have been explored again.
    expect(json.crashStates).toBeLessThanOrEqual(plan.length);
  },
);

test.each([
  ['run --fault kill', /unknown option '--fault'/],
  ['run --faults powerloss', /no fault 'powerloss'.\nChoose from: kill/],
  ['run wall', /no scenario 'wall'/],
  ['run --runs 0', /--runs cannot be 0/],
  ['run --time soon', /--time cannot be 'soon'/],
  ['run --seed 1e3', /seed cannot be '1e3'/],
  ['run --out /dev/null/x', /Cannot write to/],
  ['run --shard 3/2 --seed 1', /--shard cannot be '3\/2'/],
  ['run --require durabilty', /no invariant or probe 'durabilty'/],
  ['report nothing.json', /no results file nothing.json/],
  ['check nothing.js', /no adapter file nothing.js/],
  ['check .', /is a directory/],
  ['run adapter.mjs', /use `powercut check/],
  ['replay wal', /a seed is needed/],
  ['fly', /unknown command/],
])('%s ends in exit 2', async (command, reason) => {
  const { code, stderr } = await powercut(command);
  expect([code, stderr]).toEqual([2, expect.stringMatching(reason)]);
});
