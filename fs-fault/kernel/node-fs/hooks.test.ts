/** What the hooks simulate, what they let through to the real filesystem, and what they refuse. */
import fs, { readFileSync as namedImport } from 'node:fs';
import fsp, { writeFile as namedPromiseImport } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { devNull, tmpdir } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, describe, expect, test } from 'vitest';
import { Refusal, simulate } from '../../testing/test-host.js';

const outside = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'powercut-')));
const realFile = join(outside, 'file');
const realNew = join(outside, 'new');
fs.writeFileSync(realFile, 'real');
afterAll(() => fs.rmSync(outside, { recursive: true }));

// As a later Node might add.
Object.assign(fs, { shredSync: () => 'shredded' });
const shred = (file: unknown): unknown => Reflect.get(fs, 'shredSync')(file);

const shape = (): unknown[] =>
  [fs, fsp].flatMap((module) =>
    Object.values(module)
      .filter((value) => typeof value === 'function')
      .map((fn) => [fn.name, fn.length, new Set(Reflect.ownKeys(fn))]),
  );
const shapeBefore = shape();
await simulate(() => {});

describe('installing', () => {
  test('keeps the name, the length and the properties of each function', () => {
    const after = shape() as [string, number, Set<unknown>][];
    for (const [i, [name, length, keys]] of (shapeBefore as typeof after).entries()) {
      expect(after[i]!.slice(0, 2)).toEqual([name, length]);
      expect([...after[i]![2]]).toEqual(expect.arrayContaining([...keys]));
    }
  });

  test('happens once, and reaches every kind of import', async () => {
    const captured = fs.readFileSync;
    const required = createRequire(import.meta.url)('fs') as typeof fs;
    await simulate(async ({ dir }) => {
      await namedPromiseImport(`${dir}/a`, 'one');
      const reads = [captured, namedImport, required.readFileSync];
      expect(reads.map((read) => read(`${dir}/a`, 'utf8'))).toEqual(['one', 'one', 'one']);
    });
    expect(fs.readFileSync).toBe(captured);
    await simulate(({ dir }) => expect(() => captured(`${dir}/a`)).toThrow('ENOENT'));
  });

  test('keeps what promisify relies on', () =>
    simulate(async ({ dir }) => {
      const fd = await promisify(fs.open)(`${dir}/a`, 'w');
      expect(await promisify(fs.write)(fd, 'abc')).toEqual({ bytesWritten: 3, buffer: 'abc' });
      expect(await promisify(fs.exists)(`${dir}/a`)).toBe(true);
      expect(await promisify(fs.realpath.native)(`${dir}/./a`)).toBe(`${dir}/a`);
    }));
});

test.each<[string, (path: string) => fs.PathLike]>([
  ['a Buffer', (path) => Buffer.from(path)],
  ['a URL', (path) => pathToFileURL(path)],
  ['relative', (path) => relative(process.cwd(), path)],
  ['roundabout', (path) => `${dirname(path)}/../${basename(dirname(path))}//./${basename(path)}`],
])('a path may be %s', (_form, disguise) =>
  simulate(async ({ dir }) => {
    await fsp.writeFile(disguise(`${dir}/é 1`), 'found');
    expect(fs.readFileSync(`${dir}/é 1`, 'utf8')).toBe('found');
  }),
);

describe('around the simulated directory', () => {
  test('its ancestors are plain directories', () =>
    simulate(async ({ dir }) => {
      for (const path of [dirname(dir), '/dev', '/']) {
        expect(fs.lstatSync(path).isDirectory()).toBe(true);
        expect(await fsp.realpath(path)).toBe(path);
        expect(fs.realpathSync(path)).toBe(path);
        expect(fs.mkdirSync(path, { recursive: true })).toBeUndefined();
        await expect(fsp.mkdir(path)).rejects.toMatchObject({ code: 'EEXIST', path });
      }
      expect(() => fs.readFileSync(`${dir}/../config`)).toThrow('ENOENT');
    }));

  test('its parent can be synced, to no effect', () =>
    simulate(async ({ dir, trace }) => {
      const parent = await fsp.open(dirname(dir), fs.constants.O_DIRECTORY);
      await parent.sync();
      expect((await parent.stat()).isDirectory()).toBe(true);
      await parent.close();
      expect(trace).toEqual([]);
    }));
});

