/** How verify commands are run: side by side where that is safe, and leaving nothing behind. */
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../base/limits.js';
import { campaignOf, verdictOf } from './testing/trace.js';

const outside = mkdtempSync(join(tmpdir(), 'powercut-test-'));
afterAll(() => rmSync(outside, { recursive: true }));

const APPENDS = { run: 'for i in $(seq 8); do echo $i >> f; done', faults: ['kill'] };
const linesOf = (name) => readFileSync(join(outside, name), 'utf8').trim().split('\n');

/** Gives whether any two runs of the command overlapped. */
async function overlaps(name, middle) {
  const note = (word) => `echo ${word} >> ${outside}/${name}`;
  const verify = `ls; ${note('in')}; ${middle}; sleep 0.05; ${note('out')}`;
  expect(await verdictOf({ ...APPENDS, verify })).toBe('held');
  return linesOf(name).join().includes('in,in');
}

test('states are verified side by side', async () => {
  expect(await overlaps('free', 'touch own')).toBe(true);
});

test('but not by a command that always changes the same outside file', async () => {
  expect(await overlaps('shared', `touch ${outside}/copy`)).toBe(false);
});

test('a failure that only another run causes is no violation', async () => {
  // The first runs are watched, and claim nothing.
  const lock = `${outside}/lock`;
  const locking = `mkdir ${lock} && sleep 0.05 && rmdir ${lock}`;
  const verify = `ls; [ ! -s f ] || [ $(wc -l < f) = 8 ] || { ${locking}; }`;
  expect(await verdictOf({ ...APPENDS, verify })).toBe('held');
});

test('a daemon that a verify command starts ends with it', async () => {
  const daemon = `setsid sleep 100 & echo $! >> ${outside}/pids`;
  expect(await verdictOf({ ...APPENDS, verify: `ls; (${daemon})` })).toBe('held');
  const isRunning = (pid) =>
    existsSync(`/proc/${pid}`) &&
    /^\d+ \(sleep\) [^Z]/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  expect(linesOf('pids').length).toBeGreaterThan(8);
  expect(linesOf('pids').filter(isRunning)).toEqual([]);
});

test('a hang is not waited for on each state', async () => {
  const { commandMs } = LIMITS;
  onTestFinished(() => void (LIMITS.commandMs = commandMs));
  LIMITS.commandMs = 2000;
  const hang = `echo >> ${outside}/hangs; sleep 100`;
  const run = 'for i in $(seq 40); do echo $i >> f; done';
  const verify = `ls; [ ! -s f ] || [ $(wc -l < f) = 40 ] || { ${hang}; }`;
  const { failures } = await campaignOf({ ...APPENDS, run, verify });
  expect(failures[0].story.found).toMatch(/a hang/);
  expect(readFileSync(join(outside, 'hangs')).length).toBeLessThan(20);
});

test('two causes with one symptom are both told, with no time for cures', async () => {
  const { failures } = await campaignOf({
    setup: 'touch old',
    run: 'head -c 3000 /dev/urandom >> old; echo > new; sync new; echo saved',
    verify: 'ls; [ -z "$POWERCUT_ACKED" ] || [ -s old -a -s new ]',
    faults: ['power-loss'],
    deadlines: { exploreMs: Infinity, foundMs: Infinity, shrinkMs: 0 },
  });
  expect(failures.map(({ story }) => story.cause).toSorted()).toEqual([
    'no directory fsync: new',
    'no fsync: old',
  ]);
});

test('with time to fill, a run goes on to states that its first sample lacks', async () => {
  const options = {
    run: 'head -c 3000 /dev/urandom > f',
    verify: 'test -e .',
    faults: ['power-loss'],
  };
  const [once, filled] = [
    await campaignOf(options),
    await campaignOf({ ...options, fillsTime: true }),
  ];
  expect([once.tally.exhaustive, filled.tally.exhaustive]).toEqual([false, true]);
  // Each of six sectors is there or not, in a file of each length.
  expect(filled.tally.crashStates).toBe(1 + 1 + 2 + 4 + 8 + 16 + 32 + 64);
});
