import assert from 'node:assert';
import fs from 'node:fs';
import fsp from 'node:fs/promises';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { crashTest } from '../../campaign/crash-test.js';
import { TINY_EFFORT, put, tinyCase } from '../../testing/tiny-subject.js';
import { explore } from '../explore.js';

const read = (path) => fs.readFileSync(path, 'utf8');
const storyOf = (options) => crashTest(options).then(expect.unreachable, ({ message }) => message);

/** Runs `call`, and hands `cope` each error that `isMeant` accepts. */
function on(isMeant, call, cope) {
  try {
    return call();
  } catch (error) {
    if (!(typeof isMeant === 'string' ? error.code === isMeant : isMeant(error))) throw error;
    return cope();
  }
}

function sync(path) {
  const fd = fs.openSync(path, 'r');
  fs.fsyncSync(fd);
  fs.closeSync(fd);
}

/** Replaces "old" by "new", safely but for what `move` does. */
const saving = (move, syncDirectory = sync) => ({
  setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, 'old'),
  async run({ dir, ack }) {
    fs.writeFileSync(`${dir}/t`, Buffer.from('new'), { flush: true });
    await move(`${dir}/t`, `${dir}/f`);
    syncDirectory(dir);
    ack('saved');
  },
  verify: ({ dir, acked }) => assert.match(read(`${dir}/f`), acked[0] ? /^new$/ : /^(old|new)$/),
});

const rename = (from, to) => fs.renameSync(from, to);
const renameOr = (isMeant, cope) => (from, to) =>
  on(
    isMeant,
    () => rename(from, to),
    () => cope(from, to),
  );
const unlinkFirst = (from, to) => (fs.unlinkSync(to), fs.renameSync(from, to));
const retrying = (tries, giveUp) =>
  renameOr('EBUSY', async (from, to) => {
    await sleep(50);
    return tries > 0 ? retrying(tries - 1, giveUp)(from, to) : giveUp(from, to);
  });

describe('a fallback that loses the file is found', () => {
  test.each([
    ['EPERM', /EPERM: on Windows/],
    ['EEXIST', /EEXIST: on a network share/],
    [({ errno }) => errno === -constants.errno.EACCES, /EACCES/],
    [(error) => String(error).includes('EBUSY'), /EBUSY/],
    [(error) => inspect(error).includes("code: 'EROFS'"), /EROFS/],
    // Where any code will do, the story takes the plain one.
    [({ code }) => code !== 'ENOENT', /← EIO\n/],
  ])('behind %s', async (isMeant, words) => {
    const story = await storyOf(saving(renameOr(isMeant, unlinkFirst)));
    expect(story).toMatch(words);
    expect(story).toContain('leave out the unlink');
  });

  test('after ten retries', async () => {
    const story = await storyOf(saving(retrying(10, unlinkFirst)));
    expect(story).toMatch(/EBUSY: .*fails 10 more times[^]*unlink f/);
  });

  test('where only a kill loses it', async () => {
    const setAside = (from, to) => {
      fs.renameSync(to, `${to}.old`);
      on(
        () => true,
        () => fs.renameSync(from, to),
        () => assert.fail(fs.linkSync(`${to}.old`, to)),
      );
    };
    const { verify, ...rest } = saving(renameOr('EPERM', setAside));
    // A process that lives to see both steps fail says so, and that is excused.
    const run = (context) => rest.run(context).catch(() => context.ack('failed'));
    const excusing = (context) => context.acked[0] === 'failed' || verify(context);
    expect(await storyOf({ ...rest, run, verify: excusing })).toMatch(/EPERM[^]*KILLED/);
  });

  test('where only a second error loses it', async () => {
    const move = renameOr('EXDEV', (from, to) => fs.writeFileSync(to, read(from)));
    const story = await storyOf({ ...saving(move), faults: ['io-error'] });
    expect(story).toMatch(/EXDEV[^]*write f.*EIO[^]*After EXDEV from the rename/);
  });

  test('where a kill comes before a copy has written anything', async () => {
    const { run } = saving(renameOr('EXDEV', (from, to) => fs.copyFileSync(from, to)));
    const verify = ({ dir }) => !fs.existsSync(`${dir}/f`) || read(`${dir}/f`) === 'new';
    expect(await storyOf({ run, verify })).toContain('After EXDEV from the rename');
  });

  test('in recovery', async () => {
    const { setup, run, verify } = saving(renameOr('EPERM', unlinkFirst));
    const story = await storyOf({
      setup,
      run: ({ dir }) => fs.mkdirSync(`${dir}/work`),
      recover: ({ dir }) => read(`${dir}/f`) === 'old' && run({ dir, ack() {} }),
      verify: ({ dir }) => verify({ dir, acked: [] }),
    });
    expect(story).toMatch(/EPERM[^]*unlink f/);
  });
});