describe('passes through', () => {
  test.each<[string, () => unknown, unknown]>([
    ['a callback', () => promisify(fs.readFile)(realFile, 'utf8'), 'real'],
    ['a promise', () => fsp.readdir(outside), ['file']],
    ['a failure', () => fsp.stat(realNew).catch((error) => error.code), 'ENOENT'],
    ['a stream', () => text(fs.createReadStream(realFile)), 'real'],
    ['a handle', async () => text((await fsp.open(realFile)).createReadStream()), 'real'],
    ['realpath', () => promisify(fs.realpath)(realFile), realFile],
    ['a write to /dev/null', () => promisify(fs.writeFile)(devNull, 'gone'), undefined],
    ['a needless mkdir', () => fsp.mkdir(outside, { recursive: true }), undefined],
  ])('%s, while the simulation waits', (_what, call, expected) =>
    simulate(async ({ realWork, trace }) => {
      expect(await call()).toEqual(expected);
      expect(realWork.started).toBeGreaterThan(0);
      while (realWork.pending > 0) await new Promise(setImmediate);
      expect(trace).toEqual([]);
    }),
  );

  test('synchronous reads and output', () =>
    simulate(({ realWork }) => {
      expect(String(fs.readFileSync(realFile))).toBe('real');
      expect(fs.readFileSync(devNull)).toHaveLength(0);
      expect(fs.opendirSync(outside).readSync()?.name).toBe('file');
      expect(() => fs.mkdirSync(outside)).toThrow('EEXIST');
      expect([fs.writeSync(1, ''), fs.writeSync(2, '')]).toEqual([0, 0]);
      expect(shred(realFile)).toBe('shredded');
      expect(realWork.started).toBe(0);
    }));

  test('a real source, to be copied in', () =>
    simulate(async ({ dir }) => {
      fs.copyFileSync(realFile, `${dir}/copy`);
      await fsp.cp(outside, `${dir}/tree`, { recursive: true });
      expect(fs.readdirSync(dir, { recursive: true })).toEqual(['copy', 'tree', 'tree/file']);
      expect(fs.readFileSync(`${dir}/tree/file`, 'utf8')).toBe('real');
    }));
});

describe('refuses', async () => {
  const handle = await fsp.open(realFile, 'r+');
  afterAll(() => handle.close());

  test.each<[string, (dir: string) => unknown]>([
    [`fs.open would change ${realNew}`, () => fs.openSync(realNew, 'a')],
    [`fs.open would change ${realFile}`, () => fsp.open(realFile, fs.constants.O_TRUNC)],
    [`fs.readFile would change ${realFile}`, () => fsp.readFile(realFile, { flag: 'w+' })],
    [`fs.writeFile would change ${realFile}`, () => fs.writeFile(realFile, '', () => {})],
    [`fs.mkdir would change ${realNew}`, () => fsp.mkdir(realNew, { recursive: true })],
    [`fs.mkdtemp would change ${realNew}`, () => fs.mkdtempSync(realNew)],
    [`fs.rename would change ${realFile}`, (dir) => fs.renameSync(realFile, `${dir}/b`)],
    [`fs.rename would change ${realNew}`, (dir) => fs.renameSync(`${dir}/a`, realNew)],
    [`fs.link would change ${realFile}`, (dir) => fs.linkSync(realFile, `${dir}/b`)],
    [`fs.copyFile would change ${realNew}`, (dir) => fs.copyFileSync(`${dir}/a`, realNew)],
    [`fs.cp would change ${realNew}`, () => fsp.cp(realFile, realNew)],
    [`fs.unlink would change ${realFile}`, () => fsp.unlink(realFile)],
    [`fs.rm would change ${realFile}`, () => fs.rmSync(realFile)],
    [`fs.chmod would change ${realFile}`, () => fs.chmodSync(realFile, 0o600)],
    ['powercut-00000000.lock, which is outside', (dir) => fs.mkdirSync(`${dir}.lock`)],
    ['fs.write would change the file with descriptor', () => fs.writeSync(handle.fd, 'x')],
    ['fs.ftruncate would change the file with descriptor', () => handle.truncate()],
    ['fs.writeFile would change the file with descriptor', () => fsp.writeFile(handle, 'x')],
    [`a link to ${realFile}`, (dir) => fs.symlinkSync(realFile, `${dir}/b`)],
    ['a link to ../b', (dir) => fsp.symlink('../b', `${dir}/b`)],
    [
      'fs.stat would follow a link',
      (dir) => fsp.symlink(dir, `${dir}/b`).then(() => fsp.stat(`${dir}/b/../a`)),
    ],
    ['not UTF-8', (dir) => fs.mkdirSync(Buffer.from(`${dir}/é`, 'latin1'))],
    ['fs.watch is not supported', (dir) => fs.watch(dir)],
    ['fs.promises.watch is not supported', (dir) => fsp.watch(pathToFileURL(dir))],
    ['fs.watchFile is not supported', (dir) => fs.watchFile(`${dir}/a`, () => {})],
    ['fs.openAsBlob is not supported', (dir) => fs.openAsBlob(`${dir}/a`)],
    ['fs.shredSync is not supported', (dir) => shred(fs.openSync(`${dir}/a`, 'r'))],
  ])('case %#', async (cause, call) => {
    await simulate(async ({ dir, refusals }) => {
      fs.writeFileSync(`${dir}/a`, 'simulated');
      await expect((async () => call(dir))()).rejects.toThrow(Refusal);
      expect(refusals).toEqual([expect.stringContaining(cause)]);
    });
    expect(fs.readdirSync(outside)).toEqual(['file']);
    expect(fs.readFileSync(realFile, 'utf8')).toBe('real');
  });

  test.runIf('globSync' in fs)('a glob', () =>
    simulate(({ dir }) => {
      expect(() => Reflect.get(fs, 'globSync')('*', { cwd: dir })).toThrow(Refusal);
      expect(() => Reflect.get(fs, 'globSync')([`${dir}/*`])).toThrow(Refusal);
    }),
  );
});
