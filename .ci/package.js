// Installs powercut outside the checkout, from its tarball and from git, and uses it as a user would.
// Usage: npm run test:package -- [further node programs to run Jest with]
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { JEST_FILES } from './jest-project.js';

const checkout = fileURLToPath(new URL('..', import.meta.url));
const { devDependencies } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
const tools = [
  ...['vitest', 'typescript', '@types/node'].map((name) => `${name}@${devDependencies[name]}`),
  'jest@30',
  'publint@0.3',
  '@arethetypeswrong/cli@0.18',
];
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

/** The same program in a project of CommonJS, where `await` needs a function around it. */
const TYPED_COMMONJS = TYPED.replace('\n\n', '\nexport async function main() {\n') + '}';

function install(name, files, ...packages) {
  const project = join(scratch, name);
  mkdirSync(project);
  for (const [file, text] of Object.entries({ 'package.json': '{ "type": "module" }', ...files }))
    writeFileSync(join(project, file), text);
  run(project, 'npm', 'install', '--no-audit', '--no-fund', ...packages);
  const npx = (words) => run(project, 'npx', ...words.split(' '));
  assert.match(npx('powercut run wal --runs 1'), /^HELD/);
  npx('powercut init model');
  assert.match(npx('powercut check powercut.model.mjs --runs 1'), /^HELD/);
  console.log(`Installed from ${name}, the command line works.`);
  return { project, npx };
}

function tryOut(tarball) {
  const files = {
    'first.spec.js': testFor('vitest'),
    'second.js': testFor('node:test'),
    'typed.ts': TYPED,
    'typed.cts': TYPED_COMMONJS,
    ...JEST_FILES,
  };
  const { project, npx } = install('tarball', files, tarball, ...tools);
  npx('vitest run first.spec.js');
  run(project, 'node', '--test', 'second.js');
  npx('tsc --strict --noEmit --module nodenext --types node typed.ts');
  npx('tsc --strict --noEmit --module node16 --target es2022 --types node typed.cts');
  npx('publint --strict node_modules/powercut --pack false');
  run(project, 'npx', 'attw', '--profile', 'node16', tarball);

  const jest = 'node_modules/jest/bin/jest.js --runInBand --testTimeout=120000'.split(' ');
  for (const node of [process.execPath, ...process.argv.slice(2)]) {
    for (const file of ['captured.test', 'lazy.test', 'commonjs.test'])
      run(project, node, ...jest, file);
    run(project, node, '--experimental-vm-modules', ...jest, 'module.test');
  }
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
  tryOut(join(scratch, tarball.trim().split('\n').at(-1)));
  install('git', {}, `git+${pathToFileURL(repositoryOfCheckout())}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
