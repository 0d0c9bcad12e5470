import assert from 'node:assert';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { checkAdapter, crashTest, ViolationError } from '../../index.js';
import { mergeResultFiles } from './results-file.js';

const REPORTS = ['index.html', 'junit.xml', 'results.json', 'summary.md'];

function scratch() {
  const dir = fs.mkdtempSync(join(tmpdir(), 'powercut-test-'));
  onTestFinished(() => fs.rmSync(dir, { recursive: true }));
  return dir;
}

const read = (...path) => fs.readFileSync(join(...path), 'utf8');
const resultsIn = (out) => mergeResultFiles([join(out, 'results.json')]);
const rejection = (promise) => promise.then(expect.unreachable, (error) => error);

/** Replaces "old" by "new": in place, or by a rename, which is safe from a kill. */
const saving = (isSafe) => ({
  faults: ['kill'],
  setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, 'old'),
  run({ dir }) {
    fs.writeFileSync(`${dir}/${isSafe ? 'tmp' : 'f'}`, 'new');
    if (isSafe) fs.renameSync(`${dir}/tmp`, `${dir}/f`);
  },
  verify: ({ dir }) => assert.match(read(dir, 'f'), /^(old|new)$/),
});
const [SAFE, UNSAFE] = [saving(true), saving(false)];

/** Has the real clock move only when the returned function is called, by so many milliseconds. */
function handClock(stepMs) {
  let nowMs = 0;
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
  onTestFinished(() => spy.mockRestore());
  return () => (nowMs += stepMs);
}

describe('out', () => {
  test.each([
    ['held', SAFE, REPORTS],
    ['violated', UNSAFE, ['failures', ...REPORTS]],
    ['inconclusive', { ...SAFE, run() {} }, REPORTS],
  ])('gets the reports of a test that ends as %s', async (verdict, options, files) => {
    const out = join(scratch(), 'new');
    await crashTest({ ...options, out }).catch(() => {});
    expect(fs.readdirSync(out).toSorted()).toEqual(files);
    expect(resultsIn(out).verdict).toBe(verdict);
  });

  test('has the name of the test, and its way to replay, in every report', async () => {
    const out = scratch();
    const { message, violations } = await rejection(crashTest({ ...UNSAFE, out, name: 'prefs' }));
    expect(violations).toEqual(resultsIn(out).violations);
    expect(message).toContain(`add \`replay: "${violations[0].file}"\` to the options`);
    for (const report of REPORTS) {
      expect(read(out, report)).toMatch(/prefs[^]*add `replay: |add `replay: [^]*prefs/);
      expect(read(out, report)).not.toContain('powercut replay');
    }
  });
});

test.each([
  [{ out: 'package.json/x' }, /Cannot write to package.json\/x[^]*`out`/],
  [{ out: 5 }, /`out` cannot be 5/],
  [{ export: import.meta.dirname }, /is not empty/],
  [{ out: 'same', export: './same' }, /are both same/],
  [{ time: 'soon' }, /`time` cannot be 'soon'/],
  [{ time: 0 }, /`time` cannot be 0/],
  [{ name: '' }, /`name` cannot be ''/],
  [{ replay: 'nothing.json' }, /no failure file nothing.json/],
])('%o is refused before anything runs', async (options, reason) => {
  const setup = vi.fn();
  await expect(crashTest({ ...SAFE, setup, ...options })).rejects.toThrow(reason);
  expect(setup).not.toHaveBeenCalled();
});

test('a failure file replays in its own test until the code is fixed, and in no other', async () => {
  const out = scratch();
  const [violation] = (await rejection(crashTest({ ...UNSAFE, out, name: 'a' }))).violations;
  const replaying = { replay: violation.file, name: 'a', out, faults: ['io-error'] };
  const again = await rejection(crashTest({ ...UNSAFE, ...replaying }));
  expect(again.violations).toMatchObject([
    { faults: ['kill'], story: { cause: violation.story.cause } },
  ]);
  expect(await crashTest({ ...SAFE, ...replaying })).toEqual({ crashStates: 3, exhaustive: true });
  expect([resultsIn(out).verdict, resultsIn(`${out}/replay`).verdict]).toEqual([
    'violated',
    'held',
  ]);
  await expect(crashTest({ ...SAFE, ...replaying, name: 'b' })).rejects.toThrow(/named "a"/);
});

