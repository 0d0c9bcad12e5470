/**
 * Random programs must see the same on the simulated disk as on a real Linux directory: results,
 * whole errors and the tree that they leave. Set `DIFFERENTIAL_RUNS` for a longer search.
 */
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Observation, observe } from '../../testing/fs-interpreter.js';
import {
  COPYING_CALLS,
  EVERY_CALL,
  EVERYDAY_CALLS,
  FILES,
  type Instruction,
  OPEN_FILES,
  programs,
  sync,
  type Table,
} from '../../testing/fs-programs.js';
import { simulate } from '../../testing/test-host.js';

const RUNS = Number(process.env.DIFFERENTIAL_RUNS ?? 100);

const FORMS = ['sync', 'callback', 'promise'] as const;

const LINKS: Instruction[] = [
  { name: 'symlink', form: 'sync', args: ['d', { path: 'b' }] },
  { name: 'symlink', form: 'sync', args: [{ path: 'd/e' }, { path: 'c' }] },
  { name: 'symlink', form: 'sync', args: ['../a', { path: 'd/b' }] },
];

const [A, NEW, FILE, BYTES] = [{ path: 'a' }, { path: 'new' }, { slot: 0 }, { bytes: 'four' }];

const BAD_CALLS: [name: string, ...args: unknown[]][] = [
  ['open', A, 'rw'],
  ['open', NEW, 'w', '9'],
  ['open', { path: 'a\0' }, 'r'],
  ['read', FILE, BYTES, 1, 4, 0],
  ['read', FILE, BYTES, -1, 1, 0],
  ['readv', FILE, ['text'], 0],
  ['write', FILE, 12],
  ['write', FILE, BYTES, 5, 0, 0],
  ['write', FILE, BYTES, 0, 5, 0],
  ['write', FILE, 'abc', 0, 'hex'],
  ['writev', FILE, 'text', 0],
  ['ftruncate', FILE, 1.5],
  ['truncate', A, 'all'],
  ['readFile', A, 'utf-9'],
  ['readFile', A, 12],
  ['readFile', A, { signal: 'stop' }],
  ['writeFile', NEW, 12],
  ['writeFile', NEW, { not: 'text' }],
  ['writeFile', NEW, 'text', { flush: 'yes' }],
  ['writeFile', NEW, 'text', { encoding: 'buffer' }],
  ['appendFile', NEW, 'text', { flag: 'append' }],
  ['copyFile', A, NEW, 8],
  ['cp', A, NEW, { recursive: 1 }],
  ['cp', A, NEW, { dereference: true, verbatimSymlinks: true }],
  ['access', A, 'r'],
  ['chmod', A, 'rwx'],
  ['chown', A, -2, 0],
  ['utimes', A, 'now', 0],
  ['rename', A, 12],
  ['symlink', 'a', NEW, 'hard'],
  ['mkdir', NEW, { recursive: 'yes' }],
  ['mkdtemp', NEW, 'utf-9'],
  ['readdir', { path: 'd' }, 'utf-9'],
  ['rm', A, { force: 1 }],
  ['rm', A, { maxRetries: -1 }],
  ['rm', { path: 'd' }],
];

type Reference = (program: readonly Instruction[]) => Promise<Observation>;

async function compare(
  table: Table,
  prelude: readonly Instruction[],
  reference: Reference,
  view = (seen: Observation): unknown => seen,
): Promise<void> {
  const property = fc.asyncProperty(programs(table), async (body) => {
    const whole = [...prelude, ...body];
    const simulated = await simulate(({ dir }) => observe(fs, dir, whole));
    // What the simulator refuses would leave the directory, so it is never tried for real.
    const expected = await reference(whole.slice(0, simulated.outcomes.length));
    expect(view(simulated)).toEqual(view(expected));
  });
  await fc.assert(property, { seed: 1, numRuns: RUNS });
}

/** For references that word their errors in their own way. */
function codesOnly(seen: Observation): unknown {
  return JSON.parse(JSON.stringify(seen, (key, value) => (key === 'error' ? value.code : value)));
}

