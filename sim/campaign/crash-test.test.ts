import assert from 'node:assert';
import fs from 'node:fs';
import fsp from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { describe, expect, test } from 'vitest';
import { crashTest } from './crash-test.js';

function fsyncPath(path) {
  const fd = fs.openSync(path, 'r');
  fs.fsyncSync(fd);
  fs.closeSync(fd);
}

/** Replaces "old" by "new", with or without each of the two syncs. */
const replace = ({ file = true, directory = true } = {}) => ({
  setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, 'old'),
  async run({ dir, ack }) {
    await fsp.writeFile(`${dir}/tmp`, 'new');
    if (file) fsyncPath(`${dir}/tmp`);
    await fsp.rename(`${dir}/tmp`, `${dir}/f`);
    if (directory) fsyncPath(dir);
    ack('saved');
  },
  verify({ dir, acked }) {
    assert.match(fs.readFileSync(`${dir}/f`, 'utf8'), acked.length > 0 ? /^new$/ : /^(old|new)$/);
  },
});

const rejection = (options) => crashTest(options).then(expect.unreachable, (error) => error);

describe('a safe replacement', () => {
  test('holds under all the default faults', async () => {
    expect(await crashTest(replace())).toEqual({ crashStates: 4, exhaustive: true });
  });

  test('leaves one state once it is acknowledged', async () => {
    const seen = new Set();
    const verify = ({ dir, acked }) => {
      const files = fs
        .readdirSync(dir)
        .map((name) => `${name}=${fs.readFileSync(`${dir}/${name}`)}`);
      if (acked.length > 0) seen.add(files.join());
    };
    await crashTest({ ...replace(), verify });
    expect([...seen]).toEqual(['f=new']);
  });
});

describe('the story', () => {
  test('points at a rename with no fsync before it, and knows that ext4 covers for it', async () => {
    const unsafe = replace({ file: false });
    const { name, message } = await rejection(unsafe);
    expect(name).toBe('ViolationError');
    expect(message).toMatch(
      /rename tmp → f +sim\/campaign\/crash-test.test.ts:20 +← no fsync before it/,
    );
    expect(message).toContain('only on weaker filesystems');
    expect(message.split('\n').length).toBeLessThan(20);
    await expect(crashTest({ ...unsafe, disk: 'ext4' })).resolves.toMatchObject({
      exhaustive: true,
    });
  });

  test('covers the crash after run has ended', async () => {
    const { message } = await rejection(replace({ directory: false }));
    expect(message).toMatch(
      /no directory fsync after it\n +ack\("saved"\)\n +✗ POWER LOSS: f is the older file again/,
    );
    expect(message).toContain('can happen on ext4');
  });

  test('has no more damage than the failure needs', async () => {
    const { message } = await rejection({
      faults: ['power-loss'],
      run: ({ dir }) => fs.writeFileSync(`${dir}/f`, 'x'.repeat(50_000)),
      verify({ dir }) {
        const bytes = fs.existsSync(`${dir}/f`) ? fs.readFileSync(`${dir}/f`) : [];
        assert(bytes.length < 50_000 || bytes[1000] + bytes[40_000] > 0);
      },
    });
    expect(message).toContain('f has zeros at bytes 512–1023 and in 1 more sector');
  });

  test('keeps control characters as text', async () => {
    const { message } = await rejection({
      run: ({ dir }) => fs.writeFileSync(`${dir}/\u001B[2J\n`, 'x'),
      verify: ({ dir }) =>
        fs.readdirSync(dir).map((name) => assert(fs.statSync(`${dir}/${name}`).size, name)),
    });
    expect(message).toContain('create \\u001b[2J\\n');
    expect(message).not.toContain('\u001B');
  });
});

describe('each fault', () => {
  const append = (write) => ({
    setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, ''),
    run({ dir, ack }) {
      write(fs.openSync(`${dir}/f`, 'a'));
      ack('done');
    },
    verify: ({ dir, acked }) =>
      assert(fs.readFileSync(`${dir}/f`, 'utf8') === 'data' || acked.length === 0),
  });
  const unchecked = append((fd) => fs.writeSync(fd, 'data'));
  const retried = append((fd) => {
    fs.writeFileSync(fd, 'data');
    try {
      fs.fsyncSync(fd);
    } catch {
      fs.fsyncSync(fd);
    }
  });
  const racing = {
    run: ({ dir }) =>
      Promise.all(
        ['aaaa', 'bb'].map((text) =>
          fsp.writeFile(`${dir}/f`, text).then(() => fsp.appendFile(`${dir}/log`, text)),
        ),
      ),
    verify: ({ dir }) =>
      assert(!fs.existsSync(`${dir}/log`) || fs.readFileSync(`${dir}/log`, 'utf8') === 'aaaabb'),
  };

  test.each([
    [unchecked, ['disk-full'], /only 2 written; the count is ignored/],
    [unchecked, ['power-loss'], /no fsync after it/],
    [unchecked, ['corruption'], /CORRUPTION/],
    [retried, ['io-error', 'power-loss'], /fsync f .*← EIO/],
    [racing, ['overlap'], /violated under overlap/],
  ])('%#', async (options, faults, story) => {
    expect((await rejection({ ...options, faults })).message).toMatch(story);
  });

  test('but not another', async () => {
    await expect(crashTest({ ...unchecked, faults: ['kill', 'io-error'] })).resolves.toBeDefined();
    await expect(crashTest({ ...retried, faults: ['kill', 'power-loss'] })).resolves.toBeDefined();
  });

  test('io-error strikes every call, once and for good', async () => {
    const failed = new Set();
    await crashTest({
      faults: ['io-error'],
      run({ dir }) {
        const outcomes = ['a', 'b', 'c'].map((name) => {
          try {
            return fs.mkdirSync(`${dir}/${name}`) ?? '.';
          } catch {
            return 'x';
          }
        });
        failed.add(outcomes.join(''));
      },
      verify: ({ dir }) => fs.readdirSync(dir),
    });
    expect([...failed].toSorted()).toEqual(['...', '..x', '.x.', '.xx', 'x..', 'xxx']);
  });

  test('a synchronous write can tear before it returns', async () => {
    const synchronous = append(() => {});
    synchronous.run = ({ dir, ack }) => (
      fs.writeFileSync(`${dir}/f`, 'data', { flag: 'as' }),
      ack('done')
    );
    expect((await crashTest({ ...synchronous, faults: ['power-loss'] })).crashStates).toBe(4);
  });
});

