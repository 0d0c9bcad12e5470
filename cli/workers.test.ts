import { expect, onTestFinished, test } from 'vitest';
import { RUN_EFFORT } from '../sim/campaign/campaign.js';
import { inRoot } from './testing/powercut.js';

const SPEC = {
  seed: 1,
  faults: ['kill', 'power-loss'],
  effort: RUN_EFFORT,
  disk: 'posix',
  isolation: { restart: 'plain', witness: 'plain', exact: true },
};

test('a worker keeps to the earlier deadline once another run has found something', async () => {
  const { Workers } = await import(inRoot('dist/cli/workers.js'));
  const end = new AbortController();
  onTestFinished(() => end.abort());
  const helper = await new Workers(1, end.signal).helpersFor({ scenario: 'wal' })[0];
  const run = (found) => helper(SPEC, { exploreMs: Infinity, foundMs: 0 }, found);

  const whole = await run(new AbortController().signal);
  const found = new AbortController();
  const underWay = run(found.signal);
  found.abort();
  const hurried = await underWay;
  const next = await run(new AbortController().signal);

  expect(hurried.tally.crashStates).toBeLessThan(whole.tally.crashStates);
  expect(hurried.tally.exhaustive).toBe(false);
  expect(next.digest).toBe(whole.digest);
});
