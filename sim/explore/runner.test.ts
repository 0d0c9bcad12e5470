import { describe, expect, test } from 'vitest';
import { Interview } from '../../fs-fault/faults/choices.js';
import { DivergenceError } from '../base/inconclusive.js';
import { firstState, stateAfter } from '../record/simulation.js';
import { get, put, tinyCase, WRONG } from '../testing/tiny-subject.js';
import { Runner } from './runner.js';

const counts = ({ tally }, field = 'checks') =>
  Object.fromEntries([...tally.cells].map(([key, cell]) => [key, cell[field]]));

/** Records a life that writes one file. Each later life does `recover`. */
async function afterWork(recover, overrides) {
  const run = tinyCase(
    (life) => (life.stage === 'work' ? put(life, 'f', 'x') : recover(life)),
    overrides,
  );
  const runner = new Runner(run);
  const work = await runner.live(firstState(run), { stage: 'work' });
  const point = work.journal.length;
  const killed = stateAfter(work, { crash: { fault: 'kill', point } });
  const unpowered = stateAfter(work, { crash: { fault: 'power-loss', point, lost: [] } });
  return { runner, killed, unpowered };
}

describe('a state', () => {
  const holds = async (life) => life.check('whole', (await get(life, 'f')) ? undefined : WRONG);

  test('is judged once under the same faults', async () => {
    const { runner, killed } = await afterWork(holds);
    expect([await runner.reopen(killed), await runner.reopen(killed)]).toEqual([true, false]);
    expect(counts(runner)).toEqual({ 'whole/kill': 1 });
  });

  test('that held is not lived again, but counts under each fault that leaves it', async () => {
    const { runner, killed, unpowered } = await afterWork(holds);
    await runner.reopen(killed);
    const { steps } = runner.tally;
    expect(await runner.reopen(unpowered)).toBe(true);
    expect(runner.tally).toMatchObject({ steps, crashStates: 1 });
    expect(counts(runner)).toEqual({ 'whole/kill': 1, 'whole/power-loss': 1 });
  });

  test('is not covered if it differs in bytes that only the second restart reads', async () => {
    const run = tinyCase(async (life) => {
      const { fs, dir, stage } = life;
      if (stage === 'work') {
        for (const text of ['ab-', 'ab+', 'aX+']) await put(life, 'f', text);
      } else if (stage === 'recover') {
        await fs.rename(`${dir}/f`, `${dir}/g`);
        life.model = 1;
        life.announce('recovered');
      } else {
        const [second] = await (await fs.open(`${dir}/g`, 'read')).read(1, 1);
        life.check('whole', String.fromCharCode(second) === 'b' ? undefined : WRONG);
      }
    });
    const runner = new Runner(run);
    const work = await runner.live(firstState(run), { stage: 'work' });
    const verdicts = [];
    for (const point of [3, 6, 9])
      verdicts.push(await runner.reopen(stateAfter(work, { crash: { fault: 'kill', point } })));
    expect(verdicts).toEqual([true, true, false]);
    expect(runner.tally).toMatchObject({ crashStates: 2, coveredStates: 1 });
  });

  test('is judged again if the same files must meet other expectations', async () => {
    const { runner, killed } = await afterWork(async (life) =>
      life.check('whole', life.model ? WRONG : undefined),
    );
    expect(await runner.reopen(killed)).toBe(true);
    await runner.reopen({ ...killed, model: 1 });
    expect(counts(runner, 'violations')).toEqual({ 'whole/kill': 1 });
  });

  test('whose recovery takes a write is restarted once more', async () => {
    const { runner, killed } = await afterWork(async (life) => {
      if (life.stage === 'inspect') return life.check('kept', WRONG);
      life.model = 1;
      life.announce('written');
    });
    expect(await runner.reopen(killed)).toBe(false);
    const [{ plan }] = runner.tally.violations;
    expect(plan.map(({ stage }) => stage)).toEqual(['work', 'recover', 'inspect']);
  });
});

