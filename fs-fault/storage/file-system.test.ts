import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checkFileSystem } from './conformance/file-system.js';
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

test.each(Object.entries(BACKENDS))('%s conforms, and is left as it was', (_, withBackend) =>
  withBackend(async (fs, dir) => {
    await checkFileSystem(fs, dir);
    expect(await fs.list(dir)).toEqual([]);
  }),
);

test('the suite names each promise that a backend breaks', async () => {
  const fs = memoryFileSystem();
  const careless = { ...fs, link: fs.rename, lock: async () => ({ async release() {} }) };
  await expect(checkFileSystem(careless, '')).rejects.toThrow(
    /fails 4 of[^]*links a file[^]*locks one directory/,
  );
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
