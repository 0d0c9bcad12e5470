import assert from 'node:assert';
import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { nodeFileSystem } from '../../fs-fault/storage/node-file-system.js';
import { crashTest } from '../campaign/crash-test.js';

const HAS_PROC = process.platform !== 'win32';
const read = (path) => (fs.existsSync(path) ? fs.readFileSync(path, 'utf8') : '');
const bootId = () => read('/proc/sys/kernel/random/boot_id');
const statFields = (pid) => read(`/proc/${pid}/stat`).split(' ');
const startOf = (pid) => statFields(pid)[21];

function signal(pid, name = 0) {
  try {
    return process.kill(pid, name);
  } catch (error) {
    return error.code;
  }
}

/** The story of the failure, or `held`. */
const outcome = (options) =>
  crashTest(options).then(
    () => 'held',
    (error) => error.message,
  );

async function simulated(observe, seed = 1) {
  let seen;
  await crashTest({
    faults: ['kill'],
    seed,
    run: async ({ dir }) => (fs.mkdirSync(`${dir}/d`), (seen = await observe())),
    verify: ({ dir }) => fs.readdirSync(dir),
  });
  return seen;
}

describe.runIf(process.platform === 'linux')('beside the real kernel', () => {
  async function facts(deadPid) {
    const { pid, ppid } = process;
    const status = await fs.promises.readFile(`/proc/${pid}/status`, 'utf8');
    const fd = fs.openSync('/proc/self/comm', 'r');
    const name = fs.readFileSync(fd, 'utf8');
    fs.closeSync(fd);
    const bootSeconds = Number(/btime (\d+)/.exec(read('/proc/stat'))[1]);
    const isNear = (a, b) => Math.abs(a - b) < 60;
    return {
      signals: [pid, `${pid}`, ppid, 0, deadPid, NaN, 1.5].map((target) => signal(target)),
      unknownSignal: signal(pid, 'SIGNOTHING'),
      exists: [pid, 'self', ppid, 1, deadPid].map((who) => fs.existsSync(`/proc/${who}`)),
      dead: await fs.promises.readFile(`/proc/${deadPid}/stat`).catch(({ message }) => message),
      listed: [pid, deadPid].map((who) => fs.readdirSync('/proc').includes(`${who}`)),
      self: fs.readlinkSync('/proc/self') === `${pid}`,
      stat: read('/proc/self/stat').startsWith(`${pid} (${name.trim()}) R ${ppid} `),
      fields: read('/proc/self/stat').split(') ').at(-1).split(' ').length,
      status: [`Name:\t${name}`, `\nPid:\t${pid}\n`, `\nPPid:\t${ppid}\n`].map((line) =>
        status.includes(line),
      ),
      cmdline: read('/proc/self/cmdline').endsWith('\0'),
      bootId: /^\w{8}-\w{4}-4\w{3}-[89ab]\w{3}-\w{12}\n$/.test(bootId()),
      uptime: isNear(parseFloat(read('/proc/uptime')), os.uptime()),
      booted: isNear(bootSeconds + os.uptime(), Date.now() / 1000),
      origin: isNear((performance.timeOrigin + performance.now()) / 1000, Date.now() / 1000),
      started: isNear(statFields('self').at(-31) / 100 + process.uptime(), os.uptime()),
      others: fs.existsSync('/proc/self/mountinfo'),
    };
  }

  test('pids, /proc and the clocks agree with each other as they do on Linux', async () => {
    const { pid } = spawnSync('true');
    expect(await simulated(() => facts(pid))).toEqual(await facts(pid));
  });

  test('no signal reaches a real process', async () => {
    const child = spawn('cat');
    onTestFinished(() => void child.kill());
    expect(await simulated(() => signal(child.pid, 'SIGKILL'))).toBe('ESRCH');
    child.stdin.end();
    expect(await once(child, 'close')).toEqual([0, null]);
  });
});

test.runIf(HAS_PROC)('the boot id comes from the seed', async () => {
  const [one, again, other] = [
    await simulated(bootId),
    await simulated(bootId),
    await simulated(bootId, 2),
  ];
  expect([again === one, other === one]).toEqual([true, false]);
});

test.runIf(HAS_PROC)('a file of a living process that is not simulated is refused', async () => {
  await expect(simulated(() => read(`/proc/${process.pid}/maps`))).rejects.toThrow(
    /maps, which is not simulated/,
  );
});