test('a verify that returns false rejects the state', async () => {
  const verify = ({ dir }) => fs.readFileSync(`${dir}/f`, 'utf8') !== '';
  const run = ({ dir }) => fs.writeFileSync(`${dir}/f`, 'new');
  expect((await rejection({ ...replace(), run, verify })).message).toContain('it returned false');
});

test('recovery is crashed in its turn', async () => {
  const rollForward = (isIdempotent) => ({
    faults: ['kill'],
    run({ dir, ack }) {
      fs.mkdirSync(`${dir}/intent`);
      ack('promised');
    },
    recover({ dir }) {
      if (!fs.existsSync(`${dir}/intent`)) return;
      if (!isIdempotent) fs.rmdirSync(`${dir}/intent`);
      fs.mkdirSync(`${dir}/done`, { recursive: true });
      if (isIdempotent) fs.rmdirSync(`${dir}/intent`);
    },
    verify: ({ dir, acked }) => assert(fs.existsSync(`${dir}/done`) || acked.length === 0),
  });
  await expect(crashTest(rollForward(true))).resolves.toMatchObject({ exhaustive: true });
  expect((await rejection(rollForward(false))).message).toMatch(
    /recover.*\n.*rmdir intent.*\n.*KILLED/,
  );
});

test('maxStates is a limit, and the result says that it was a sample', async () => {
  const result = await crashTest({
    maxStates: 20,
    run: ({ dir }) => fs.writeFileSync(`${dir}/f`, 'x'.repeat(20_000)),
    verify: ({ dir }) => fs.readdirSync(dir),
  });
  expect(result.exhaustive).toBe(false);
  expect(result.crashStates + result.coveredStates).toSatisfy((all) => all > 3 && all <= 20);
});

describe('it cannot judge', () => {
  const outside = `${tmpdir()}/powercut-escape-${process.pid}`;
  let calls = 0;
  const withRun = (run) => ({ ...replace(), run });
  const capturedEarly = process.binding('fs');

  test.each([
    ['a run that writes nothing', withRun(() => {}), /never writes to the simulated disk/],
    [
      'a verify that reads nothing',
      { ...replace(), verify() {} },
      /Nothing looks at the simulated disk/,
    ],
    ['a run that throws', withRun(() => assert.fail('oops')), /no fault injected[^]*oops/],
    [
      'a verify that always throws',
      { ...replace(), verify: () => assert.fail('oops') },
      /no fault injected[^]*oops/,
    ],
    [
      'a write outside',
      withRun(() => fs.writeFileSync(outside, 'x')),
      /powercut-escape.*crash-test.test.ts:\d+/,
    ],
    [
      'a write outside whose error is swallowed',
      withRun(() => fsp.mkdir(outside).catch(() => {})),
      /powercut-escape/,
    ],
    [
      'a call that gets round the hooks',
      withRun(({ dir }) => capturedEarly.open(`${dir}/f`, 0, 0)),
      /gets round the simulator/,
    ],
    ['a call that is not supported', withRun(({ dir }) => fs.watch(dir)), /watch/],
    ['a huge file', withRun(({ dir }) => fs.truncateSync(`${dir}/f`, 2 ** 40)), /past the limit/],
    [
      'a run that does not repeat',
      withRun(({ dir }) =>
        calls++ % 2 ? fs.mkdirSync(`${dir}/d`) : fs.writeFileSync(`${dir}/g`, ''),
      ),
      /does not repeat.*step 1 .*(mkdir d.*create g|create g.*mkdir d)/,
    ],
    [
      'a mistyped fault',
      { ...replace(), faults: ['powerloss'] },
      /no fault 'powerloss'\.\nChoose from: kill, power-loss/,
    ],
    ['no faults', { ...replace(), faults: [] }, /at least one/],
    ['a mistyped option', { ...replace(), fault: ['kill'] }, /no crashTest option 'fault'/],
    ['a mistyped disk', { ...replace(), disk: 'zfs' }, /no disk 'zfs'/],
    ['a bad seed', { ...replace(), seed: 1.5 }, /seed cannot be 1.5/],
    ['a missing function', { run() {} }, /`verify` to be a function/],
  ])('%s', async (_, options, reason) => {
    const error = await rejection(options);
    expect(error.message).toMatch(reason);
    expect(error.name).toBe('InconclusiveError');
    expect(fs.existsSync(outside)).toBe(false);
  });
});
