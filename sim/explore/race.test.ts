import assert from 'node:assert';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { checkAdapter, crashTest } from '../../index.js';

const { readFile, writeFile, rename } = fs.promises;
const outcome = (promise) =>
  promise.then(
    () => ({ name: 'held' }),
    (error) => error,
  );
const faultsOf = ({ violations }) => violations?.map(({ faults }) => faults.join('+'));

describe('a script that fails in the default order', () => {
  const count = (add, faults = ['kill', 'overlap']) =>
    outcome(
      crashTest({
        faults,
        setup: ({ dir }) => fs.writeFileSync(`${dir}/n`, '0'),
        run: ({ dir, ack }) => Promise.all([add(dir), add(dir)]).then(() => ack('both')),
        verify: ({ dir, acked }) =>
          assert(acked.length === 0 || fs.readFileSync(`${dir}/n`, 'utf8') === '2'),
      }),
    );
  const racy = async (dir) => writeFile(`${dir}/n`, String(Number(await readFile(`${dir}/n`)) + 1));

  test('has a race, if another order holds', async () => {
    expect(faultsOf(await count(racy))).toEqual(['overlap']);
  });

  test('has a race, if it throws in that order alone', async () => {
    const save = (dir) => writeFile(`${dir}/t`, '2').then(() => rename(`${dir}/t`, `${dir}/n`));
    const error = await count(save);
    expect([faultsOf(error), error.message]).toEqual([
      ['overlap'],
      expect.stringContaining('ENOENT'),
    ]);
  });

  test('holds once its calls wait for each other, but cannot be judged if none is asynchronous', async () => {
    const queues = new Map();
    const queued = (dir) =>
      queues
        .set(
          dir,
          (queues.get(dir) ?? Promise.resolve()).then(() => racy(dir)),
        )
        .get(dir);
    expect(await count(queued, ['overlap'])).toEqual({ name: 'held' });
    const sync = (dir) => fs.writeFileSync(`${dir}/n`, '2');
    expect((await count(sync, ['overlap'])).reason).toMatch(/ever in flight together/);
  });

  test('is broken, if no order holds or overlap is off', async () => {
    const broken = { name: 'InconclusiveError', reason: expect.stringContaining('no fault') };
    expect(await count((dir) => writeFile(`${dir}/n`, '1'))).toMatchObject(broken);
    expect(await count(racy, ['kill'])).toMatchObject(broken);
  });
});

describe('an operation may start at any moment', () => {
  const load = (dir) =>
    fs.existsSync(`${dir}/db`) ? JSON.parse(fs.readFileSync(`${dir}/db`)) : {};
  const check = (open, faults = ['overlap']) =>
    outcome(checkAdapter({ open }, { faults, runs: 3, seed: 3 }));

  /** Each put is saved at once. Seconds later a rewrite begins, which the wrong form lets undo a put. */
  const rewriting =
    (isWrong) =>
    ({ dir }) => {
      const data = load(dir);
      let timer;
      async function rewrite() {
        const copy = JSON.stringify(data);
        await writeFile(`${dir}/new`, copy);
        if (isWrong || copy === JSON.stringify(data)) fs.renameSync(`${dir}/new`, `${dir}/db`);
        timer = undefined;
      }
      return {
        get: (key) => data[key],
        put(key, value) {
          fs.writeFileSync(`${dir}/db`, JSON.stringify(Object.assign(data, { [key]: value })));
          timer ??= sleep(3000).then(rewrite);
        },
      };
    };

  test('of work in the background, after a timer', async () => {
    expect(faultsOf(await check(rewriting(true)))).toEqual(['overlap']);
    expect(await check(rewriting(false))).toEqual({ name: 'held' });
  });

  test('of the work that follows a crash', async () => {
    // Only a store that finds a leftover takes the slow road, on which it works from a stale copy.
    const open = ({ dir }) => {
      const isSlow = fs.existsSync(`${dir}/new`);
      return {
        get: (key) => load(dir)[key],
        async put(key, value) {
          const data = load(dir);
          if (isSlow) await sleep(1);
          fs.writeFileSync(`${dir}/new`, JSON.stringify({ ...data, [key]: value }));
          fs.renameSync(`${dir}/new`, `${dir}/db`);
        },
      };
    };
    const error = await outcome(checkAdapter({ open }, { faults: ['kill', 'overlap'], runs: 3 }));
    expect(new Set(faultsOf(error))).toEqual(new Set(['kill+overlap']));
  });
});
