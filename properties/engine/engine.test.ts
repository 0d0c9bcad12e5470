import { expect, test } from 'vitest';
import * as engine from '../../engine/index.js';
import { scenarioNamed } from '../../scenarios/index.js';
import { runCampaign } from '../../sim/campaign/campaign.js';

const run = (subject, faults, seed = 1) =>
  runCampaign(subject, { seed, disk: 'posix', faults, runs: 1 });

test.each(['replicas', 'overlays', 'branches'])(
  '%s cannot hold under an overlap that never strikes',
  async (name) => {
    await expect(run(scenarioNamed(name), ['overlap'])).rejects.toThrow(
      /never overlap|ever in flight together/,
    );
    const { tally } = await run({ ...scenarioNamed(name), phaseSteps: 0 }, ['kill', 'overlap']);
    expect([tally.hasTried('kill'), tally.hasTried('overlap')]).toEqual([true, false]);
  },
);

test('overlays are not recovered until they take a write', async () => {
  async function openBranches(options) {
    const store = await engine.openBranches(options);
    const isReopened = store.checkout('main').keys().length > 0;
    if (isReopened) store.commit = () => Promise.reject(new Error('read-only'));
    return store;
  }
  const { failures } = await run(
    { ...scenarioNamed('overlays', { ...engine, openBranches }), resumes: false },
    ['kill'],
  );
  expect(failures).not.toEqual([]);
});

test('a failure within the setup is told step by step, and not as long since on disk', async () => {
  async function open(options) {
    const store = await engine.open(options);
    const transact = store.transact.bind(store);
    store.transact = (operations, how) => transact(operations.slice(0, 1), how);
    return store;
  }
  const { failures } = await run(scenarioNamed('graph-wal', { ...engine, open }), [], 8);
  const [{ violation, story }] = failures;
  expect(violation.plan.map(({ stage }) => stage)).toEqual(['setup']);
  expect(story.timeline.at(-1)).toMatchObject({ text: expect.stringMatching(/^transact/) });
});