describe.runIf(process.platform === 'linux')('against a real directory', () => {
  let root: string;
  let umask: number;

  beforeAll(() => {
    root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'powercut-')));
    umask = process.umask(0o022);
  });

  afterAll(() => {
    fs.rmSync(root, { recursive: true });
    process.umask(umask);
  });

  const linux: Reference = async (program) => {
    const dir = join(root, 'disk');
    fs.mkdirSync(dir);
    try {
      return await observe(fs, dir, program);
    } finally {
      fs.rmSync(dir, { recursive: true });
    }
  };

  test('every call, in every form', () => compare(EVERY_CALL, OPEN_FILES, linux));

  test('calls among links', () => compare(EVERY_CALL, [...FILES, ...LINKS], linux));

  test.each(BAD_CALLS)('%s rejects %j, %j, %j', async (name, ...args) => {
    const program = [...OPEN_FILES, ...FORMS.map((form) => ({ name, form, args }))];
    const simulated = await simulate(({ dir }) => observe(fs, dir, program));
    expect(JSON.stringify(simulated.outcomes.at(-1))).toContain('"code":"ERR_');
    expect(simulated).toEqual(await linux(program));
  });

  test.each([
    ['a', 'a', {}],
    ['a', 'd', {}],
    ['d', 'a', { recursive: true }],
    ['d', 'new', {}],
    ['d', 'b/new', { recursive: true }],
    ['a', 'd/a', { force: false, errorOnExist: true }],
    ['d', 'new/tree', { recursive: true, preserveTimestamps: true }],
    ['d', 'new', { recursive: true, verbatimSymlinks: true }],
    ['b', 'new', { recursive: true, dereference: true }],
    ['d/b', 'c', {}],
    ['d/b', 'd/a', {}],
    ['d', 'new', { recursive: true, filter: async (path: string) => !path.endsWith('/a') }],
  ])('cp from %s to %s with %j', async (from, to, options) => {
    const program: Instruction[] = [
      ...FILES,
      ...LINKS,
      { name: 'utimes', form: 'sync', args: [{ path: 'd/a' }, 5, 6] },
      { name: 'cp', form: 'promise', args: [{ path: from }, { path: to }, options] },
    ];
    expect(await simulate(({ dir }) => observe(fs, dir, program))).toEqual(await linux(program));
  });

  test.each([{}, { preserveTimestamps: true }, { dereference: true }, { filter: () => true }])(
    'cpSync over a tree that shares a file with its backup, with %j',
    async (options) => {
      const program: Instruction[] = [
        ...FILES,
        sync('mkdir', { path: 'd/private' }, 0o700),
        sync('symlink', '../a', { path: 'd/link' }),
        sync('mkdir', NEW),
        sync('writeFile', { path: 'new/a' }, 'old'),
        sync('link', { path: 'new/a' }, { path: 'backup' }),
        sync('cp', { path: 'd' }, NEW, { recursive: true, ...options }),
      ];
      expect(await simulate(({ dir }) => observe(fs, dir, program))).toEqual(await linux(program));
    },
  );

  test.each(['read', 'write'])('%s at every odd position, in every form', async (name) => {
    const calls = [3n, -1n, -2, 1.5, '3', NaN, 3].flatMap((position) =>
      [0, null].flatMap((offset) =>
        FORMS.map((form) => ({ name, form, args: [FILE, BYTES, offset, 2, position] })),
      ),
    );
    const program: Instruction[] = [
      sync('writeFile', A, Array.from({ length: 100 }, (_, n) => n).join()),
      { name: 'open', form: 'promise', args: [A, 'r+'] },
      ...calls,
    ];
    expect(await simulate(({ dir }) => observe(fs, dir, program))).toEqual(await linux(program));
  });

  test('readv fills no more buffers than one system call takes', async () => {
    const parts = Array(1100).fill('.');
    const program = [
      sync('writeFile', A, 'x'.repeat(2000)),
      sync('open', A),
      sync('readv', FILE, { parts }),
    ];
    expect(await simulate(({ dir }) => observe(fs, dir, program))).toEqual(await linux(program));
  });

  test('a write reads its buffer when it runs, not when it is made', async () => {
    async function refill(dir: string, occupyPool = () => {}): Promise<string[]> {
      const names = ['write', 'writev', 'writeFile', 'stream'];
      const files = await Promise.all(names.map((name) => fs.promises.open(`${dir}/${name}`, 'w')));
      const buffer = Buffer.from('old');
      occupyPool();
      const writes = [
        files[0].write(buffer),
        files[1].writev([buffer, buffer]),
        files[2].writeFile(buffer),
        finished(files[3].createWriteStream().end(buffer)),
      ];
      buffer.write('new');
      await Promise.all(writes);
      await Promise.all(files.map((file) => file.close()));
      return names.map((name) => fs.readFileSync(`${dir}/${name}`, 'utf8'));
    }
    // Each thread of the pool waits to open a FIFO, until the buffer has been refilled.
    function occupyPool(): void {
      const fifo = join(root, 'fifo');
      execFileSync('mkfifo', [fifo]);
      const threads = Number(process.env.UV_THREADPOOL_SIZE ?? 4);
      const readers = Array.from({ length: threads }, () => fs.promises.open(fifo));
      queueMicrotask(async () => {
        const writer = fs.openSync(fifo, 'w');
        for (const reader of readers) await (await reader).close();
        fs.closeSync(writer);
      });
    }
    const onLinux = await refill(root, occupyPool);
    expect(onLinux).toEqual(['new', 'newnew', 'new', 'new']);
    expect(await simulate(({ dir }) => refill(dir))).toEqual(onLinux);
  });

  test('copying trees', () => compare(COPYING_CALLS, FILES, linux, codesOnly));
});

test('memfs agrees on the everyday calls', async () => {
  const { memfs } = await import('memfs');
  const reference: Reference = (program) =>
    observe(memfs({ '/disk': null }).fs as unknown as typeof fs, '/disk', program);
  // It has no umask, so the modes in its tree differ.
  await compare(EVERYDAY_CALLS, FILES, reference, (seen) => codesOnly({ ...seen, tree: null }));
});
