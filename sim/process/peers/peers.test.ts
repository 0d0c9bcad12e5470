import assert from 'node:assert';
import fs from 'node:fs';
import fsp from 'node:fs/promises';
import { describe, expect, test } from 'vitest';
import { crashTest } from '../../campaign/crash-test.js';
import { failureOf, lineAt, read } from '../../testing/stories.js';

const nap = new Int32Array(new SharedArrayBuffer(4));
const verify = ({ dir }) => void fs.readdirSync(dir);

/** Each process adds its index to one file with `add`, and then acknowledges that. */
const adding = (add, more = {}) => ({
  processes: 2,
  faults: ['overlap'],
  setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, ''),
  async run({ dir, ack, index }) {
    await add(dir, String(index));
    ack(String(index));
  },
  verify: ({ dir, acked }) => assert(acked.every((label) => read(`${dir}/f`).includes(label))),
  ...more,
});

function replace(dir, text) {
  const before = fs.readFileSync(`${dir}/f`, 'utf8');
  fs.writeFileSync(`${dir}/${process.pid}.tmp`, before + text);
  fs.renameSync(`${dir}/${process.pid}.tmp`, `${dir}/f`);
}

function takesLock(dir) {
  try {
    fs.writeFileSync(`${dir}/lock`, '', { flag: 'wx' });
    return true;
  } catch {
    return false;
  }
}

const locked = (wait) => (dir, text) => {
  while (!takesLock(dir)) wait(dir);
  replace(dir, text);
  fs.unlinkSync(`${dir}/lock`);
};

describe('switches', () => {
  test('lose an update in synchronous code, and the story has both processes and their lines', async () => {
    const { message, violations } = await failureOf(adding(replace));
    expect(message).toMatch(/process 1 +process 2/);
    expect(message).toMatch(/undoes the write of process \d/);
    const sites = violations[0].story.timeline.flatMap(({ site }) => site ?? []);
    expect(sites.map(lineAt).join()).toMatch(/readFileSync.*renameSync/);
  });

  test('lose an update in asynchronous code', async () => {
    const add = async (dir, text) =>
      fsp.writeFile(`${dir}/f`, (await fsp.readFile(`${dir}/f`, 'utf8')) + text);
    await failureOf(adding(add));
  });

  test.each([2, 3, 4])('keep the appends of %i processes', async (processes) => {
    const add = (dir, text) => fs.appendFileSync(`${dir}/f`, text);
    const result = await crashTest(adding(add, { processes, maxStates: 20 }));
    expect(result.processes.count).toBe(processes);
    expect(result.processes.schedules).toBeGreaterThan(processes);
  });

  test('are not spent on calls to unrelated files', async () => {
    const schedulesOf = async (nameOf) => {
      const run = ({ dir, index }) => fs.appendFileSync(`${dir}/${nameOf(index)}`, 'x');
      const options = { processes: 3, faults: ['overlap'], run, verify, maxStates: 20 };
      return (await crashTest(options)).processes.schedules;
    };
    expect(2 * (await schedulesOf(String))).toBeLessThan(await schedulesOf(() => 'f'));
  });

  test('are not made without `processes`', async () => {
    const result = await crashTest(adding(replace, { processes: undefined, faults: ['kill'] }));
    expect(result.processes).toEqual({ count: 1, schedules: 0 });
  });
});

describe('a process that waits for a lock lets its holder run', () => {
  test.each([
    ['in Atomics.wait', () => Atomics.wait(nap, 0, 0, 10)],
    ['in a loop that catches every error', () => {}],
  ])('%s', async (_, wait) => {
    const { processes } = await crashTest(adding(locked(wait), { maxStates: 20 }));
    expect(processes.schedules).toBeGreaterThan(3);
  });
});

