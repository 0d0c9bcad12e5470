/** Work that leaves a simulated process is waited for or refused. It is never passed unseen. */
import assert from 'node:assert';
import { spawnSync } from 'node:child_process';
import crypto from 'node:crypto';
import dgram from 'node:dgram';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { createRequire } from 'node:module';
import net from 'node:net';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scratchDir } from '../../cli/testing/powercut.js';
import { crashTest } from '../campaign/crash-test.js';

const require = createRequire(import.meta.url);
// As a library takes them when it loads, which is before any simulation.
const early = { setTimeout, setImmediate, pbkdf2: promisify(crypto.pbkdf2) };

const overwrite = (dir) => fs.writeFileSync(`${dir}/f`, 'new');
const quietly = (action) =>
  Promise.resolve()
    .then(action)
    .catch(() => {});

/** Holds, unless `run` is seen to overwrite `f` in place. */
const judge = (run) =>
  crashTest({
    faults: ['kill'],
    setup: ({ dir }) => fs.writeFileSync(`${dir}/f`, 'old'),
    run: ({ dir }) => (fs.mkdirSync(`${dir}/cache`), run(dir)),
    verify: ({ dir }) => assert.match(fs.readFileSync(`${dir}/f`, 'utf8'), /^(old|new)$/),
  }).then(
    () => 'held',
    ({ name, message }) => `${name}: ${message}`,
  );

/** Does jobs in the async context in which it was made, and swallows their errors. */
function queue() {
  const jobs = [];
  let wake;
  void (async () => {
    for (;;) {
      await new Promise((resolve) => (wake = resolve));
      while (jobs.length > 0) await jobs.shift()();
    }
  })();
  return (job) => new Promise((done) => wake(jobs.push(() => quietly(job).then(done))));
}

function viaPort() {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(0);
  return once(port1, 'message');
}

describe('a write that nobody awaits is seen behind', () => {
  test.each(
    Object.entries({
      'messages on ports': () => viaPort().then(viaPort).then(viaPort),
      'a captured setImmediate': () => new Promise(early.setImmediate),
      'a short captured timer': () => new Promise((resolve) => early.setTimeout(resolve, 2)),
      'a captured crypto job': () => early.pbkdf2('a', 'b', 2000, 8, 'sha256'),
      'the stream of a Blob': () => new Blob(['a']).stream().getReader().read(),
    }),
  )('%s', async (_, wait) => {
    expect(await judge((dir) => void wait().then(() => overwrite(dir)))).toMatch(/^ViolationError/);
  });
});

test('messages come ahead of a simulated timeout, and polling with them starves nothing', async () => {
  const verdict = await judge(async (dir) => {
    const timeout = setTimeout(assert.fail, 1000, 'timed out');
    await viaPort().then(viaPort);
    clearTimeout(timeout);
    let isDone = false;
    fs.stat(dir, () => (isDone = true));
    while (!isDone) await new Promise(early.setImmediate);
  });
  expect(verdict).toBe('held');
});

test('a channel or a server that carries nothing is no reason to refuse', async () => {
  const verdict = await judge(() => {
    new MessageChannel().port1.on('message', assert.fail);
    new BroadcastChannel('unused').onmessage = assert.fail;
    http.createServer();
  });
  expect(verdict).toBe('held');
});

describe('a call from a queue that', () => {
  test.each(
    Object.entries({
      'began outside': [
        (dir) => () => overwrite(dir),
        /writeFileSync was called on f from outside/,
      ],
      'is given a descriptor': [
        (dir) => fs.writeSync.bind(null, fs.openSync(`${dir}/f`, 'r+'), 'x'),
        /writeSync was called on a simulated descriptor from outside/,
      ],
      'uses promises': [(dir) => () => fs.promises.rm(`${dir}/f`), /fs.rm was called on f/],
    }),
  )('%s is refused, and no other simulation with it', async (_, [job, reason]) => {
    const push = queue();
    const innocent = (dir) => fs.promises.open(`${dir}/f`).then((file) => file.stat());
    const verdicts = await Promise.all(
      [innocent, (dir) => void push(job(dir)), innocent].map(judge),
    );
    expect(verdicts).toEqual(['held', expect.stringMatching(reason), 'held']);
    expect(verdicts[1]).toMatch(/^InconclusiveError/);
  });

  test('an earlier process began is refused', async () => {
    let push;
    const verdict = await judge((dir) => void (push ??= queue())(() => fs.statSync(dir)));
    expect(verdict).toMatch(/^InconclusiveError.*from a simulated process that had ended/);
  });

  test('is given a FileHandle is adopted by the process that opened it', async () => {
    const push = queue();
    const truncate = (dir) =>
      fs.promises
        .open(`${dir}/f`, 'r+')
        .then((file) => push(() => file.truncate().then(() => file.write('new'))));
    expect(await judge(truncate)).toMatch(/^ViolationError/);
  });

  test('another simulation began is refused in both', async () => {
    let push;
    const shared = (dir) =>
      (push ??= queue())(() => fs.statSync(dir)).then(() => fs.promises.readFile(`${dir}/f`));
    const verdicts = await Promise.all([shared, shared].map(judge));
    expect(verdicts).toEqual(Array(2).fill(expect.stringMatching(/^InconclusiveError/)));
    expect(verdicts[1]).toMatch(/directory of another/);
  });
});

