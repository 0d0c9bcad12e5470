/** Runs each example as the manual has it. Only the lengths of campaigns are cut. */
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { inRoot, MAIN, powercut } from '../cli/testing/powercut.js';
import { block, project, shell, unusedBlocks } from './testing/blocks.js';

const read = (...path) => readFileSync(join(...path), 'utf8');
const resultsIn = (dir) => JSON.parse(read(dir, 'powercut-out/results.json'));
const statusOf = ({ invariants }, id) => invariants.find((one) => one.id === id).status;
const check = (adapter, flags, files = {}) =>
  powercut(
    `check adapter.mjs --seed 1 --json ${flags}`,
    project({ 'adapter.mjs': adapter, ...files }),
  );

const SOUND_ADAPTER = read(inRoot('scenarios/example-store.js'));
const MY_STORE = {
  'example-store.js': SOUND_ADAPTER,
  'my-store.js': `
    import { existsSync } from 'node:fs';
    import example from './example-store.js';
    export async function openMyStore(dir, { onTornTail } = {}) {
      if (existsSync(dir + '/data.tmp')) onTornTail?.();
      const store = await example.open({ dir });
      return { ...store, set: store.put };
    }`,
};

describe('the README', () => {
  const commands = block('README.md', 'npm ci');
  const story = block('README.md', 'POWER LOSS');
  const crashTest = block('README.md', 'crashTest(');
  const adapter = block('README.md', 'openMyStore');
  const model = block('README.md', 'defineModel');

  test('its first command simulates the engine, and its second is the one that CI runs', async () => {
    const [run, tests] = commands.split('\n').map((line) => /^npm ci && (.*?) +#/.exec(line)?.[1]);
    expect(await shell(`${run} --runs 1`, project())).toMatchObject({ code: 0 });
    expect(read(inRoot('.ci/run')).split('\n')).toContain(tests);
  });

  const cures = block('docs/stories.md', 'With these');

  test('its story is what its command prints, and so is the list of cures in the manual', async () => {
    const [, args] = /`npx powercut (check scenarios\S+ .*?)`/.exec(read(inRoot('README.md')));
    const out = project();
    // In the clone, the first `npx` builds `dist` again, which would take it from the other tests.
    const { code, output } = await shell(
      `"$MAIN" ${args} --runs 16 --out ${out}/powercut-out`,
      inRoot('.'),
      { MAIN },
    );
    expect(code).toBe(1);
    expect(output.replaceAll(`${out}/`, '')).toContain(story);
    expect(output.replace(/\([\d,]+ crash states in/, '(… crash states in')).toContain(cures);
  });

  test('its crash test says why the save is not safe', async () => {
    const { code, output } = await shell('node save.js', project({ 'save.js': crashTest }));
    expect([code, output]).toEqual([1, expect.stringMatching(/save.js:8 +← overwrites in place/)]);
  });

  test('its model holds on a sound queue', async () => {
    const files = {
      'my-queue.js': `export { openQueue } from '${inRoot('scenarios/models/queue.js')}';`,
    };
    expect(await check(model, '--runs 2', files)).toMatchObject({ code: 0 });
  });

  test('its adapter holds on a sound store', async () => {
    expect(await check(adapter, '--runs 2', MY_STORE)).toMatchObject({ code: 0 });
  });
});

describe('the guide', () => {
  const adapter = block('docs/guide.md', 'db.json');
  const model = block('docs/guide.md', 'defineModel');
  const command = block('docs/guide.md', 'npx powercut check');
  const waiver = block('docs/guide.md', 'waive:');

  test('finds what lowdb loses', async () => {
    const dir = project({ 'adapter.mjs': adapter });
    expect(await shell(`${command.trim()} --seed 1 --runs 2`, dir)).toMatchObject({ code: 1 });
    expect(statusOf(resultsIn(dir), 'durability')).toBe('violated');
  });

  test('its second process loses a write of the first', async () => {
    const shared = adapter.replace('name:', `${block('docs/guide.md', 'processes:')} name:`);
    const { json } = await check(shared, '--faults overlap --runs 1');
    expect(statusOf(json, 'durability')).toBe('violated');
  });

  test('its model holds under kills, and not under power losses', async () => {
    const { json } = await check(model, '--faults kill,power-loss --runs 2');
    expect(new Set(json.violations.flatMap(({ faults }) => faults))).toEqual(
      new Set(['power-loss']),
    );
  });

  test('waives it', async () => {
    const { json } = await check(adapter.replace("name: 'lowdb',", waiver), '--runs 2');
    expect(statusOf(json, 'durability')).toBe('waived');
    expect(statusOf(json, 'corruption-detection')).toBe('waived');
  });
});

describe('adapters', () => {
  const [imports, , ...bridges] = block('docs/adapters.md', 'fromKeyv').trim().split('\n');
  const inTest = block('docs/adapters.md', 'checkAdapter');
  const probing = block('docs/reports.md', 'probes:');
  const native = block('docs/native.md', 'better-sqlite3');

  test.each([
    ["import { KeyvFile } from 'keyv-file';", bridges[0], 'violated'],
    ["import fsDriver from 'unstorage/drivers/fs';", bridges[1], 'violated'],
    ["import { ClassicLevel } from 'classic-level';", bridges[2], 'held'],
  ])('a bridge after `%s`', async (library, bridge, verdict) => {
    const { json } = await check([imports, library, bridge].join('\n'), '--faults kill --runs 2');
    expect(json.verdict).toBe(verdict);
  });

  test('a check in a test', async () => {
    const files = { 'adapter.mjs': SOUND_ADAPTER, 'a.js': `${inTest}console.log(results.verdict)` };
    expect(await shell('node a.js', project(files))).toEqual({ code: 0, output: 'held\n' });
  });

  test('a probe', async () => {
    const flags = '--faults kill --runs 2 --require torn-tail-dropped';
    expect(await check(probing, flags, MY_STORE)).toMatchObject({ code: 0 });
  });

  test('a native store', async () => {
    expect(await check(native, '--faults power-loss --runs 1')).toMatchObject({ code: 0 });
  });
});

describe('trace', () => {
  const command = block('docs/native.md', 'npx powercut trace');

  test.each([
    ['echo new > "$1"', 1],
    ['echo new > "$1.tmp"; sync "$1.tmp"; mv "$1.tmp" "$1"; sync "$POWERCUT_DIR"', 0],
  ])('of `%s`', async (save, code) => {
    const scripts = {
      'save.sh': save,
      'check.sh': '[ "$(cat "$1")" = new ] || [ "$(cat "$1")$2" = old ]',
    };
    const dir = project(scripts);
    for (const name of Object.keys(scripts)) chmodSync(join(dir, name), 0o755);
    expect(await shell(command, dir)).toMatchObject({ code });
  });
});

describe('test runners', () => {
  const withNode = block('docs/crash-test.md', 'node --import');
  const config = block('docs/crash-test.md', 'setupFiles');
  // It takes hold of the function before powercut is imported.
  const early = (runner) => `
    import fs from 'node:fs';
    import { test } from '${runner}';
    const { writeFileSync } = fs;
    const { crashTest } = await import('powercut');
    test('saves', () => crashTest({ run: ({ dir }) => writeFileSync(dir + '/f', 'x'), verify: ({ dir }) => void fs.readdirSync(dir) }));`;

  test.each([
    ['node:test', withNode, {}, 'node --test'],
    ['vitest', 'npx vitest run', { 'vitest.config.js': config }, 'npx vitest run'],
  ])('%s needs the hooks first, and gets them', async (runner, command, files, plain) => {
    const tests = { 'save.test.js': early(runner) };
    expect(await shell(plain, project(tests))).toMatchObject({ code: 1 });
    expect(await shell(command, project({ ...tests, ...files }))).toMatchObject({ code: 0 });
  });
});

describe('CI', () => {
  const { jobs } = parse(block('docs/ci.md', 'runs-on'));
  const { spec } = parse(block('docs/ci.md', 'kind: Job'));
  const brief = (script) => script.replace(/--time 30m|--runs 16/, '--runs 8 --faults kill');

  async function runJob({ steps }, dir, variables) {
    const script = steps.map(({ run = '' }) => brief(run).replace('npm ci', 'true')).join('\n');
    const github = { GITHUB_STEP_SUMMARY: 'step.md', GITHUB_RUN_NUMBER: '7' };
    return shell(script, dir, { ...github, ...variables });
  }

  test('the commands of the workflow, on a push', async () => {
    const dir = project({ 'adapter.mjs': SOUND_ADAPTER });
    expect(await runJob(jobs.quick, dir)).toMatchObject({ code: 0 });
    expect(read(dir, 'step.md')).toContain('HELD');
  });

  test('the commands of the workflow, at night', async () => {
    const dir = project({ 'adapter.mjs': SOUND_ADAPTER });
    const { shard: shards } = jobs.shard.strategy.matrix;
    const steps = jobs.shard.steps.map(({ run }) => ({
      run: run?.replace('--time 30m', '--runs 8'),
    }));
    for (const SHARD of shards) {
      expect(await runJob({ steps }, dir, { SHARD })).toMatchObject({ code: 0 });
    }
    expect(await runJob(jobs.merge, dir)).toMatchObject({ code: 0 });
    expect(resultsIn(dir)).toMatchObject({ partial: false, runs: 8, shards: { held: shards } });
  });

  test('the command of the Indexed Job', async () => {
    const dir = project({ 'adapter.mjs': SOUND_ADAPTER });
    const script = brief(spec.template.spec.containers[0].args[0]).replace('/results', 'results');
    for (let index = 0; index < spec.completions; index++) {
      expect(await shell(script, dir, { JOB_COMPLETION_INDEX: index })).toMatchObject({ code: 0 });
    }
    expect(await shell('npx powercut report results/*/results.json', dir)).toMatchObject({
      code: 0,
    });
    expect(resultsIn(dir)).toMatchObject({ partial: false, runs: 8 });
  });
});

describe('the engine', () => {
  const lines = block('docs/engine-formats.md', '"powercut":"log"');

  test.each([
    ['the graph', block('docs/engine.md', 'transact')],
    ['object storage', block('docs/engine.md', 'directoryObjectStore')],
    ['branches', block('docs/engine-layers.md', 'openBranches')],
    ['documents', block('docs/engine-layers.md', 'openDocuments')],
  ])('%s gives the values in the comments', async (_, example) => {
    const asserting = example.replaceAll(/^(.*); \/\/ (\d+n?)\b.*$/gm, 'assert.equal($1, $2);');
    expect(asserting).not.toBe(example);
    const dir = project({ 'a.js': `import assert from 'node:assert/strict';\n${asserting}` });
    expect(await shell('node a.js', dir)).toEqual({ code: 0, output: '' });
  });

  test('the lines are those of a real log', () => {
    expect(read(inRoot('engine/fixtures/v1/wal/log'))).toContain(lines);
  });
});

describe('the scoreboard', () => {
  const commands = block('docs/scoreboard.md', 'apt install');

  test('is made by a script of the package', () => {
    const { scripts } = JSON.parse(read(inRoot('package.json')));
    expect(scripts).toHaveProperty(/npm run (\S+)/.exec(commands)[1]);
  });
});

test('no example is left out', () => {
  expect(unusedBlocks()).toEqual([]);
});