describe('one process', () => {
  const sleep = () => Atomics.wait(nap, 0, 0, 1000);

  test('is killed, and its lock blocks the other for ever', async () => {
    const { message } = await failureOf(adding(locked(sleep), { faults: ['kill'] }));
    expect(message).toMatch(/KILLED[^]*a hang[^]*outlives its holder/);
  });

  test('stalls until the other has taken its lock for stale', async () => {
    const takeOver = (dir) => {
      const mtimeMs = fs.statSync(`${dir}/lock`, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
      if (Date.now() - mtimeMs > 30_000) fs.rmSync(`${dir}/lock`, { force: true });
      else sleep();
    };
    const { message } = await failureOf(adding(locked(takeOver)));
    expect(message).toMatch(/STALLS for 90 s[^]*only slow/);
  });

  test('stalls until a process starts that would have given up earlier', async () => {
    function addOnce(dir, text) {
      const mtimeMs = fs.statSync(`${dir}/lock`, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
      if (Date.now() - mtimeMs > 30_000) fs.rmSync(`${dir}/lock`, { force: true });
      if (!takesLock(dir)) process.exit(0);
      replace(dir, text);
      fs.rmSync(`${dir}/lock`, { force: true });
    }
    const { message } = await failureOf(adding(addOnce));
    expect(message).toMatch(/STALLS for 90 s, and process 2 starts after 60 s[^]*only slow/);
  });

  test('loses its lock to one that looks at the lock and misjudges it', async () => {
    function add(dir, text) {
      while (!takesLock(dir)) {
        const isEmpty = fs.statSync(`${dir}/lock`, { throwIfNoEntry: false })?.size === 0;
        if (isEmpty) fs.rmSync(`${dir}/lock`, { force: true });
      }
      replace(dir, text);
      fs.rmSync(`${dir}/lock`, { force: true });
    }
    const { violations } = await failureOf(adding(add));
    expect(violations[0].story.fix).toMatch(/looks at "lock" after process \d has taken it/);
  });

  test('is told the truth about the pid of the other', async () => {
    const seen = new Set();
    const isAlive = (pid) => {
      try {
        return process.kill(pid, 0);
      } catch ({ code }) {
        return code;
      }
    };
    await crashTest({
      processes: 2,
      faults: ['kill'],
      run({ dir, index, ack }) {
        if (index === 0) {
          fs.symlinkSync(String(process.pid), `${dir}/pid`);
          return Atomics.wait(nap, 0, 0, 5000);
        }
        const pid = Number(fs.readlinkSync(`${dir}/pid`));
        const early = isAlive(pid);
        Atomics.wait(nap, 0, 0, 10_000);
        ack(`${pid !== process.pid} ${early} ${isAlive(pid)}`);
      },
      verify: ({ dir, acked }) => (verify({ dir }), acked.forEach((label) => seen.add(label))),
    });
    expect([...seen].toSorted()).toEqual(['true ESRCH ESRCH', 'true true ESRCH']);
  });

  test('has a random stream of its own', async () => {
    await crashTest({
      processes: 2,
      faults: ['overlap'],
      run: ({ dir, ack }) => (fs.appendFileSync(`${dir}/f`, 'x'), ack(String(Math.random()))),
      verify: ({ dir, acked }) => (verify({ dir }), new Set(acked).size === acked.length),
    });
  });
});

test('a queue that the processes would share gets no verdict', async () => {
  let last = Promise.resolve();
  const add = (dir, text) =>
    (last = last.then(async () =>
      fsp.writeFile(`${dir}/f`, (await fsp.readFile(`${dir}/f`, 'utf8')) + text),
    ));
  await expect(crashTest(adding(add))).rejects.toMatchObject({ name: 'InconclusiveError' });
});

test.each([0, 5, 1.5, '2'])('`processes` cannot be %j', async (processes) => {
  await expect(crashTest(adding(replace, { processes }))).rejects.toThrow(/processes.*1 to 4/s);
});

test('two processes both take over the lock of a third that was killed', async () => {
  function add(dir, text) {
    for (;;) {
      try {
        fs.symlinkSync(String(process.pid), `${dir}/lock`);
        break;
      } catch {}
      try {
        process.kill(Number(fs.readlinkSync(`${dir}/lock`)), 0);
        Atomics.wait(nap, 0, 0, 200);
      } catch ({ code }) {
        if (code === 'ESRCH') fs.rmSync(`${dir}/lock`, { force: true });
      }
    }
    replace(dir, text);
    fs.rmSync(`${dir}/lock`, { force: true });
  }
  const { message } = await failureOf(
    adding(add, { processes: 3, faults: ['kill', 'overlap'], maxStates: 2000 }),
  );
  expect(message).toMatch(/unlink lock.*← the lock of process/);
});
