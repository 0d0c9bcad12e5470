import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ALL_FAULTS } from '../../fs-fault/faults/faults.js';
import { runCampaign, simulate } from '../../sim/campaign/campaign.js';
import { LIMITS } from '../../sim/base/limits.js';
import { follow } from '../../sim/record/simulation.js';
import { summarize } from '../../sim/campaign/summarize.js';
import { BRANCH_INVARIANTS } from './branches/invariants.js';
import { STORE_INVARIANTS } from '../model/invariants.js';
import { subjectOfAdapter } from './load-adapter.js';
import { flawedStore } from '../testing/flawed-store.js';

async function check(adapter, faults, runs, more = {}) {
  const options = { seed: 1, disk: 'posix', faults, runs, ...more };
  const campaign = await runCampaign(await subjectOfAdapter(adapter, 'store'), options);
  return { ...campaign, results: summarize(options, [campaign], []) };
}

// The flaws, the faults that it takes, the invariant that falls, and the mistake that the story names.
// prettier-ignore
const WRONG = [
  [['skips the file fsync'], ['power-loss'], 'recovery', 'no fsync before rename'],
  [['ignores a short write'], ['disk-full'], 'recovery', 'short write ignored'],
  [['retries a failed fsync'], ['power-loss', 'io-error'], 'recovery', 'failed fsync trusted'],
  [['splits a batch'], ['kill'], 'atomicity', 'The writes of a batch'],
  [['overwrites in place', 'starts afresh on damage'], ['kill'], 'settled-data', 'written in place'],
  [['takes any error for absence'], ['io-error'], 'settled-data', 'error ignored'],
  [['skips the directory fsync'], ['power-loss'], 'durability', 'no directory fsync'],
  [['acknowledges early'], ['kill'], 'durability', 'acknowledged early'],
  [['skips the checksum'], ['corruption'], 'corruption-detection', 'no checksum'],
  [['has no queue'], ['overlap'], 'linearizability', 'no queue'],
  [['lets writes through a pin'], [], 'visibility-determinism', 'visibility-determinism under no fault'],
  [['compacts what is pinned'], [], 'gc-safety', 'gc-safety under no fault'],
  [['shows what is not durable'], ['kill', 'power-loss'], 'counter-never-reissued', 'no directory fsync'],
].map(([flaws, faults, invariant, mistake]) => ({ flaws, faults, invariant, mistake }));

describe('a wrong store', () => {
  test('exists for every invariant', () => {
    expect(new Set(WRONG.map(({ invariant }) => invariant))).toEqual(
      new Set(STORE_INVARIANTS.map(({ id }) => id)),
    );
  });

  test.each(WRONG)(
    'that $flaws violates $invariant',
    async ({ flaws, faults, invariant, mistake }) => {
      const { failures } = await check(flawedStore(...flaws), faults, 8, {
        isEnough: (tally) => tally.violations.some((found) => found.invariant === invariant),
      });
      const { violation, story } = failures.find(
        (failure) => failure.violation.invariant === invariant,
      );
      expect(violation.faults).toEqual(faults);
      expect(story.cause).toContain(mistake);
      expect(Object.values(violation.workload).flat().length).toBeLessThanOrEqual(4);
    },
  );
});

test('the same store with no flaw holds, and each invariant is checked', async () => {
  const { results } = await check(flawedStore(), ALL_FAULTS, 3);
  expect(results.invariants.filter(({ reason }) => !reason).map(({ status }) => status)).toEqual(
    STORE_INVARIANTS.map(() => 'held'),
  );
});

test('a store that fails as its first data is set up is broken, not judged', async () => {
  const open = async (context) => ({ ...(await flawedStore().open(context)), get: () => 'wrong' });
  await expect(check({ open }, ['kill'], 1)).rejects.toThrow(/no fault injected/);
});

test('what a store does not offer is not applicable', async () => {
  const open = async (context) => {
    const { get, put } = await flawedStore().open(context);
    return { get, put };
  };
  const { results } = await check({ open }, ['kill'], 1);
  const absent = results.invariants.filter(({ status }) => status === 'not-applicable');
  expect(absent.map(({ id }) => id)).toEqual([
    'visibility-determinism',
    'gc-safety',
    'counter-never-reissued',
    ...BRANCH_INVARIANTS.map(({ id }) => id),
  ]);
  expect(results.invariants.find(({ id }) => id === 'corruption-detection').status).toBe(
    'not-reached',
  );
});

describe('a waiver', () => {
  const adapter = flawedStore('skips the directory fsync');
  const rest = ['counter-never-reissued'];

  test('is shown, and is no failure', async () => {
    const waive = ['durability/power-loss', ...rest];
    const { failures, results } = await check({ ...adapter, waive }, ['kill', 'power-loss'], 3);
    expect(failures).toEqual([]);
    expect(results.invariants.find(({ id }) => id === 'durability')).toMatchObject({
      status: 'waived',
      violations: 0,
    });
  });

  test('covers only its own fault', async () => {
    const { failures } = await check(
      { ...adapter, waive: ['durability/kill', ...rest] },
      ['power-loss'],
      1,
    );
    expect(failures.map(({ violation }) => violation.invariant)).toEqual(['durability']);
  });
});

test('many slow operations are no hang', async () => {
  const slow = {
    async open(context) {
      const store = await flawedStore().open(context);
      const dawdle = () => Array.from({ length: LIMITS.steps / 2 }, () => existsSync(context.dir));
      return { get: store.get, put: (key, value) => (dawdle(), store.put(key, value)) };
    },
  };
  const subject = await subjectOfAdapter(slow, 'store');
  const work = ['a', 'b', 'c'].map((key) => ({ op: 'put', key, bytes: 8 }));
  const [life] = await simulate(subject, 'posix', (setting) =>
    follow({ ...setting, seed: 1, workload: { setup: [], work, resume: [] } }, [{ stage: 'work' }]),
  );
  expect(life.ending.kind).toBe('finished');
});
