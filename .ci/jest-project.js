// The files of a project that tests with Jest: the same tests as CommonJS and as an ES module.
const IMPORTS = [
  ['assert', 'node:assert'],
  ['{ randomUUID }', 'node:crypto'],
  ['{ readFileSync, writeFileSync }', 'fs'],
  ['{ open, rename, writeFile }', 'node:fs/promises'],
  ['{ setTimeout: sleep }', 'timers/promises'],
  ['{ checkAdapter, crashTest, fc, ViolationError }', 'powercut'],
  ['{ open: openStore }', 'powercut/engine'],
  ['{ memoryFileSystem }', 'powercut/fs'],
];

const TESTS = `
const replacing = (run, faults = ['power-loss']) => crashTest({
  faults,
  setup: ({ dir }) => writeFileSync(dir + '/f', 'old'),
  run,
  verify: ({ dir }) => assert.match(readFileSync(dir + '/f', 'utf8'), /^(old|new)$/),
});
async function replace(dir) {
  const file = await open(dir + '/tmp', 'w');
  await file.writeFile('new');
  await file.sync();
  await file.close();
  await rename(dir + '/tmp', dir + '/f');
}

test('a safe save holds', async () => {
  expect((await replacing(({ dir }) => replace(dir))).crashStates).toBeGreaterThan(2);
});

test('a save through fs/promises is not safe, though it swallows errors', async () => {
  const error = await replacing(({ dir }) => writeFile(dir + '/f', 'new').catch(() => {})).catch((e) => e);
  expect(error).toBeInstanceOf(ViolationError);
  const [, file, line] = /(\\S+\\.test\\.\\w+):(\\d+) +← overwrites in place/.exec(error.message);
  expect(readFileSync(file, 'utf8').split('\\n')[line - 1]).toContain('.catch(() => {})');
});

test('time, randomness and the pid are simulated', async () => {
  const seen = new Set();
  const look = async ({ dir }) => {
    await sleep(60_000);
    await new Promise((resolve) => setTimeout(resolve, 60_000));
    seen.add([Date.now(), new Date().getFullYear(), Math.random(), randomUUID(), process.pid, process.hrtime()].join());
    await replace(dir);
  };
  await replacing(look, ['kill']);
  await replacing(look, ['kill']);
  expect([...seen]).toEqual([expect.not.stringContaining(',' + process.pid + ',')]);
  expect([...seen][0]).toContain(',2030,');
});

test.each([
  ['an uncaught error', () => void setTimeout(() => { throw new Error('late'); }, 5), /uncaught Error: late/],
  ['an unhandled rejection', () => void Promise.reject(new Error('lost')), /uncaught Error: lost/],
  ['process.exit', () => process.exit(3), /process.exit\\(3\\)/],
  ['an exit code', () => void (process.exitCode = 4), /exitCode = 4/],
])('%s ends the simulated process alone', async (_, fail, words) => {
  await expect(replacing(async ({ dir }) => (await replace(dir), fail()))).rejects.toThrow(words);
});

test('an adapter file is checked', async () => {
  const store = 'node_modules/powercut/scenarios/example-store.js';
  expect((await checkAdapter(store, { runs: 1, faults: ['kill'] })).verdict).toBe('held');
  await expect(checkAdapter('unsafe.cjs', { runs: 1, faults: ['kill'] })).rejects.toThrow(/unsafe.cjs:/);
});

test('a model may hold a Map and a Date', async () => {
  const load = (dir) => {
    try {
      return new Map(JSON.parse(readFileSync(dir + '/f', 'utf8')).map(([key, ms]) => [key, new Date(ms)]));
    } catch {
      return new Map();
    }
  };
  const set = {
    input: fc.nat(9),
    async run(dir, n) {
      await writeFile(dir + '/tmp', JSON.stringify([...load(dir).set(n, new Date(n))]));
      await rename(dir + '/tmp', dir + '/f');
    },
    apply: (dates, n) => new Map(dates).set(n, new Date(n)),
  };
  const model = { initial: new Map(), open: ({ dir }) => dir, read: load, operations: { set } };
  expect((await checkAdapter(model, { runs: 1, faults: ['kill'] })).verdict).toBe('held');
});

test('the engine opens', async () => {
  const store = await openStore({ fs: memoryFileSystem() });
  await store.add({ id: 'a', type: 'note', data: { tags: ['x'] } });
  expect((await store.get('a')).data).toEqual({ tags: ['x'] });
  await store.close();
});
`;

// CommonJS gets a function as it is at that moment, so powercut comes first. `import` may have it last.
const required = IMPORTS.toReversed().map(
  ([names, from]) => `const ${names} = require('${from}');`,
);
const imported = IMPORTS.map(
  ([names, from]) => `import ${names.replace(':', ' as')} from '${from}';`,
);

export const JEST_FILES = {
  'commonjs.test.cjs': required.join('\n') + TESTS,
  'module.test.mjs': imported.join('\n') + TESTS,
  'captured.test.cjs': `const { writeFileSync } = require('fs');
const { crashTest } = require('powercut');
test('a function that was taken before powercut was loaded gives no green', async () => {
  const run = ({ dir }) => { try { writeFileSync(dir + '/f', 'x'); } catch {} };
  const verify = ({ dir }) => void require('fs').readdirSync(dir);
  const outcome = await crashTest({ run, verify }).catch((error) => error.cure);
  // In a worker that has loaded powercut before, the function is hooked already.
  if (typeof outcome === 'string') expect(outcome).toContain("setupFiles: ['powercut/register']");
  else expect(outcome.crashStates).toBeGreaterThan(1);
});`,
  'lazy.test.cjs': `const { crashTest } = require('powercut');
test('a module that Jest has yet to compile is refused with the cure', async () => {
  require('fs').writeFileSync('late.js', '// ' + process.hrtime.bigint());
  const outcome = await crashTest({ run: () => require('./late.js'), verify() {} }).catch((error) => error.cure);
  expect(outcome).toContain('load it at the top of the test file');
});`,
  'unsafe.cjs': `const fs = require('fs');
const load = (dir) => (fs.existsSync(dir + '/db') ? JSON.parse(fs.readFileSync(dir + '/db')) : {});
module.exports = require('powercut').defineAdapter({ open: ({ dir }) => ({
  get: (key) => load(dir)[key],
  put: (key, value) => fs.writeFileSync(dir + '/db', JSON.stringify({ ...load(dir), [key]: value })),
}) });`,
};
