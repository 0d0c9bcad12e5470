import assert from 'node:assert/strict';
import type { FileSystem } from '../file-system.js';
import { bytes, runSuite, text } from './suite.js';

type Check = (fs: FileSystem, dir: string) => Promise<void>;

/**
 * Rejects, naming each promise of `FileSystem` that a backend breaks. It works in a directory of its
 * own within `dir`, and removes that. What survives a crash is beyond it.
 */
export async function checkFileSystem(fs: FileSystem, dir: string): Promise<void> {
  const root = `${dir}/powercut-conformance`;
  await fs.mkdir(root);
  await runSuite(
    'The file system',
    CHECKS,
    async (check, number) => {
      const own = `${root}/${number}`;
      await fs.mkdir(own);
      await put(fs, `${own}/a`, 'alpha');
      await fs.mkdir(`${own}/d`);
      await put(fs, `${own}/d/b`, 'beta');
      await check(fs, own);
    },
    () => remove(fs, root),
  );
}

/** Each starts with the file `a`, and the directory `d` with the file `b` in it. */
const CHECKS: Record<string, Check> = {
  async 'writes in place, and fills a gap with zeros'(fs, dir) {
    const file = await fs.open(`${dir}/a`, 'update');
    assert.equal(await file.write(bytes('LP'), 1), 2);
    assert.equal(await file.write(bytes('..!').subarray(2), 7), 1);
    await file.sync();
    await file.close();
    assert.equal(await text(fs.readFile(`${dir}/a`)), 'aLPha\0\0!');
  },

  async 'reads short only at the end'(fs, dir) {
    const file = await fs.open(`${dir}/a`, 'read');
    const reads = [file.read(1, 2), file.read(3, 10), file.read(9, 1), file.read(0, 0)];
    assert.deepEqual(await Promise.all(reads.map(text)), ['lp', 'ha', '', '']);
    await file.close();
  },

  async 'truncates both ways, and what was cut does not come back'(fs, dir) {
    const file = await fs.open(`${dir}/a`, 'update');
    await file.truncate(2);
    await file.truncate(4);
    assert.equal(await text(file.read(0, 10)), 'al\0\0');
    await file.close();
  },

  async 'creates and overwrites, for reading too'(fs, dir) {
    for (const file of [
      await fs.open(`${dir}/c`, 'create'),
      await fs.open(`${dir}/a`, 'overwrite'),
    ]) {
      await file.write(bytes('x'), 0);
      assert.equal(await text(file.read(0, 10)), 'x');
      await file.close();
    }
  },

  async 'shares no memory with its caller'(fs, dir) {
    const file = await fs.open(`${dir}/c`, 'create');
    const written = bytes('kept');
    await file.write(written, 0);
    for (const ours of [written, await file.read(0, 4), await fs.readFile(`${dir}/c`)])
      ours.fill(0);
    await file.close();
    assert.equal(await text(fs.readFile(`${dir}/c`)), 'kept');
  },

  async 'describes and lists entries'(fs, dir) {
    await put(fs, `${dir}/B`, '');
    await fs.syncDirectory(dir);
    assert.deepEqual(await fs.list(dir), ['B', 'a', 'd']);
    assert.deepEqual({ ...(await fs.stat(`${dir}/a`)) }, { kind: 'file', size: 5 });
    assert.deepEqual({ ...(await fs.stat(`${dir}/d`)) }, { kind: 'directory', size: 0 });
    assert.equal(await fs.stat(`${dir}/x/y`), undefined);
  },

  async 'renames over a file, which stays readable while it is open'(fs, dir) {
    const replaced = await fs.open(`${dir}/d/b`, 'read');
    await fs.rename(`${dir}/a`, `${dir}/d/b`);
    assert.deepEqual(await fs.list(dir), ['d']);
    assert.equal(await text(fs.readFile(`${dir}/d/b`)), 'alpha');
    assert.equal(await text(replaced.read(0, 10)), 'beta');
    await replaced.close();
  },

  async 'links a file, which outlives its first name'(fs, dir) {
    await fs.link(`${dir}/d/b`, `${dir}/c`);
    await put(fs, `${dir}/d/b`, 'shared');
    await fs.unlink(`${dir}/d/b`);
    await fs.rmdir(`${dir}/d`);
    assert.deepEqual(await fs.list(dir), ['a', 'c']);
    assert.equal(await text(fs.readFile(`${dir}/c`)), 'shared');
  },

  async 'locks one directory at a time, until the holder releases it'(fs, dir) {
    const first = await fs.lock(dir);
    await (await fs.lock(`${dir}/d`)).release();
    assert.deepEqual(await fs.list(dir), ['a', 'd']);
    await assert.rejects(fs.lock(`${dir}/`), { code: 'EBUSY' });
    await first.release();
    const second = await fs.lock(dir);
    await first.release();
    await assert.rejects(fs.lock(dir), { code: 'EBUSY' });
    await second.release();
  },

  async 'rejects a write to a file that is open for reading, or closed'(fs, dir) {
    const reader = await fs.open(`${dir}/a`, 'read');
    await assert.rejects(reader.write(bytes('x'), 0), { code: 'EBADF' });
    await reader.close();
    const other = await fs.open(`${dir}/a`, 'update');
    await assert.rejects(reader.write(bytes('x'), 0), { code: 'EBADF' });
    await other.close();
  },

  async 'reads the start of a file, or all of it'(fs, dir) {
    assert.match(await text(fs.readFile(`${dir}/a`, 2)), /^(al|alpha)$/);
    assert.equal(await text(fs.readFile(`${dir}/a`, 9)), 'alpha');
  },
};

const FAILURES: [code: string, method: keyof FileSystem, ...args: string[]][] = [
  ['ENOENT', 'open', '/x', 'read'],
  ['ENOENT', 'open', '/x', 'update'],
  ['ENOENT', 'open', '/x/y', 'overwrite'],
  ['EEXIST', 'open', '/a', 'create'],
  ['EISDIR', 'open', '/d', 'update'],
  ['ENOENT', 'readFile', '/x'],
  ['EISDIR', 'readFile', '/d'],
  ['ENOENT', 'list', '/x'],
  ['ENOTDIR', 'list', '/a'],
  ['EEXIST', 'mkdir', '/d'],
  ['ENOENT', 'mkdir', '/x/y'],
  ['ENOTEMPTY', 'rmdir', '/d'],
  ['ENOTDIR', 'rmdir', '/a'],
  ['ENOENT', 'rename', '/x', '/y'],
  ['ENOENT', 'rename', '/a', '/x/y'],
  ['EEXIST', 'link', '/a', '/d/b'],
  ['ENOENT', 'unlink', '/x'],
  ['ENOENT', 'syncDirectory', '/x'],
  ['ENOENT', 'lock', '/x'],
];
for (const [code, method, ...args] of FAILURES) {
  CHECKS[`${method} ${args.join(' ')} rejects with ${code}`] = async (fs, dir) => {
    const inDir = args.map((arg) => (arg.startsWith('/') ? dir + arg : arg));
    await assert.rejects(Reflect.apply(fs[method], fs, inDir) as Promise<unknown>, { code });
  };
}

async function put(fs: FileSystem, path: string, contents: string): Promise<void> {
  const file = await fs.open(path, 'overwrite');
  await file.write(bytes(contents), 0);
  await file.close();
}

async function remove(fs: FileSystem, path: string): Promise<void> {
  if ((await fs.stat(path))?.kind === 'file') return fs.unlink(path);
  for (const name of await fs.list(path)) await remove(fs, `${path}/${name}`);
  await fs.rmdir(path);
}
