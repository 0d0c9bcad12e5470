/** The conformance suite: what `FileSystem` promises, on every backend. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { FileSystem } from './file-system.js';
import { memoryFileSystem } from './memory-file-system.js';
import { nodeFileSystem } from './node-file-system.js';
import { simulatedFileSystem } from '../kernel/simulated-file-system.js';
import { SyscallError } from '../disk/syscalls.js';
import { Refusal, simulate, TestHost } from '../testing/test-host.js';

type Check = (fs: FileSystem, dir: string) => Promise<void>;

const BACKENDS: Record<string, (check: Check) => Promise<void>> = {
  async real(check) {
    const dir = mkdtempSync(join(tmpdir(), 'powercut-'));
    await check(nodeFileSystem, dir).finally(() => rmSync(dir, { recursive: true }));
  },
  async memory(check) {
    const fs = memoryFileSystem();
    await fs.mkdir('/disk');
    await check(fs, '/disk');
  },
  simulated(check) {
    const host = new TestHost();
    return check(simulatedFileSystem(host), host.dir);
  },
  'real, on a simulated node:fs': (check) => simulate(({ dir }) => check(nodeFileSystem, dir)),
};

const bytes = (text: string): Uint8Array => new TextEncoder().encode(text);
const text = async (reading: Promise<Uint8Array>): Promise<string> =>
  new TextDecoder().decode(await reading);

async function put(fs: FileSystem, path: string, contents: string): Promise<void> {
  const file = await fs.open(path, 'overwrite');
  await file.write(bytes(contents), 0);
  await file.close();
}

describe.each(Object.entries(BACKENDS))('%s', (name, withBackend) => {
  /** Each check starts with the file `a`, and the directory `d` with the file `b` in it. */
  function conforms(title: string, check: Check): void {
    test(title, () =>
      withBackend(async (fs, dir) => {
        await put(fs, `${dir}/a`, 'alpha');
        await fs.mkdir(`${dir}/d`);
        await put(fs, `${dir}/d/b`, 'beta');
        await check(fs, dir);
      }),
    );
  }

  conforms('writes in place, and fills a gap with zeros', async (fs, dir) => {
    const file = await fs.open(`${dir}/a`, 'update');
    expect(await file.write(bytes('LP'), 1)).toBe(2);
    expect(await file.write(bytes('..!').subarray(2), 7)).toBe(1);
    await file.sync();
    await file.close();
    expect(await text(fs.readFile(`${dir}/a`))).toBe('aLPha\0\0!');
  });

  conforms('reads short only at the end', async (fs, dir) => {
    const file = await fs.open(`${dir}/a`, 'read');
    const reads = [file.read(1, 2), file.read(3, 10), file.read(9, 1), file.read(0, 0)];
    expect(await Promise.all(reads.map(text))).toEqual(['lp', 'ha', '', '']);
    await file.close();
  });

  conforms('truncates both ways, and what was cut does not come back', async (fs, dir) => {
    const file = await fs.open(`${dir}/a`, 'update');
    await file.truncate(2);
    await file.truncate(4);
    expect(await text(file.read(0, 10))).toBe('al\0\0');
    await file.close();
  });

  conforms('creates and overwrites, for reading too', async (fs, dir) => {
    for (const file of [
      await fs.open(`${dir}/c`, 'create'),
      await fs.open(`${dir}/a`, 'overwrite'),
    ]) {
      await file.write(bytes('x'), 0);
      expect(await text(file.read(0, 10))).toBe('x');
      await file.close();
    }
  });

  conforms('shares no memory with its caller', async (fs, dir) => {
    const file = await fs.open(`${dir}/c`, 'create');
    const written = bytes('kept');
    await file.write(written, 0);
    for (const ours of [written, await file.read(0, 4), await fs.readFile(`${dir}/c`)])
      ours.fill(0);
    await file.close();
    expect(await text(fs.readFile(`${dir}/c`))).toBe('kept');
  });

  conforms('describes and lists entries', async (fs, dir) => {
    await put(fs, `${dir}/B`, '');
    await fs.syncDirectory(dir);
    expect(await fs.list(dir)).toEqual(['B', 'a', 'd']);
    expect(await fs.stat(`${dir}/a`)).toEqual({ kind: 'file', size: 5 });
    expect(await fs.stat(`${dir}/d`)).toEqual({ kind: 'directory', size: 0 });
    expect(await fs.stat(`${dir}/x/y`)).toBeUndefined();
  });

  conforms('renames over a file, which stays readable while it is open', async (fs, dir) => {
    const replaced = await fs.open(`${dir}/d/b`, 'read');
    await fs.rename(`${dir}/a`, `${dir}/d/b`);
    expect(await fs.list(dir)).toEqual(['d']);
    expect(await text(fs.readFile(`${dir}/d/b`))).toBe('alpha');
    expect(await text(replaced.read(0, 10))).toBe('beta');
    await replaced.close();
  });

  conforms('links a file, which outlives its first name', async (fs, dir) => {
    await fs.link(`${dir}/d/b`, `${dir}/c`);
    await put(fs, `${dir}/d/b`, 'shared');
    await fs.unlink(`${dir}/d/b`);
    await fs.rmdir(`${dir}/d`);
    expect(await fs.list(dir)).toEqual(['a', 'c']);
    expect(await text(fs.readFile(`${dir}/c`))).toBe('shared');
  });

  conforms('locks one directory at a time, until the holder releases it', async (fs, dir) => {
    const first = await fs.lock(dir);
    await (await fs.lock(`${dir}/d`)).release();
    expect(await fs.list(dir)).toEqual(['a', 'd']);
    await expect(fs.lock(`${dir}/`)).rejects.toMatchObject({ code: 'EBUSY' });
    await first.release();
    const second = await fs.lock(dir);
    await first.release();
    await expect(fs.lock(dir)).rejects.toMatchObject({ code: 'EBUSY' });
    await second.release();
  });

  conforms('rejects a write to a file that is open for reading, or closed', async (fs, dir) => {
    const reader = await fs.open(`${dir}/a`, 'read');
    await expect(reader.write(bytes('x'), 0)).rejects.toMatchObject({ code: 'EBADF' });
    await reader.close();
    const other = await fs.open(`${dir}/a`, 'update');
    await expect(reader.write(bytes('x'), 0)).rejects.toMatchObject({ code: 'EBADF' });
    await other.close();
  });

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
    conforms(`${method} ${args.join(' ')} rejects with ${code}`, async (fs, dir) => {
      const inDir = args.map((arg) => (arg.startsWith('/') ? dir + arg : arg));
      await expect(Reflect.apply(fs[method], fs, inDir)).rejects.toMatchObject({ code });
    });
  }
});

describe('the simulated backend', () => {
  test('refuses a path outside its directory', async () => {
    const host = new TestHost();
    await expect(simulatedFileSystem(host).mkdir(`${host.dir}/../x`)).rejects.toThrow(Refusal);
  });

  test('reports short writes and injected errors', async () => {
    const host = new TestHost();
    const file = await simulatedFileSystem(host).open(`${host.dir}/a`, 'create');
    host.tamper = (name, [fd, , position]) => {
      if (name === 'write') return [fd, bytes('sh'), position];
      throw new SyscallError('EIO');
    };
    expect(await file.write(bytes('short'), 0)).toBe(2);
    await expect(file.sync()).rejects.toThrow('EIO: i/o error, fsync');
  });

  test('lets a lock die with its process', async () => {
    const host = new TestHost();
    await simulatedFileSystem(host).lock(host.dir);
    await expect(simulatedFileSystem(host).lock(host.dir)).resolves.toHaveProperty('release');
  });
});
