import { expect, test } from 'vitest';
import { get, put, TINY_EFFORT, tinyCase } from '../testing/tiny-subject.js';
import { firstState } from '../record/simulation.js';
import { explore } from './explore.js';
import { Explorer } from './explorer.js';
import { Lanes } from './lanes.js';
import { crashes } from './phases/crashes.js';
import { Pool } from './pool.js';
import { Runner } from './runner.js';

/** Makes one call at a time, and accepts whatever it finds. */
const run = tinyCase(async (life) => {
  await (life.stage === 'work' ? put(life, 'f', 'text') : get(life, 'f'));
  life.check('anything');
});

const tallyOf = async (faults, effort = {}) =>
  (await explore(run, { faults, effort: { ...TINY_EFFORT, ...effort } })).tally;

test('overlap is idle, and counts nothing, where no two calls are in flight together', async () => {
  const tally = await tallyOf(['kill', 'overlap']);
  expect([tally.hasTried('kill'), tally.hasTried('overlap')]).toEqual([true, false]);
  expect([...tally.idle]).toEqual(['overlap']);
});

test('a run is exhaustive only if its budget left nothing out', async () => {
  expect((await tallyOf(['kill', 'io-error'])).exhaustive).toBe(true);
  expect((await tallyOf(['kill', 'io-error'], { phaseSteps: 1 })).exhaustive).toBe(false);
});

test('with no steps to spend, each fault is tried and each crash point is visited', async () => {
  const faults = ['kill', 'power-loss', 'disk-full', 'io-error', 'corruption'];
  const tally = await tallyOf(faults, { phaseSteps: 0 });
  expect(faults.filter((fault) => !tally.hasTried(fault))).toEqual([]);
  // No file, an empty file, and the whole file.
  expect((await tallyOf(['kill'], { phaseSteps: 0 })).crashStates).toBe(3);
});

test('a state that is skipped because the run is full makes the run not exhaustive', async () => {
  const runner = new Runner(run);
  const work = await runner.live(firstState(run), { stage: 'work' });
  const options = { faults: ['kill'], effort: { ...TINY_EFFORT, maxStates: 1 } };
  const shared = { run, options, runner, recovered: new Pool(), lanes: new Lanes(() => 1) };
  const explorer = new Explorer(shared, crashes, 1);
  await explorer.judgeStop(work, { crash: { fault: 'kill', point: 0 } });
  expect(runner.tally.exhaustive).toBe(true);
  await explorer.judgeStop(work, { crash: { fault: 'kill', point: 1 } });
  expect(runner.tally.exhaustive).toBe(false);
});

test('a crash point counts as enumerated only once each of its power losses was tried', async () => {
  const large = tinyCase(async (life) => {
    await (life.stage === 'work' ? put(life, 'f', 'x'.repeat(1000)) : get(life, 'f'));
    life.check('anything');
  });
  const pointsWith = async (phaseSteps) => {
    const effort = { ...TINY_EFFORT, losses: { enumerate: 100, sample: 4 }, phaseSteps };
    const { tally } = await explore(large, { faults: ['power-loss'], effort });
    return [tally.enumeratedPoints, tally.sampledPoints];
  };
  expect(await pointsWith(Infinity)).toEqual([3, 0]);
  expect(await pointsWith(0)).toEqual([2, 1]);
});
