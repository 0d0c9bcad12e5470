/** Stores that are too large for a test: each must compact, persist, restore and reopen. */
import assert from 'node:assert/strict';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { open, type Operation, type ProtocolName, type Store } from '../index.js';

const SHAPES = {
  many: { count: 1_000_000, batch: 10_000, data: (n: number) => `${n}` },
  large: { count: 100, batch: 1, data: (n: number) => `${n}`.padEnd(3_600_000, '語') },
};

export async function main(
  shape: keyof typeof SHAPES = 'many',
  protocol: ProtocolName = 'wal',
): Promise<void> {
  const { count, batch, data } = SHAPES[shape];
  const root = await mkdtemp(join(tmpdir(), 'powercut-scale-'));
  const [dir, saved] = [join(root, 'store'), join(root, 'saved')];
  const check = async (store: Store): Promise<void> => {
    for (let n = 0; n < count; n++) assert.ok((await store.get(`e${n}`))?.data === data(n));
  };
  try {
    let store = await open({ dir, protocol });
    await timed('write', async () => {
      for (let start = 0; start < count; start += batch) {
        const add = (_: unknown, n: number): Operation => ({
          op: 'add',
          id: `e${start + n}`,
          type: 't',
          data: data(start + n),
        });
        await (await store.transact(Array.from({ length: batch }, add))).release();
      }
    });
    await timed('compact', () => store.compactHistory());
    await timed('persist', () => store.now().persist(saved));
    await store.close();
    store = await timed('reopen', () => open({ dir }));
    await check(store);
    await store.close();
    store = await open({ dir: join(root, 'restored'), protocol });
    await timed('restore into a new store', () => store.restore(saved, { confirm: true }));
    await store.close();
    store = await timed('reopen that', () => open({ dir: join(root, 'restored') }));
    await check(store);
    await store.close();
  } finally {
    await rm(root, { recursive: true });
  }
}

async function timed<T>(what: string, job: () => Promise<T>): Promise<T> {
  const [delays, before] = [monitorEventLoopDelay(), process.cpuUsage()];
  delays.enable();
  const result = await job();
  delays.disable();
  const { user, system } = process.cpuUsage(before);
  console.log(
    `${what}: ${((user + system) / 1e6).toFixed(1)} s of CPU, and a reader waited at most ${Math.round(delays.max / 1e6)} ms`,
  );
  return result;
}
