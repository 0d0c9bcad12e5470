// Installs powercut outside the checkout, from its tarball and from git, and uses it as a user would.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const checkout = fileURLToPath(new URL('..', import.meta.url));
const { devDependencies } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
const tools = ['vitest', 'typescript', '@types/node'].map(
  (name) => `${name}@${devDependencies[name]}`,
);
const scratch = mkdtempSync(join(tmpdir(), 'powercut-package-'));

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

const testFor = (runner) => `
import assert from 'node:assert';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from '${runner}';
import { crashTest } from 'powercut';

const overwrite = (fault) => crashTest({
  faults: [fault],
  setup: ({ dir }) => writeFileSync(dir + '/f', 'old'),
  run: ({ dir }) => writeFileSync(dir + '/f', 'new'),
  verify: ({ dir }) => assert.match(readFileSync(dir + '/f', 'utf8'), /^(old|new|)$/),
});

test('passes', async () => assert.equal((await overwrite('kill')).crashStates, 3));
test('fails', () => assert.rejects(overwrite('power-loss'), /overwrites in place/));
`;

const TYPED = `
import { checkAdapter, crashTest, defineAdapter, defineModel, fc } from 'powercut';
import 'powercut/register';
import { open } from 'powercut/engine';
import { memoryFileSystem } from 'powercut/fs';

const states: number = (await crashTest({ run: ({ dir, ack }) => ack(dir), verify() {} })).crashStates;
// @ts-expect-error
await crashTest({ run() {}, verify() {}, faults: ['powerloss'] });
// @ts-expect-error
defineAdapter({ open: () => ({ get: () => 'value' }) });
const model = defineModel({
  initial: [],
  open: async ({ dir }) => ({ dir, items: [] as number[] }),
  read: (queue) => queue.items,
  operations: {
    push: {
      input: fc.nat(),
      run: (queue, item) => queue.items.push(item + queue.dir.length),
      apply: (items, item) => [...items, item],
    },
    // @ts-expect-error
    wrongRun: { input: fc.string(), run: (queue, item) => queue.items.push(item) },
    // @ts-expect-error
    wrongApply: { input: fc.string(), run() {}, apply: (items, item) => [...items, item] },
    shift: { run: (queue) => queue.items.shift(), apply: (items) => items.slice(1), returns: (items) => items[0] },
  },
  invariants: { sorted: (items) => items.every((item) => item >= 0) },
});
await checkAdapter(model);
defineModel({
  initial: new Map<string, Date>(),
  open: () => ({ all: new Map<string, Date>(), close() {} }),
  close: (index) => index.close(),
  operations: { set: { input: fc.date(), run: (index, at) => index.all.set('k', at), apply: (all, at) => new Map(all).set('k', at) } },
  // @ts-expect-error
  read: (index) => index.all.size,
});
await checkAdapter({ open: ({ dir }) => ({ get: (key) => dir + key, put() {} }) });
const store = await open({ fs: memoryFileSystem() });
// @ts-expect-error
await store.add({ type: 'note', metadata: { confidence: states } });
`;

function tryOut(name, source) {
  const project = join(scratch, name);
  mkdirSync(project);
  const write = (file, text) => writeFileSync(join(project, file), text);
  write('package.json', '{ "type": "module" }');
  write('first.spec.js', testFor('vitest'));
  write('second.js', testFor('node:test'));
  write('typed.ts', TYPED);
  run(project, 'npm', 'install', '--no-audit', '--no-fund', source, ...tools);

  assert.match(run(project, 'npx', 'powercut', 'run', 'wal', '--runs', '2'), /^HELD/m);
  const queue = 'node_modules/powercut/scenarios/models/queue.js';
  assert.match(run(project, 'npx', 'powercut', 'check', queue, '--runs', '2'), /^HELD/m);
  run(project, 'npx', 'vitest', 'run');
  run(project, 'node', '--test', 'second.js');
  run(
    project,
    'npx',
    'tsc',
    '--strict',
    '--noEmit',
    '--module',
    'nodenext',
    '--types',
    'node',
    'typed.ts',
  );
  console.log(`Installed from ${name}, it works.`);
}

/** With what is not committed yet, and without what git would ignore. */
function repositoryOfCheckout() {
  const repository = join(scratch, 'repository');
  cpSync(checkout, repository, {
    recursive: true,
    filter: (path) => !['node_modules', 'dist', '.git'].includes(basename(path)),
  });
  run(repository, 'git', 'init', '--quiet', '--initial-branch=main');
  run(repository, 'git', 'add', '--all');
  run(
    repository,
    'git',
    '-c',
    'user.name=powercut',
    '-c',
    'user.email=powercut@example.com',
    'commit',
    '--quiet',
    '--message=All',
  );
  return repository;
}

try {
  const tarball = run(checkout, 'npm', 'pack', '--silent', '--pack-destination', scratch);
  tryOut('tarball', join(scratch, tarball.trim().split('\n').at(-1)));
  tryOut('git', `git+${pathToFileURL(repositoryOfCheckout())}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
