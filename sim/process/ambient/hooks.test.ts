import assert from 'node:assert';
import childProcess from 'node:child_process';
import crypto from 'node:crypto';
import fs from 'node:fs';
import fsp from 'node:fs/promises';
import timers from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import threads from 'node:worker_threads';
import zlib from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { crashTest } from '../../campaign/crash-test.js';

const save = (dir, text = 'x') => fs.writeFileSync(`${dir}/f`, text);
const verify = ({ dir }) => fs.readdirSync(dir);
const simulate = (run, more = {}) => crashTest({ faults: ['kill'], run, verify, ...more });

/** What `observe` gave each time that the workload was run. */
async function observations(observe, seed = 1) {
  const seen = [];
  await simulate(async ({ dir }) => (save(dir), seen.push(await observe(dir))), { seed });
  return seen;
}

describe('from the seed', () => {
  test.each(
    Object.entries({
      'Math.random': () => Math.random(),
      randomBytes: () => crypto.randomBytes(8).toString('hex'),
      'randomBytes with a callback': async () =>
        (await promisify(crypto.randomBytes)(8)).toString('hex'),
      randomFillSync: () => crypto.randomFillSync(new Uint32Array(4), 1, 2).join(),
      randomInt: () => crypto.randomInt(5, 1e9),
      randomUUID: () => crypto.randomUUID(),
      'the global randomUUID': () => globalThis.crypto.randomUUID(),
      getRandomValues: () => crypto.getRandomValues(new Uint8Array(8)).join(),
    }),
  )('%s', async (_, draw) => {
    const [one, again, other] = [
      await observations(draw),
      await observations(draw),
      await observations(draw, 2),
    ];
    expect(new Set([...one, ...again]).size).toBe(1);
    expect(other[0]).not.toBe(one[0]);
  });
});

describe('on the virtual clock', () => {
  test.each(
    Object.entries({
      'Date.now': () => Date.now(),
      'new Date': () => new Date().getTime(),
      'performance.now': () => performance.now(),
      hrtime: () => Number(process.hrtime.bigint()) / 1e6,
      uptime: () => process.uptime() * 1000,
    }),
  )('%s', async (_, now) => {
    const [elapsedMs] = await observations(async () => {
      const start = now();
      await sleep(120_000);
      return now() - start;
    });
    expect(Math.round(elapsedMs)).toBe(120_000);
  });

  test('timers fire in order, and can be cleared and refreshed', async () => {
    const [order] = await observations(async () => {
      const fired = [];
      const late = setTimeout(() => fired.push('refreshed'), 25);
      setTimeout(() => late.refresh(), 20);
      clearTimeout(Number(setTimeout(() => fired.push('cleared'), 1)));
      const interval = timers.setInterval(
        (name) => fired.push(name) === 3 && clearInterval(interval),
        15,
        'tick',
      );
      setImmediate(() => fired.push('immediate'));
      await promisify(setTimeout)(100);
      return fired;
    });
    expect(order).toEqual(['immediate', 'tick', 'tick', 'refreshed']);
  });

  test('a loop that watches the clock, or sleeps in Atomics.wait, ends', async () => {
    const [sleptMs] = await observations(() => {
      const start = Date.now();
      while (Date.now() < start + 50);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
      return Date.now() - start;
    });
    expect(sleptMs).toBe(60_050);
  });

  test('a write that waits for a timer or for the exit is seen', async () => {
    const run = ({ dir }) => {
      setInterval(() => save(dir), 120_000).unref();
      process.on('exit', () => fs.mkdirSync(`${dir}/at-exit`));
    };
    const seen = new Set();
    await simulate(run, { verify: ({ dir }) => seen.add(fs.readdirSync(dir).join()) });
    expect([...seen].toSorted()).toEqual(['', 'at-exit,f', 'f']);
  });
});

test('work on the thread pool finishes in one order, ahead of any timeout', async () => {
  const seen = await observations(async (dir) => {
    const order = [];
    const timeout = setTimeout(() => order.push('timeout'), 1000);
    const jobs = {
      slow: promisify(crypto.pbkdf2)('a', 'b', 20_000, 8, 'sha256'),
      digest: crypto.subtle.digest('SHA-1', Buffer.from('a')),
      zlib: promisify(zlib.gzip)('a'.repeat(100_000))
        .then(promisify(zlib.gunzip))
        .then((b) => assert.equal(b.length, 100_000)),
      broken: promisify(zlib.gunzip)('junk').then(assert.fail, ({ code }) =>
        assert.equal(code, 'Z_DATA_ERROR'),
      ),
      real: fsp.readFile(new URL(import.meta.url)),
      simulated: fsp.stat(dir),
    };
    await Promise.all(Object.entries(jobs).map(([name, job]) => job.then(() => order.push(name))));
    clearTimeout(timeout);
    return order.join();
  });
  expect(new Set(seen)).toEqual(new Set(['slow,digest,broken,real,simulated,zlib']));
});

