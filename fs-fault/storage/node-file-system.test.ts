import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { nodeFileSystem } from './node-file-system.js';

async function directory(): Promise<string> {
  const dir = await mkdtemp(join(tmpdir(), 'powercut-lock-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  return dir;
}

test('another process holds the lock until it is killed', async () => {
  const dir = await directory();
  const contents = `
    import { nodeFileSystem } from './node-file-system.js';
    globalThis.lock = await nodeFileSystem.lock(process.argv[1]);
    console.log('locked');
    process.stdin.resume();`;
  const resolveDir = fileURLToPath(new URL('.', import.meta.url));
  const { outputFiles } = await build({
    stdin: { contents, resolveDir },
    bundle: true,
    write: false,
    format: 'esm',
    platform: 'node',
  });
  const child = spawn(process.execPath, ['--input-type=module', '-e', outputFiles[0]!.text, dir]);
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child.stdout, 'data');
  await expect(nodeFileSystem.lock(dir)).rejects.toMatchObject({ code: 'EBUSY' });

  child.kill('SIGKILL');
  await once(child, 'close');
  await (await nodeFileSystem.lock(dir)).release();
  expect(await readdir(dir)).toEqual([]);
});

test('claims left by a dead process that had our pid do not block, whatever they hold', async () => {
  const dir = await directory();
  for (let fd = 0; fd < 64; fd++)
    await writeFile(join(dir, `.lock-${process.pid}-${fd}`), '\0junk');
  const lock = await nodeFileSystem.lock(dir);
  expect([(await readdir(dir)).length, await nodeFileSystem.list(dir)]).toEqual([1, []]);
  await lock.release();
});

test('contenders never hold the lock together', async () => {
  const dir = await directory();
  let holders = 0;
  let most = 0;
  const contend = async () => {
    for (let round = 0; round < 20; round++) {
      const lock = await nodeFileSystem
        .lock(dir)
        .catch((error) => void expect(error.code).toBe('EBUSY'));
      if (!lock) continue;
      most = Math.max(most, ++holders);
      await readdir(dir);
      holders--;
      await lock.release();
    }
  };
  await Promise.all([contend(), contend(), contend(), contend()]);
  expect([most, await readdir(dir)]).toEqual([1, []]);
});
