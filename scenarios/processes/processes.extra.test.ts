import { fork } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { inRoot, powercut, scratchDir } from '../../cli/testing/powercut.js';

describe('two contenders both take over the proper-lockfile lock of a killed process', () => {
  test('in the simulator', async () => {
    const store = inRoot('scenarios/processes/proper-lockfile.js');
    const flags = '--faults kill,overlap --runs 1 --seed 1 --shrink 2s'.split(' ');
    const { stdout } = await powercut(['check', store, ...flags]);
    expect(stdout).toMatch(/under kill \+ overlap[^]*rmdir db.json.lock.*← the lock of process/);
  });

  test('in real processes', async () => {
    // With `slow`, a process waits for a message before it removes the lock that it found stale.
    const dir = scratchDir({
      'lock.cjs': `const fs = require('node:fs');
        const rmdir = (path, done) => (process.send('removing'), process.once('message', () => fs.rmdir(path, done)));
        const options = { realpath: false, ...(process.argv[2] === 'slow' && { fs: { ...fs, rmdir } }) };
        process.on('message', () => {});
        require(${JSON.stringify(inRoot('node_modules/proper-lockfile'))})
          .lock('db', options).then(() => process.send('holding'), ({ code }) => process.send(code));`,
    });
    const start = (...args) => {
      const child = fork('lock.cjs', args, { cwd: dir });
      onTestFinished(() => void child.kill('SIGKILL'));
      return child;
    };
    const heard = async (child) => (await once(child, 'message'))[0];

    const holder = start();
    expect(await heard(holder)).toBe('holding');
    expect(await heard(start())).toBe('ELOCKED');
    holder.kill('SIGKILL');
    await once(holder, 'exit');
    // This stands for the ten seconds after which the lock is stale.
    fs.utimesSync(`${dir}/db.lock`, 0, 0);

    const slow = start('slow');
    expect(await heard(slow)).toBe('removing');
    expect(await heard(start())).toBe('holding');
    slow.send('go on');
    expect(await heard(slow)).toBe('holding');
  });
});

function checkEngine(protocol, flags) {
  const dir = scratchDir({
    'engine.mjs': `import { engineIn } from ${JSON.stringify(inRoot('scenarios/processes/engine.js'))};
      export default engineIn(2, '${protocol}');`,
  });
  return powercut(`check engine.mjs --runs 1 --seed 1 --json ${flags}`, dir);
}

test.each(['wal', 'cas'])('the engine on %s holds in two processes', async (protocol) => {
  const { code, json } = await checkEngine(protocol, '--faults kill,overlap');
  const reached = json.probes.filter((probe) => probe.reached > 0).map(({ id }) => id);
  expect(code).toBe(0);
  expect(reached).toContain(protocol === 'cas' ? 'open-in-several' : 'second-process-refused');
});

test('the only writer may stop for good when an error strikes the write that is to show recovery', async () => {
  expect((await checkEngine('wal', '--faults io-error,overlap')).code).toBe(0);
});