describe('the rest of the process', () => {
  const globals = () => [
    Date,
    Date.now,
    setTimeout,
    timers.setInterval,
    Math.random,
    crypto.randomUUID,
    performance.now,
    process.on,
    process.exit,
    process.pid,
    childProcess.spawn,
    threads.Worker,
    ...process.listeners('uncaughtException'),
    ...process.listeners('unhandledRejection'),
    process.listenerCount('exit'),
  ];

  test('gets its globals back, after a throw too', async () => {
    const before = globals();
    await simulate(({ dir }) => (save(dir), process.on('exit', () => {})));
    await expect(simulate(() => assert.fail())).rejects.toThrow(/no fault injected/);
    expect(globals()).toEqual(before);
  });

  test('keeps the real clock while simulations overlap', async () => {
    const inside = (name) =>
      simulate(async ({ dir }) => (await sleep(1000), save(dir, name)), {
        verify: ({ dir }) =>
          assert(
            !fs.existsSync(`${dir}/f`) || ['', name].includes(fs.readFileSync(`${dir}/f`, 'utf8')),
          ),
      });
    const year = new Date().getFullYear();
    const simulations = Promise.all([inside('one'), inside('two'), inside('three')]);
    expect(new Date().getFullYear()).toBe(year);
    expect(await simulations).toEqual(Array(3).fill({ crashStates: 3, exhaustive: true }));
  });

  test('may have fake timers of its own', async () => {
    vi.useFakeTimers();
    const result = await simulate(({ dir }) => void setTimeout(save, 10, dir)).finally(
      vi.useRealTimers,
    );
    expect(result.crashStates + result.coveredStates).toBe(3);
  });

  test('never hears from work that a subject left running', async () => {
    let ticks = 0;
    await simulate(({ dir }) => (save(dir), void setInterval(() => ticks++, 1)));
    const atEnd = ticks;
    await sleep(20);
    expect(ticks).toBe(atEnd);
  });
});

describe('a subject that', () => {
  test.concurrent.each([
    ['hangs', () => new Promise(() => {}), /a hang: it waits for something that will never happen/],
    [
      'polls for ever',
      async () => {
        for (;;) await sleep(1000);
      },
      /a hang: it was still waiting after 10 simulated minutes/,
    ],
    [
      'retries for ever',
      ({ dir }) => {
        while (!fs.existsSync(`${dir}/no`));
      },
      /a hang: it/,
    ],
    [
      'exits',
      () => process.exit(3),
      /called process.exit\(3\) at sim\/process\/ambient\/hooks.test.ts:\d+/,
    ],
    [
      'throws in a timer',
      () => void setTimeout(assert.fail, 1, 'late'),
      /an uncaught AssertionError: late/,
    ],
    [
      'throws in a tick',
      () => process.nextTick(assert.fail, 'late'),
      /an uncaught AssertionError: late/,
    ],
    ['rejects unheard', () => void Promise.reject(new Error('late')), /an uncaught Error: late/],
    ['starts a child', () => childProcess.execSync('true'), /starts a child process: true/],
    ['starts a worker', () => new threads.Worker('', { eval: true }), /starts a worker thread/],
  ])('%s is reported as such', async (_, run, reason) => {
    const error = await simulate(run).catch((caught) => caught);
    expect(error.message.replaceAll(/\s+/g, ' ')).toMatch(reason);
  });

  test('dies of an I/O error has crashed, and its disk is judged', async () => {
    const run = ({ dir }) => void fs.writeFile(`${dir}/f`, 'x', (error) => assert.ifError(error));
    await expect(simulate(run, { faults: ['io-error'] })).resolves.toMatchObject({
      crashStates: 2,
      coveredStates: 1,
    });
  });
});

test.each(['write', 'writev'])(
  'a buffer that is refilled under %s races with the thread pool',
  async (name) => {
    const racing = crashTest({
      faults: ['overlap'],
      async run({ dir, ack }) {
        const buffer = Buffer.from('old');
        const writing = (await fsp.open(`${dir}/f`, 'w'))[name](
          name === 'write' ? buffer : [buffer],
        );
        buffer.write('new');
        await writing;
        ack('saved');
      },
      verify: ({ dir, acked }) =>
        fs.readdirSync(dir) &&
        (acked.length === 0 || fs.readFileSync(`${dir}/f`, 'utf8') === 'old'),
    });
    await expect(racing).rejects.toThrow(/violated under overlap/);
  },
);