describe('a mismatch', () => {
  const fails = async (life) => life.check('whole', WRONG);

  test('explains the combinations that contain its faults, and no others', async () => {
    const { runner, killed } = await afterWork(fails);
    await runner.reopen(killed);
    const sets = [['kill', 'io-error'], ['kill'], ['power-loss', 'io-error']];
    expect(sets.map((faults) => runner.isExplained(faults))).toEqual([true, false, false]);
  });

  test('is waived only under the fault that the waiver names', async () => {
    const { runner, killed, unpowered } = await afterWork(fails, { waivers: ['whole/kill'] });
    expect([await runner.reopen(killed), await runner.reopen(unpowered)]).toEqual([true, false]);
    expect(counts(runner, 'waived')).toEqual({ 'whole/kill': 1, 'whole/power-loss': 0 });
    expect(counts(runner, 'violations')).toEqual({ 'whole/kill': 0, 'whole/power-loss': 1 });
  });
});

describe('a life', () => {
  async function accepted(live, plan = {}, since = undefined) {
    const run = tinyCase(live);
    const runner = new Runner(run);
    const start = firstState(run);
    const record = plan.schedule
      ? await runner.liveOverlapped(start, { stage: 'work' }, new Interview(() => 0))
      : await runner.live(start, { stage: 'work', ...plan });
    await runner.accept(record, since);
    return { runner, record };
  }

  const checksAroundMkdir = async (life) => {
    life.check('before');
    await life.fs.mkdir(`${life.dir}/d`).catch(() => {});
    life.check('after');
  };
  const EIO = { fault: 'io-error', after: 0, short: false, failures: 1 };
  /** Only a write can come up short, so this plan does nothing to a mkdir. */
  const SHORT = { fault: 'disk-full', after: 0, short: true, failures: 0 };

  test('counts under an error only from the call that met it', async () => {
    const { runner } = await accepted(checksAroundMkdir, { error: EIO });
    expect(counts(runner)).toEqual({ 'before/': 1, 'after/io-error': 1 });
  });

  test('does not count again what came before the fault that sets it apart', async () => {
    const { runner } = await accepted(checksAroundMkdir, { error: EIO }, 'io-error');
    expect(counts(runner)).toEqual({ 'after/io-error': 1 });
  });

  test.each([SHORT, { ...EIO, after: 9 }])(
    'counts nothing under %o, which injects nothing',
    async (error) => {
      const { runner } = await accepted(checksAroundMkdir, { error });
      expect(counts(runner)).toEqual({ 'before/': 1, 'after/': 1 });
    },
  );

  test('may die of an injected error, but is not excused by a plan that injected none', async () => {
    const dies = async (life) => {
      await life.fs.mkdir(`${life.dir}/d`);
      throw new Error('of its own accord');
    };
    expect(counts((await accepted(dies, { error: EIO })).runner, 'violations')).toEqual({});
    const { runner } = await accepted(dies, { error: SHORT });
    expect(counts(runner, 'violations')).toEqual({ 'survives/': 1 });
  });

  test('with a schedule counts under overlap only if two calls were in flight together', async () => {
    const { runner } = await accepted(
      async (life) => {
        await put(life, 'a', 'x');
        await put(life, 'b', 'x');
        life.check('in-turn');
        await Promise.all([put(life, 'a', 'y'), put(life, 'b', 'y')]);
        life.check('together');
      },
      { schedule: [] },
    );
    expect(counts(runner)).toEqual({ 'in-turn/': 1, 'together/overlap': 1 });
  });

  test('is repeated if it is the first of its kind, and then one in 64', async () => {
    const { runner, record } = await accepted(checksAroundMkdir);
    for (let i = 1; i < 64; i++) await runner.accept(record);
    expect(runner.tally.repeats).toBe(1);
    await runner.accept(record);
    expect(runner.tally.repeats).toBe(2);
  });

  test('that does not repeat is refused', async () => {
    let lives = 0;
    await expect(accepted((life) => put(life, 'f', `${lives++}`))).rejects.toThrow(DivergenceError);
  });
});
