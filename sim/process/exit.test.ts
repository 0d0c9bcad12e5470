/** The end of a process, and its umask, beside those of a real Node process. */
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { scratchDir } from '../../cli/testing/powercut.js';
import { crashTest } from '../campaign/crash-test.js';
import { inScratchProcess } from '../record/scratch.js';

/** Each runs as source in a real process too, so it uses nothing but its arguments. */
const PROGRAMS = {
  'exit(0)': (log) => {
    process.on('beforeExit', () => log('beforeExit'));
    process.on('exit', (code) => (log(`exit ${code}`), setTimeout(log, 1, 'timer')));
    setImmediate(log, 'immediate');
    process.exit(0);
  },
  'exit inside a listener': (log) => {
    process.on('exit', () => (log('first'), process.exit(0)));
    process.on('exit', () => log('second'));
    process.exit(3);
  },
  'exit with the exitCode': (log) => {
    process.on('exit', (code) => log(`exit ${code}`));
    process.exitCode = 4;
    setTimeout(() => process.exit(), 1);
  },
  'exitCode alone': async (log) => {
    process.on('beforeExit', (code) => log(`beforeExit ${code}`));
    process.on('exit', (code) => log(`exit ${code}`));
    await new Promise(setImmediate);
    process.exitCode = 5;
  },
  'a listener that sets the exitCode': () => {
    process.on('exit', () => (process.exitCode = 6));
    process.exit(0);
  },
  'an uncaught error': (log) => {
    process.on('exit', (code) => log(`exit ${code}`));
    setTimeout(() => JSON.parse(''), 1);
  },
  umask: (log, fs, dir) => {
    process.umask(0o022);
    log(process.umask('027'));
    fs.writeFileSync(`${dir}/f`, '');
    log(process.umask(0));
    fs.mkdirSync(`${dir}/d`);
    log([process.umask(), fs.statSync(`${dir}/f`).mode, fs.statSync(`${dir}/d`).mode & 0o777]);
  },
};

test.concurrent.each(Object.entries(PROGRAMS))('%s is as in Node', async (_, program) => {
  const source = `(${program})((line) => fs.writeSync(1, line + ';'), fs, '.')`;
  const real = spawnSync(process.execPath, ['-e', source], { cwd: scratchDir({}) });
  const host = [process.exitCode, process.umask()];

  let printed = '';
  const failure = await inScratchProcess(async (life) => {
    life.process.onEarlyExit = (code) => (code === 0 ? { kind: 'finished' } : undefined);
    await program((line) => (printed += `${line};`), fs, life.dir);
  }, 1000).catch((error) => error);
  const status = failure ? Number(/process.exit\D+(\d)/.exec(failure.message)?.[1] ?? 1) : 0;
  expect([printed, status]).toEqual([String(real.stdout), real.status]);
  expect([process.exitCode, process.umask()]).toEqual(host);
});

describe('process.exit(0)', () => {
  const save = ({ dir }) => fs.mkdirSync(`${dir}/saved`);
  const look = ({ dir }) => fs.readdirSync(dir);
  const andExit = (action) => (context) => (action(context), process.exit(0));
  const judge = (options) => crashTest({ faults: ['kill'], run: save, verify: look, ...options });

  test('is a normal end of setup and run, and the work of its listeners is crashed', async () => {
    const seen = new Set();
    await judge({
      setup: andExit(({ dir }) => fs.mkdirSync(`${dir}/old`)),
      run: andExit((context) => process.on('exit', () => (save(context), context.ack('bye')))),
      verify: (context) => seen.add([...look(context), ...context.acked].join()),
    });
    expect([...seen].toSorted()).toEqual(['old', 'old,saved', 'old,saved,bye']);
  });

  test.each(['verify', 'recover'])('in %s is no pass', async (name) => {
    await expect(judge({ [name]: andExit(look) })).rejects.toMatchObject({
      name: 'InconclusiveError',
      reason: expect.stringContaining('left unjudged'),
    });
  });

  test('has a counterpart: any other code in verify is a violation, under corruption too', async () => {
    const damaged = judge({
      faults: ['corruption'],
      run: ({ dir }) => fs.writeFileSync(`${dir}/f`, 'data'),
      verify: ({ dir }) =>
        look({ dir }).every((name) => fs.readFileSync(`${dir}/${name}`, 'utf8') === 'data') ||
        process.exit(1),
    });
    await expect(damaged).rejects.toMatchObject({ name: 'ViolationError' });
  });

  test('is harmless once verify has answered', async () => {
    const verify = (context) => (setTimeout(() => process.exit(0), 1), look(context));
    await expect(judge({ verify })).resolves.toMatchObject({ exhaustive: true });
  });
});
