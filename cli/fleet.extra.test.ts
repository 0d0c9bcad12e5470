/** Workers, shards, and the reports that come of them. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { inRoot, MAIN, powercut, scratchDir } from './testing/powercut.js';

const EXAMPLE = readFileSync(inRoot('scenarios/example-store.js'), 'utf8');
const CAMPAIGN = 'run wal fencing --seed 3 --runs 6 --faults kill,io-error --json';

describe('one campaign', () => {
  const cwd = scratchDir();
  const report = (...outs) =>
    powercut(['report', ...outs.map((out) => `${out}/results.json`), '--json'], cwd);
  let whole;
  beforeAll(async () => {
    whole = (await powercut(`${CAMPAIGN} --out whole`, cwd)).json;
    for (const shard of [1, 2, 3])
      await powercut(`${CAMPAIGN} --shard ${shard}/3 --out ${shard}`, cwd);
  });

  test('gives the same results on two workers, and in three shards', async () => {
    expect((await powercut(`${CAMPAIGN} --workers 2`)).json).toEqual(whole);
    const { code, json } = await report(3, 1, 2);
    expect([code, { ...json, shards: whole.shards }]).toEqual([0, whole]);
    expect(readdirSync(join(cwd, 'powercut-out')).toSorted()).toEqual([
      'index.html',
      'junit.xml',
      'results.json',
      'summary.md',
    ]);
  });

  test('is partial without a shard, which is named', async () => {
    const { code, json, stderr } = await report(1, 3);
    expect([code, json.partial, stderr]).toEqual([
      2,
      true,
      expect.stringContaining('lack shard 2/3'),
    ]);
    expect(json.problem.missingShards).toEqual([2]);
    expect((await report('powercut-out', 2)).json).toMatchObject({
      verdict: 'held',
      digest: whole.digest,
    });
  });

  test('takes no shard twice, and none of another campaign', async () => {
    expect((await report(1, 2, 1)).stderr).toContain('Shard 1/3 is in both');
    writeFileSync(join(cwd, 'whole/results.json'), JSON.stringify({ ...whole, campaign: 'other' }));
    expect(await report(1, 'whole')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('different campaigns'),
    });
  });

  test('fails where something required was not reached', async () => {
    const { code, stderr } = await powercut(
      'report 1/results.json 2/results.json 3/results.json --require durability,failed-fsync,linearizability',
      cwd,
    );
    expect([code, stderr]).toEqual([
      2,
      expect.stringContaining('never reached:\n  linearizability: never checked\n'),
    ]);
  });
});

test('results of format 1 still render', async () => {
  const { code, stdout } = await powercut(['report', inRoot('cli/fixtures/results-v1.json')]);
  expect([code, stdout]).toEqual([1, expect.stringContaining('no fsync before it')]);
});

test('a gap in a merge from before `missingShards` can still be filled', async () => {
  const files = ['merged-without-shard-2', 'shard-2'].map((name) =>
    inRoot(`cli/fixtures/gap-v1/${name}.json`),
  );
  const { code, json } = await powercut(['report', ...files, '--json']);
  expect([code, json.partial, json.shards.held]).toEqual([0, false, [1, 2]]);
});

describe.runIf(process.platform === 'linux')(
  'a campaign that is cut short leaves a partial report',
  () => {
    /** Its worker has been at work for a while when `strike` is called. */
    async function cutShort(strike) {
      const cwd = scratchDir();
      const child = spawn(process.execPath, [MAIN, ...'run wal --workers 2 --time 1h'.split(' ')], {
        cwd,
        stdio: 'ignore',
      });
      const exit = once(child, 'exit');
      onTestFinished(() => void child.kill('SIGKILL'));
      const workerOf = () =>
        readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8').trim();
      while (!workerOf()) await setTimeout(50);
      const worker = Number(workerOf());
      const cpuTicks = () => Number(readFileSync(`/proc/${worker}/stat`, 'utf8').split(' ')[13]);
      while (cpuTicks() < 150) await setTimeout(50);
      strike(child, worker);
      const [code] = await exit;
      return { code, ...JSON.parse(readFileSync(join(cwd, 'powercut-out/results.json'), 'utf8')) };
    }

    test('by Ctrl-C', async () => {
      const results = await cutShort((child) => child.kill('SIGINT'));
      expect(results).toMatchObject({
        code: 2,
        partial: true,
        problem: { reason: 'It was interrupted.' },
      });
      expect(results.crashStates).toBeGreaterThan(0);
    });

    test('by the death of a worker', async () => {
      const results = await cutShort((_, worker) => process.kill(worker, 'SIGKILL'));
      expect(results).toMatchObject({
        code: 2,
        partial: true,
        problem: { reason: expect.stringContaining('A worker died') },
      });
    });
  },
);

describe('a check tells', () => {
  const source = EXAMPLE.replace(
    'async open({ dir }) {',
    "probes: ['reopened', 'unicorn'], async open({ dir, probe }) { probe('reopened');",
  );

  test.each(['store.mjs', 'store.ts'])(
    'which probes and lines of %s no fault reached',
    async (name) => {
      const cwd = scratchDir({ [name]: source });
      const { json } = await powercut(
        `check ${name} --faults kill --seed 1 --runs 1 --coverage --json`,
        cwd,
      );
      expect(json.probes.filter(({ reached }) => reached === 0).map(({ id }) => id)).toContain(
        'unicorn',
      );
      expect(json.probes.find(({ id }) => id === 'reopened').reached).toBeGreaterThan(0);
      const [{ file, missed, partly }] = json.coverage;
      const lines = missed.flatMap(([from, to]) => source.split('\n').slice(from - 1, to)).join();
      expect([json.coverage.length, file, lines]).toEqual([
        1,
        name,
        expect.stringContaining('throw error'),
      ]);
      expect(partly.map((line) => source.split('\n')[line - 1]).join()).toContain('is damaged');
      expect(lines).not.toContain('rename');
      expect(existsSync(join(cwd, 'powercut-out/lcov.info'))).toBe(true);
    },
  );

  test('which fsyncs are needed', async () => {
    const twice = EXAMPLE.replace(
      'let entries = await load(dir);',
      "let entries = await load(dir); await synced(dir, 'r');",
    );
    const { code, json } = await powercut(
      'check store.mjs --faults power-loss --seed 1 --runs 1 --audit-syncs --json',
      scratchDir({ 'store.mjs': twice }),
    );
    expect([code, json.syncs.map(({ neededFor }) => neededFor?.invariant).toSorted()]).toEqual([
      0,
      ['durability', 'recovery', undefined],
    ]);
  });
});
