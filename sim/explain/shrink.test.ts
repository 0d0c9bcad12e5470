import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { explore } from '../explore/explore.js';
import { firstState, follow, live } from '../record/simulation.js';
import { workloadOf } from '../record/workloads.js';
import { get, put, TINY_EFFORT, tinyCase, WRONG } from '../testing/tiny-subject.js';
import { Shrinker, violationIn } from './shrink.js';

const shrinkerFor = (run, isLate = false) => new Shrinker(run, TINY_EFFORT, () => isLate);

describe('operations', () => {
  /** Writes a file for each step. `judge` names the invariant that an empty file breaks, if any. */
  async function found(judge) {
    const workloads = [fc.record({ steps: fc.array(fc.nat(9), { minLength: 1, maxLength: 8 }) })];
    const base = tinyCase(
      async (life, { steps }) => {
        for (const step of steps) {
          if (life.stage === 'work') await put(life, `${step}`, 'x');
          else if ((await get(life, `${step}`)) === '' && judge(step, steps))
            life.check(judge(step, steps), WRONG);
        }
      },
      { workloads },
    );
    const seed = 16;
    const run = { ...base, seed, workload: workloadOf(base.subject, seed) };
    expect(run.workload.steps.length).toBeGreaterThan(3);
    const { tally } = await explore(run, { faults: ['kill'], effort: TINY_EFFORT });
    return [run, tally.violations[0]];
  }

  test('shrink to the one that fails, with its smallest input', async () => {
    const [run, violation] = await found((step) => step >= 3 && 'whole');
    const shrunk = await shrinkerFor(run).shrinkOperations(violation);
    expect(shrunk).toMatchObject({ workload: { steps: [3] }, faults: ['kill'] });
  });

  test('do not shrink to a workload that breaks another invariant', async () => {
    const [run, violation] = await found((_, steps) => (steps.length > 1 ? 'many' : 'one'));
    const shrunk = await shrinkerFor(run).shrinkOperations(violation);
    expect(shrunk).toMatchObject({ invariant: 'many', workload: { steps: [0, 0] } });
  });

  test('stay as they are once time is up', async () => {
    const [run, violation] = await found(() => 'whole');
    const { workload } = await shrinkerFor(run, true).shrinkOperations(violation);
    expect(workload).toEqual(violation.workload);
  });
});

describe('damage', () => {
  const emptied = (ino) => ({ question: { topic: 'size', place: [ino] }, choice: 1 });
  /** The root is inode 1, and the files follow. */
  const [A, B, C] = [2, 3, 4].map(emptied);
  const lostIn = ({ plan }) => plan[0].stop.crash.lost;

  /**
   * Shrinks a power loss that leaves three files empty. `judge` is given the names of the empty
   * ones.
   */
  async function shrunk(judge, error = undefined) {
    const run = tinyCase(async (life) => {
      let empty = '';
      for (const name of 'abc') {
        if (life.stage === 'work') await put(life, name, 'x').catch(() => {});
        else if ((await get(life, name)) === '') empty += name;
      }
      if (life.stage !== 'work') judge(life, empty);
    });
    const work = { stage: 'work', error };
    const point = (await live(run, firstState(run), work)).journal.length;
    const crash = { fault: 'power-loss', point, lost: [A, B, C] };
    const lives = await follow(run, [{ ...work, stop: { crash } }, { stage: 'recover' }]);
    const violation = violationIn(run, lives, 'whole');
    return [await shrinkerFor(run).shrinkDamage(violation), violation];
  }

  const needsB = (life, empty) => life.check('whole', empty.includes('b') ? WRONG : undefined);

  test('shrinks to the one loss that matters', async () => {
    const [after] = await shrunk(needsB);
    expect(lostIn(after)).toEqual([B]);
  });

  test('sheds a fault that plays no part', async () => {
    // The third call is the close of the first file.
    const [after, before] = await shrunk(needsB, {
      fault: 'io-error',
      after: 2,
      short: false,
      failures: 1,
    });
    expect([before.faults, after.faults]).toEqual([['power-loss', 'io-error'], ['power-loss']]);
  });

  test('does not shrink to a loss that breaks another invariant', async () => {
    const [after] = await shrunk((life, empty) =>
      life.check(/a.*c/.test(empty) ? 'whole' : 'other', WRONG),
    );
    expect(after.invariant).toBe('whole');
    expect(lostIn(after)).toEqual([A, C]);
  });

  test('does not shrink to a plan in which one more fault strikes', async () => {
    // With "a" intact, recovery reads on, and only so gets as far as the call that fails.
    const run = tinyCase(async (life) => {
      if (life.stage === 'work') return put(life, 'a', 'x');
      const isEmpty = (await get(life, 'a')) === '';
      if (!isEmpty) for (let i = 0; i < 9; i++) await get(life, 'a').catch(() => {});
      life.check('whole', isEmpty || life.metError ? WRONG : undefined);
    });
    const crash = { fault: 'power-loss', point: 3, lost: [A] };
    const error = { fault: 'io-error', after: 9, short: false, failures: 1 };
    const plan = (lost) => [
      { stage: 'work', stop: { crash: { ...crash, lost } } },
      { stage: 'recover', error },
    ];
    const violationOf = async (lost) => violationIn(run, await follow(run, plan(lost)), 'whole');
    expect((await violationOf([])).faults).toEqual(['power-loss', 'io-error']);
    const after = await shrinkerFor(run).shrinkDamage(await violationOf([A]));
    expect(after.faults).toEqual(['power-loss']);
  });
});