describe('even if its error is swallowed, it cannot judge', () => {
  async function localServer() {
    const server = net.createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
    onTestFinished(() => server.close());
    await once(server, 'listening');
    return server.address().port;
  }

  test.each(
    Object.entries({
      'connects a socket': (_, port) => http.get({ host: '127.0.0.1', port }),
      'calls fetch': (_, port) => fetch(`http://127.0.0.1:${port}`),
      'listens on a socket': () => net.createServer().listen(0, '127.0.0.1'),
      'uses a UDP socket': () => dgram.createSocket('udp4').bind(0, '127.0.0.1'),
      'on a BroadcastChannel': () => new BroadcastChannel('news').postMessage(1),
      'Atomics.waitAsync': () =>
        Atomics.waitAsync(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5),
      'leaves a real timer behind': (dir) => void early.setTimeout(overwrite, 60_000, dir),
      'loads f from the simulated directory': (dir) => require(`${dir}/f`),
      'gets round the simulator': (dir) => process.binding('fs').unlink(`${dir}/f`),
    }),
  )('%s', async (reason, escape) => {
    const port = await localServer();
    const verdict = await judge((dir) => quietly(() => escape(dir, port)));
    expect(verdict).toMatch(new RegExp(`^InconclusiveError.*${reason}`));
  });

  test('work for a socket, a worker or a port that was there before', async () => {
    const socket = net.connect(await localServer(), '127.0.0.1');
    const worker = new Worker('', { eval: true });
    const { port1 } = new MessageChannel();
    await once(socket, 'connect');
    onTestFinished(() => (socket.destroy(), port1.close()));
    for (const [send, reason] of [
      [(dir) => socket.write(dir), /writes to a socket/],
      [(dir) => worker.postMessage(dir), /sends work to a worker thread/],
      [(dir) => port1.postMessage({ dir }), /sends a simulated path through a message port/],
    ]) {
      expect(await judge((dir) => quietly(() => send(dir)))).toMatch(reason);
    }
  });
});

/** These need Node's own module loader, or a host process with no test runner to catch its errors. */
describe('in a plain Node process', () => {
  function runScript(body, files = {}) {
    const script = `import fs from 'node:fs'; import { crashTest } from 'powercut';
      const judge = (run) => crashTest({
        faults: ['kill'],
        run: ({ dir }) => (fs.mkdirSync(dir + '/cache'), run(dir)),
        verify: ({ dir }) => !fs.existsSync(dir + '/bad'),
      }).then(() => console.log('held'), (error) => console.log(error.name, error.message.split('\\n').join(' ')));
      ${body}`;
    const cwd = scratchDir({ 'main.mjs': script, ...files });
    const before = fs.readdirSync(cwd);
    const { status, stdout, stderr } = spawnSync(process.execPath, ['main.mjs'], {
      cwd,
      encoding: 'utf8',
    });
    expect([status, fs.readdirSync(cwd)], stderr).toEqual([0, before]);
    return { lines: stdout.trim().split('\n'), stderr };
  }

  test('an import is waited for, and one of a simulated file is refused', () => {
    const { lines } = runScript(
      `await judge((dir) => void import('./lazy.mjs').then(() => { fs.mkdirSync(dir + '/bad'); fs.rmdirSync(dir + '/bad'); }));
      await judge((dir) => import(dir + '/config.mjs').catch(() => {}));`,
      { 'lazy.mjs': '' },
    );
    expect(lines[0]).toMatch(/^ViolationError/);
    expect(lines[1]).toMatch(/^InconclusiveError The subject loads config.mjs/);
  });

  test('a stray or late call ends neither the host nor the next test, and touches no real file', () => {
    const { lines, stderr } = runScript(`
      let wake, open;
      new Promise((resolve) => (wake = resolve)).then((dir) => fs.promises.writeFile(dir + '/f', ''));
      await judge((dir) => wake(dir));
      const gate = new Promise((resolve) => (open = resolve));
      await judge((dir) => {
        process.chdir(dir);
        gate.then(() => fs.writeFileSync('relative', ''));
        gate.then(() => fs.writeFileSync(dir + '/f', '')).catch(() => process.exit(9));
      });
      open();
      await judge(() => {});`);
    expect(lines).toEqual([
      expect.stringMatching(/^InconclusiveError.*from outside/),
      'held',
      'held',
    ]);
    expect(stderr).toMatch(/PowercutWarning.*after powercut's verdict/);
  });

  test('native code creates no real file after process.chdir', () => {
    const { lines } = runScript(`const home = process.cwd();
      await judge(async (dir) => {
        process.chdir(dir);
        await fs.promises.stat('.');
        process.report.writeReport('report.json');
      });
      console.log(process.cwd() === home);`);
    expect(lines).toEqual(['held', 'true']);
  });

  test.runIf(process.getBuiltinModule?.('node:sqlite'))(
    'node:sqlite may only work in memory',
    () => {
      const { lines } = runScript(`import { DatabaseSync } from 'node:sqlite';
      await judge(() => new DatabaseSync(':memory:').exec('create table t (a)'));
      await judge((dir) => (process.chdir(dir), new DatabaseSync('a.db')));
      await judge((dir) => { try { new DatabaseSync(dir + '/a.db'); } catch {} });
      await judge(() => new DatabaseSync(':memory:').exec("vacuum into 'b.db'"));`);
      const refusal = expect.stringMatching(/^InconclusiveError.*node:sqlite.*native: true/);
      expect(lines).toEqual(['held', refusal, refusal, refusal]);
    },
  );
});
