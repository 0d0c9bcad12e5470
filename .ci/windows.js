// Installs the packed powercut for Windows, and uses it under Wine: the README's examples, `run wal` and the engine.
// Usage: npm run test:windows -- path/to/node.exe
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

const [nodeExe] = process.argv.slice(2);
assert(nodeExe, 'Give the path of a node.exe for Windows.');
const scratch = fs.mkdtempSync(join(tmpdir(), 'powercut-windows-'));
const env = { WINEPREFIX: join(scratch, 'wine'), WINEDEBUG: '-all', ...process.env };
const project = join(scratch, 'a project');

const readme = fs.readFileSync('README.md', 'utf8');
const example = (words) =>
  [...readme.matchAll(/```js\n([^]*?)```/g)].find(([, code]) => code.includes(words))[1];

const ENGINE = `
import assert from 'node:assert';
import { open } from 'powercut/engine';
for (const protocol of ['wal', 'manifest', 'cas']) {
  const options = { dir: 'store-' + protocol, protocol };
  const store = await open(options);
  await store.add({ id: 'a', type: 'note', data: protocol });
  await store.checkpoint();
  await store.compactHistory();
  await store.now().persist('snapshot-' + protocol);
  await store.add({ id: 'b', type: 'note', data: 2 });
  if (protocol !== 'cas') await assert.rejects(open(options), { name: 'StoreLockedError' });
  await store.close();
  const again = await open(options);
  assert.deepEqual([(await again.get('a')).data, (await again.get('b')).data], [protocol, 2]);
  await again.close();
}`;

const PATHS = `
import assert from 'node:assert';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { crashTest } from 'powercut';
assert.equal(process.platform, 'win32');
const { crashStates } = await crashTest({
  processes: 2,
  faults: ['kill'],
  run({ dir, index }) {
    const own = path.join(dir, 'a', String(index));
    fs.mkdirSync(own, { recursive: true });
    fs.writeFileSync(path.toNamespacedPath(path.resolve(own, 'tmp')), 'new');
    fs.renameSync(own + '/tmp', pathToFileURL(path.join(own, 'f')));
    assert.equal(fs.realpathSync(own + '/f'), path.join(own, 'f'));
    assert.throws(() => process.kill(77, 0), { code: 'ESRCH' });
  },
  verify({ dir }) {
    for (const name of fs.readdirSync(dir, { recursive: true }))
      if (path.basename(name) === 'f') assert.equal(fs.readFileSync(path.join(dir, name), 'utf8'), 'new');
  },
});
assert(crashStates > 4);`;

const FILES = {
  'package.json': '{ "type": "module" }',
  'save.js': example('crashTest('),
  'adapter.mjs': example('openMyStore'),
  'model.mjs': example('defineModel'),
  'my-store.js': `import example from './node_modules/powercut/scenarios/example-store.js';
    export const openMyStore = async (dir) => { const store = await example.open({ dir }); return { ...store, set: store.put }; };`,
  'my-queue.js': "export { openQueue } from './node_modules/powercut/scenarios/models/queue.js';",
  'engine.js': ENGINE,
  'paths.js': PATHS,
};

/** Node under Wine cannot use a pipe for its input or output, so those are files. */
function expectOf(args, code, words = /^/) {
  const output = join(scratch, 'output');
  const [input, fd] = [fs.openSync(join(project, 'package.json')), fs.openSync(output, 'w')];
  const options = { cwd: project, env, stdio: [input, fd, fd], timeout: 300_000 };
  const { status } = spawnSync('wine', [resolve(nodeExe), ...args.split(' ')], options);
  for (const one of [input, fd]) fs.closeSync(one);
  const text = fs.readFileSync(output, 'utf8');
  assert(status === code && words.test(text), `node ${args} ended with ${status}:\n${text}`);
  console.log(`node ${args}: as expected`);
}

try {
  fs.mkdirSync(project);
  for (const [name, text] of Object.entries(FILES)) fs.writeFileSync(join(project, name), text);
  const packed = execFileSync('npm', ['pack', '--silent', '--pack-destination', scratch]);
  const tarball = join(scratch, String(packed).trim().split('\n').at(-1));
  const forWindows = ['--os=win32', '--cpu=x64', '--ignore-scripts', '--no-audit', '--no-fund'];
  execFileSync('npm', ['install', ...forWindows, tarball], { cwd: project });
  execFileSync('wine', ['winecfg', '-v', 'win10'], { env, stdio: 'ignore' });

  const powercut = 'node_modules/powercut/dist/cli/main.js';
  expectOf('save.js', 1, / save\.js:8 +← overwrites in place/);
  expectOf('paths.js', 0);
  expectOf('engine.js', 0);
  expectOf(`${powercut} check adapter.mjs --runs 1 --seed 1`, 0, /^HELD/m);
  expectOf(`${powercut} check model.mjs --runs 1 --seed 1`, 0, /^HELD/m);
  expectOf(`${powercut} run wal --runs 2 --seed 1`, 0, /^HELD/m);
} finally {
  spawnSync('wineserver', ['--wait'], { env });
  fs.rmSync(scratch, { recursive: true, force: true });
}
