import fs, { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { RUN_EFFORT, runCampaign } from '../../sim/campaign/campaign.js';
import { storyBody } from '../../sim/explain/story/text.js';
import { isLong } from '../../sim/record/long-workload.js';
import { workloadOf } from '../../sim/record/workloads.js';
import { growingStore } from '../testing/growing-store.js';
import { checkAdapter } from './check-adapter.js';
import { subjectOfAdapter } from './load-adapter.js';
import { storeSubject } from './store-subject.js';

const out = mkdtempSync(join(tmpdir(), 'powercut-long-'));
afterAll(() => rmSync(out, { recursive: true }));

/** One run of the kind that writes new keys, on a budget that lets it grow to a few hundred writes. */
async function grown(options, faults) {
  const subject = await subjectOfAdapter(growingStore(options), 'store');
  const effort = { ...RUN_EFFORT, phaseSteps: 500 };
  return runCampaign(subject, { seed: 10, runs: 1, disk: 'posix', faults, effort });
}

test('a workload grows past a threshold by itself, and a right store holds there', async () => {
  const { tally, failures } = await grown({}, ['power-loss', 'io-error']);
  expect([failures, tally.depth > 200]).toEqual([[], true]);
});

test('a store with branches gets long workloads too', () => {
  const subject = storeSubject(new Set(['branches']), () => {});
  const workloads = subject.workloads.map((_, seed) => workloadOf(subject, seed));
  expect(workloads.filter(isLong)).toHaveLength(3);
  expect(workloads.some(({ branching }) => branching)).toBe(true);
});

test('a workload stops growing sooner if each write rereads all the data', async () => {
  async function depthWith(beforePut) {
    const open = (means) => {
      const store = growingStore({ every: Infinity }).open(means);
      return { ...store, put: (...args) => (beforePut(`${means.dir}/log`), store.put(...args)) };
    };
    const effort = { ...RUN_EFFORT, phaseSteps: 4000 };
    const options = { seed: 10, runs: 1, disk: 'posix', faults: [], effort };
    return (await runCampaign(await subjectOfAdapter({ open }, 'store'), options)).tally.depth;
  }
  const reading = (most) => (path) => {
    const fd = fs.openSync(path, 'r');
    fs.readSync(fd, Buffer.alloc(Math.min(most, fs.fstatSync(fd).size) + 1));
    fs.closeSync(fd);
  };
  expect(await depthWith(reading(Infinity))).toBeLessThan(0.8 * (await depthWith(reading(1))));
});

test.each([
  [{ flaw: 'skips the fsync' }, 'power-loss', 'after 99 puts'],
  [{ flaw: 'skips the fsync', counts: 'idleness', every: 30 }, 'power-loss', 'the caller is idle'],
  [{ flaw: 'swallows an error' }, 'io-error', 'after 97 puts, long since on disk'],
  [{ flaw: 'swallows an error', counts: 'writes' }, 'io-error', 'after 99 puts'],
  [{ flaw: 'drops a key' }, 'kill', 'after 100 puts'],
])('%o is found under %s, and told briefly', async (options, fault, words) => {
  const [{ story }] = (await grown(options, [fault])).failures;
  expect(storyBody(story)).toContain(words);
  expect(story.timeline.length).toBeLessThan(18);
});

test('a chosen size comes first, and its failure has a small file that replays', async () => {
  const store = growingStore({ every: 50, flaw: 'skips the fsync' });
  const options = { runs: 1, faults: ['power-loss'], operations: 60, out };
  expect((await checkAdapter(store, { ...options, keys: 49 })).subjects[0].depth).toBe(60);
  const { results } = await checkAdapter(store, options).catch((error) => error);
  const [{ file }] = results.violations;
  expect(JSON.parse(readFileSync(file, 'utf8')).workload).toMatchObject({ operations: 50 });
  await expect(checkAdapter(store, { replay: file })).rejects.toThrow('after 49 puts');
  await expect(checkAdapter(store, { operations: 1e6 })).rejects.toThrow('from 1 to 100000');
});

test.each([undefined, 1, 40])(
  'a long run with nothing new in it tries every fault, with %s operations',
  async (operations) => {
    const subject = await subjectOfAdapter(growingStore({ every: Infinity }), 'store');
    const faults = ['kill', 'disk-full', 'io-error'];
    const effort = { ...RUN_EFFORT, phaseSteps: 100 };
    const size = operations && { operations };
    const options = { seed: 10, runs: 1, disk: 'posix', faults, effort, size };
    const { tally, failures } = await runCampaign(subject, options);
    expect([failures, faults.filter((fault) => !tally.hasTried(fault))]).toEqual([[], []]);
  },
);

test('a model has long workloads too', async () => {
  const { open } = growingStore({ every: 40, flaw: 'skips the fsync' });
  const length = (store) => {
    let n = 0;
    while (store.get(`k${n}`)) n++;
    return n;
  };
  const run = (store) => store.put(`k${length(store)}`, 'x');
  const model = {
    initial: 0,
    open,
    read: length,
    operations: { add: { run, apply: (n) => n + 1 } },
  };
  const checked = checkAdapter(model, { runs: 1, faults: ['power-loss'], operations: 50 });
  await expect(checked).rejects.toThrow('after 39 adds');
});