test('the error has the failure as data, and exports its crash image', async () => {
  const [first, second] = [scratch(), scratch()];
  const error = await rejection(crashTest({ ...UNSAFE, export: first }));
  expect(error).toBeInstanceOf(ViolationError);
  expect(error.violations).toMatchObject([{ invariant: 'verify', faults: ['kill'], seed: 1 }]);
  expect(error.violations[0].file).toBeUndefined();
  expect(JSON.parse(JSON.stringify(error))).toMatchObject({
    message: error.message,
    results: { verdict: 'violated', violations: [{ story: { invariant: 'verify' } }] },
  });
  expect(inspect(error, { depth: Infinity }).length).toBeLessThan(8000);
  error.exportImage(second);
  expect([read(first, 'f'), read(second, 'f')]).toEqual(['', '']);
  expect(() => error.exportImage(second)).toThrow('is not empty');
  expect(() => error.exportImage(scratch(), 1)).toThrow('no violation at index 1');
});

test('the result names the faults that never struck', async () => {
  const { untriedFaults } = await crashTest({ ...SAFE, faults: ['kill', 'overlap'] });
  expect(untriedFaults).toEqual(['overlap']);
});

describe('time', () => {
  /** A power loss can leave this file in far more states than any test has time for. */
  const vast = (onVerify) => ({
    run: ({ dir }) => fs.writeFileSync(`${dir}/f`, 'x'.repeat(20_000)),
    verify: ({ dir }) => void onVerify(fs.existsSync(`${dir}/f`) && read(dir, 'f')),
  });

  test('ends the exploring, and the result says so', async () => {
    const tick = handClock(1);
    const { exhaustive } = await crashTest({ ...vast(tick), time: '300ms' });
    expect(exhaustive).toBe(false);
    expect(tick()).toSatisfy((nowMs) => nowMs > 295 && nowMs < 305);
  });

  test('that is too short still has each fault tried', async () => {
    const { exhaustive, untriedFaults } = await crashTest({ ...vast(handClock(1)), time: 1 });
    expect([exhaustive, untriedFaults]).toEqual([false, ['overlap']]);
  });

  test('takes the place of the default limit on states', async () => {
    const options = { ...vast(() => {}), faults: ['power-loss'] };
    const { crashStates } = await crashTest(options);
    const timed = await crashTest({ ...options, ...vast(handClock(1)), time: 6 * crashStates });
    expect(timed.crashStates).toBeGreaterThan(2 * crashStates);
  });

  test('is shared among the faults', async () => {
    const { run, verify } = vast(handClock(1));
    const swallowing = crashTest({
      time: 400,
      run({ dir, ack }) {
        run({ dir });
        try {
          fs.mkdirSync(`${dir}/last`);
        } catch {
          ack('swallowed an error');
        }
      },
      verify: ({ dir, acked }) => (verify({ dir }), acked.length === 0),
    });
    await expect(swallowing).rejects.toThrow(/violated under (disk-full|io-error)/);
  });

  test('is not used up where nothing is left to try', async () => {
    expect(await crashTest({ ...SAFE, time: '1h' })).toEqual({ crashStates: 3, exhaustive: true });
  });
});

test.each([
  ['a slow test on a terminal', true, 400, /^((\r.\[Kexploring [ab]: [^\r]+)+\r.\[K){1,2}$/],
  ['a quick one', true, 1, /^$/],
  ['one with no terminal', false, 400, /^$/],
])('the progress of %s', async (_, isTTY, stepMs, shown) => {
  let written = '';
  const { stderr } = process;
  const wasTTY = stderr.isTTY;
  const write = vi.spyOn(stderr, 'write').mockImplementation((text) => (written += text));
  stderr.isTTY = isTTY;
  vi.stubEnv('TERM', 'xterm');
  onTestFinished(() => {
    stderr.isTTY = wasTTY;
    write.mockRestore();
    vi.unstubAllEnvs();
  });
  const tick = handClock(stepMs);
  const verify = (context) => (tick(), SAFE.verify(context));
  await Promise.all(['a', 'b'].map((name) => crashTest({ ...SAFE, verify, name })));
  expect(written).toMatch(shown);
});

test('checkAdapter takes the same options', async () => {
  const open = ({ dir }) => ({
    put: (key, value) => fs.writeFileSync(`${dir}/${key}`, value),
    get: (key) => (fs.existsSync(`${dir}/${key}`) ? read(dir, key) : undefined),
  });
  const out = scratch();
  const error = await rejection(checkAdapter({ open }, { faults: ['kill'], runs: 1, out }));
  expect(error.violations).toEqual(resultsIn(out).violations);
  const [{ file: replay, invariant }] = error.violations;
  await expect(checkAdapter({ open }, { replay })).rejects.toThrow(`${invariant} is violated`);
  await expect(crashTest({ ...SAFE, replay })).rejects.toThrow('a failure of a checkAdapter');

  const store = new URL('../../scenarios/example-store.js', import.meta.url);
  const { subjects } = await checkAdapter(store, { faults: ['kill'], time: '1ms' });
  expect(subjects).toMatchObject([{ runs: 1, timedOut: true }]);
});
