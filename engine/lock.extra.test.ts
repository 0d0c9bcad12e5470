/** Real writers in real PID namespaces, which need `unshare` and the right to use it. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { buildSync } from 'esbuild';
import { afterAll, expect, test, vi } from 'vitest';
import { open } from './index.js';

const SHARING_PROC = ['unshare', '--pid', '--fork', '--kill-child'];
const CONTAINER = [...SHARING_PROC, '--mount-proc'];
const canContain = spawnSync('unshare', [...CONTAINER.slice(1), 'true']).status === 0;

const root = mkdtempSync(join(tmpdir(), 'powercut-lock-'));
const children = [];
afterAll(() => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(root, { recursive: true });
});

const program = join(root, 'writer.cjs');
const contents = `
  import { createInterface } from 'node:readline';
  import { open } from './open.js';
  const tell = (promise) => promise.then(() => 'done', (error) => error.name).then(console.log);
  const opening = open({ dir: process.argv[2] });
  tell(opening);
  createInterface(process.stdin).on('line', async (id) => tell((await opening).add({ id, type: 't' })));`;
buildSync({
  stdin: { contents, resolveDir: import.meta.dirname },
  bundle: true,
  platform: 'node',
  outfile: program,
  logLevel: 'error',
});

/** Starts a writer as the only child of `parent`, and waits until it has tried to open the store. */
async function writer(parent, dir) {
  const child = spawn(parent[0], [...parent.slice(1), process.execPath, program, dir]);
  children.push(child);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const opened = (await lines.next()).value;
  const pid = Number(readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8'));
  const add = async (id) => (child.stdin.write(`${id}\n`), (await lines.next()).value);
  return { opened, pid, add, ended: once(child, 'exit') };
}

async function idsIn(dir) {
  const store = await open({ dir });
  return (await store.find().finally(() => store.close())).map(({ id }) => id);
}

test.concurrent.skipIf(!canContain).each([
  ['shares /proc', SHARING_PROC],
  ['has its own /proc', CONTAINER],
])('a container that %s holds the lock until it dies', async (_, container) => {
  const dir = mkdtempSync(join(root, 'store-'));
  const first = await writer(container, dir);
  const second = await writer(container, dir);
  expect([first.opened, second.opened]).toEqual(['done', 'StoreLockedError']);
  await expect(open({ dir })).rejects.toThrow('already open');
  expect(await first.add('a')).toBe('done');
  process.kill(first.pid, 'SIGKILL');
  await first.ended;
  expect(await idsIn(dir)).toEqual(['a']);
});

test.concurrent.skipIf(!canContain)('a container that was frozen writes no more', async () => {
  const dir = mkdtempSync(join(root, 'store-'));
  const frozen = await writer(CONTAINER, dir);
  await frozen.add('a');
  process.kill(frozen.pid, 'SIGSTOP');
  const successor = await open({ dir });
  await successor.add({ id: 'b', type: 't' });
  process.kill(frozen.pid, 'SIGCONT');
  expect(await frozen.add('c')).toBe('UnknownOutcomeError');
  await successor.close();
  expect(await idsIn(dir)).toEqual(['a', 'b']);
});

test.concurrent('the lock of a zombie does not block', async () => {
  const dir = mkdtempSync(join(root, 'store-'));
  const neverWaits = ['sh', '-c', 'exec 3<&0; "$@" <&3 & exec sleep 100', 'sh'];
  const { pid, add } = await writer(neverWaits, dir);
  await add('a');
  process.kill(pid, 'SIGKILL');
  await vi.waitFor(() => expect(readFileSync(`/proc/${pid}/stat`, 'utf8')).toContain(') Z '), 9000);
  expect(await idsIn(dir)).toEqual(['a']);
});