describe.each([
  ['performance.now', () => performance.now(), 'kill'],
  ['process.uptime', () => process.uptime(), 'kill'],
  ['process.hrtime', () => Number(process.hrtime.bigint()), 'power-loss'],
  ['os.uptime', () => os.uptime(), 'power-loss'],
])('%s', (_, now, resetBy) => {
  test.each(['kill', 'power-loss'])(
    `starts again with each ${resetBy === 'kill' ? 'process' : 'boot'}: %s`,
    async (fault) => {
      const wentBack = new Set();
      await crashTest({
        faults: [fault],
        run: ({ dir }) => sleep(5000).then(() => fs.symlinkSync(`${now()}`, `${dir}/then`)),
        verify({ dir }) {
          if (fs.readdirSync(dir).length > 0) wentBack.add(now() < +fs.readlinkSync(`${dir}/then`));
        },
      });
      expect(wentBack.has(true)).toBe(resetBy === 'kill' || fault === 'power-loss');
    },
  );
});

describe.runIf(HAS_PROC)('a lock file', () => {
  const isAlive = (pid) => signal(pid) !== 'ESRCH';
  const LOCKS = {
    'a bare pid': ({ pid }) => isAlive(pid),
    'a pid looked up in /proc': ({ pid }) => fs.existsSync(`/proc/${pid}`),
    'a pid that is not its own': ({ pid }) => pid !== process.pid && isAlive(pid),
    'a pid that gives EPERM': ({ pid }) => signal(pid) === 'EPERM',
    'a pid and a boot id': ({ pid, boot }) => boot === bootId() && isAlive(pid),
    'a boot id and a pid that is not its own': ({ pid, boot }) =>
      boot === bootId() && pid !== process.pid && isAlive(pid),
    'a pid and a start time': ({ pid, start }) => startOf(pid) === start,
  };

  function lock(isHeld, fault) {
    function use({ dir }) {
      const [path, { pid }] = [`${dir}/lock`, process];
      if (fs.readdirSync(dir).length > 0) {
        assert(!isHeld(JSON.parse(fs.readlinkSync(path))), 'in use');
        fs.unlinkSync(path);
      }
      fs.symlinkSync(JSON.stringify({ pid, boot: bootId(), start: startOf(pid) }), path);
      fs.unlinkSync(path);
    }
    return { faults: [fault], run: use, recover: use, verify: () => {} };
  }

  const SAME = /restarts with the same pid, as in a container/;
  const HELD = /^held$/;
  test.each([
    ['a bare pid', SAME, SAME],
    ['a pid looked up in /proc', SAME, SAME],
    ['a pid that is not its own', HELD, /another program now has the old pid/],
    ['a pid that gives EPERM', HELD, /another user now has the old pid/],
    ['a pid and a boot id', SAME, HELD],
    ['a boot id and a pid that is not its own', HELD, HELD],
    ['a pid and a start time', HELD, HELD],
  ])('that goes by %s', async (name, afterKill, afterPowerLoss) => {
    expect(await outcome(lock(LOCKS[name], 'kill'))).toMatch(afterKill);
    expect(await outcome(lock(LOCKS[name], 'power-loss'))).toMatch(afterPowerLoss);
  });

  test('whose holder is sent a signal hits a stranger', async () => {
    const evicts = ({ pid }) => void (pid !== process.pid && signal(pid, 'SIGTERM'));
    expect(await outcome(lock(evicts, 'power-loss'))).toMatch(/sent SIGTERM to another program/);
  });

  test('of the engine is taken over, whoever has the old pid', async () => {
    const use = async ({ dir }) => (await nodeFileSystem.lock(dir)).release();
    const faults = ['kill', 'power-loss'];
    expect(await outcome({ faults, run: use, recover: use, verify: () => {} })).toBe('held');
  });
});

describe('a temporary name', () => {
  const hashed = () => createHash('md5').update(`${process.pid}`).digest('hex');
  function replacing(nameOf, flag) {
    function save({ dir }, text) {
      const temporary = `${dir}/f.${nameOf()}.tmp`;
      const fd = fs.openSync(temporary, flag);
      for (const letter of text) fs.writeSync(fd, letter);
      fs.renameSync(temporary, `${dir}/f`);
      assert.equal(read(`${dir}/f`), text);
    }
    return {
      faults: ['kill'],
      run: (at) => save(at, 'a long first text'),
      verify: (at) => save(at, 'next'),
    };
  }

  test('made of the pid is in the way of an exclusive open, and the story says so', async () => {
    const story = await outcome(replacing(() => process.pid, 'wx'));
    expect(story).toMatch(/same pid[^]*EEXIST[^]*f.5000000.tmp comes back with the pid/);
  });

  test.each(['wx', 'a', fs.constants.O_WRONLY | fs.constants.O_CREAT])(
    'made of a hash of the pid is found out under the flag %s',
    async (flag) => expect(await outcome(replacing(hashed, flag))).toMatch(/with the same pid/),
  );

  test('that is truncated costs a state for each kind of leftover, not for each state', async () => {
    const fixed = await crashTest(replacing(() => 'fixed', 'w'));
    const named = await crashTest(replacing(() => process.pid, 'w'));
    const [few, more] = [fixed, named].map((one) => one.crashStates + one.coveredStates);
    expect(more - few).toBe(2);
  });
});