test('a code is tried even where Node reports the plain error as another', async () => {
  const story = await storyOf({
    run({ dir, ack }) {
      on(
        'EACCES',
        () => fs.mkdirSync(`${dir}/d`, { recursive: true }),
        () => {},
      );
      ack('made');
    },
    verify: ({ dir, acked }) => fs.existsSync(`${dir}/d`) || !acked[0],
    faults: ['io-error'],
  });
  expect(story).toMatch(/mkdir d .*EACCES/);
});

describe('right code holds', () => {
  const shrug =
    (...codes) =>
    (dir) =>
      on(
        ({ code }) => codes.includes(code),
        () => sync(dir),
        () => {},
      );
  const backOff = (ms) =>
    renameOr('EPERM', (from, to) => sleep(ms).then(() => backOff(ms * 2)(from, to)));
  const spin = (from, to) => renameOr('EPERM', spin)(from, to);

  test.each([
    ['that backs off for ever', saving(backOff(10))],
    ['that retries at once for ever', saving(spin)],
    [
      'that does without an unsupported sync',
      saving(rename, shrug('EINVAL', 'ENOTSUP', 'EPERM', 'EISDIR', 'EACCES')),
    ],
    [
      'that copies beside the target and renames again',
      saving(
        renameOr('EXDEV', (from, to) => {
          fs.copyFileSync(from, `${to}.near`);
          sync(`${to}.near`);
          fs.renameSync(`${to}.near`, to);
        }),
      ),
    ],
  ])('%s', (_title, options) => crashTest(options));
});

test('rm retries a busy file as often as it is told to', async () => {
  const codesSeen = async (maxRetries) => {
    const seen = new Set();
    await crashTest({
      faults: ['io-error'],
      setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, ''),
      run: ({ dir }) => fsp.rm(`${dir}/f`, { maxRetries }).catch(({ code }) => seen.add(code)),
      verify: ({ dir }) => fs.readdirSync(dir),
    });
    return seen;
  };
  expect(await codesSeen(0)).toContain('EBUSY');
  expect(await codesSeen(100)).not.toContain('EBUSY');
});

describe('a full disk', () => {
  const writing = (write) => ({
    faults: ['disk-full', 'power-loss'],
    setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, ''),
    run: ({ dir, ack }) => (write(fs.openSync(`${dir}/f`, 'r+'), `${dir}/f`), ack('saved')),
    verify: ({ dir, acked }) => assert(!acked[0] || read(`${dir}/f`) === 'x'.repeat(8192)),
  });
  const data = Buffer.alloc(8192, 'x');
  const always = () => true;

  test.each(['fsync', 'close'])('can show only at %s, with the data not on disk', async (name) => {
    const write = (fd, path) => {
      fs.writeFileSync(fd, data);
      on(always, () => fs[`${name}Sync`](fd), always);
      sync(path);
    };
    expect(await storyOf(writing(write))).toMatch(
      new RegExp(`${name} f .*ENOSPC: on NFS[^]*(After a failed fsync|Pass an error of the close)`),
    );
  });

  test('cuts a write into a hole short, but not one over zeros that were written', async () => {
    const after = (reserve) =>
      writing((fd) => (reserve(fd), fs.writeSync(fd, data, 0, 8192, 0), fs.fsyncSync(fd)));
    expect(await storyOf(after((fd) => fs.ftruncateSync(fd, 8192)))).toContain('only 4096 written');
    await crashTest(after((fd) => fs.writeFileSync(fd, Buffer.alloc(8192))));
  });
});

describe('with no steps to spend', () => {
  async function codesMet(cope) {
    const met = [];
    const run = tinyCase(async (life) => {
      if (life.stage === 'work') {
        await put(life, 'f', 'text');
        await life.fs.rename(`${life.dir}/f`, `${life.dir}/g`).catch((error) => {
          met.push(error);
          cope(error);
        });
      }
      life.check('anything');
    });
    await explore(run, { faults: ['io-error'], effort: { ...TINY_EFFORT, phaseSteps: 0 } });
    return new Set(met.map(({ code }) => code));
  }

  test('a subject that looks at a code gets each that is true of the disk', async () => {
    expect(await codesMet(({ code }) => code)).toEqual(
      new Set(['EIO', 'EPERM', 'EBUSY', 'EXDEV', 'EACCES', 'EROFS']),
    );
  });

  test('a subject that does not look gets only the plain one', async () => {
    expect(await codesMet(() => {})).toEqual(new Set(['EIO']));
  });
});
