import { describe, expect, test } from 'vitest';
import type { FileSystem } from '../../fs-fault/storage/file-system.js';
import { memoryFileSystem } from '../../fs-fault/storage/memory-file-system.js';
import type { ProtocolName } from '../index.js';
import { commit, DIR, intercept, openStore, PROTOCOLS, put } from '../testing/helpers.js';
import { readFiles, systemError, withFiles, type Files } from '../testing/helpers.js';
import { killRepeatedly } from '../testing/sigkill.js';

/** After generation N, `a` and `b` hold N, and `odd` exists if N is odd. */
async function work(fs: FileSystem, protocol: ProtocolName, ack: (generation: number) => void) {
  const store = await openStore({ fs, protocol, checkpointBytes: 600 });
  for (let n = 1; n <= 3; n++) {
    await commit(
      store,
      put('a', n),
      n % 2 ? put('odd', n) : { op: 'remove', id: 'odd' },
      put('b', n),
    );
    ack(n);
    if (n === 2) await store.compactHistory();
  }
  await store.close();
}

async function expectRecovery(files: Files, protocol: ProtocolName, acknowledged: number) {
  const store = await openStore({ fs: await withFiles(files), protocol });
  const n = store.generation();
  expect([acknowledged, acknowledged + 1]).toContain(n);
  expect((await store.find()).map(({ data }) => data)).toEqual(Array(n && 2 + (n % 2)).fill(n));
  await commit(store, put('after'));
  await store.compactHistory();
}

/** The files as they are after each call that `run` makes, leaving out repeats. */
async function statesOf(fs: FileSystem, run: (fs: FileSystem) => Promise<unknown>, note = () => 0) {
  const states = new Map<string, [Files, number]>();
  await run(
    intercept(fs, async (_, proceed, args) => {
      const result = await proceed(...args);
      const state: [Files, number] = [await readFiles(fs), note()];
      states.set(JSON.stringify(state), state);
      return result;
    }),
  );
  return [...states.values()];
}

describe.each(PROTOCOLS)('%s', (protocol) => {
  test('recovers from a kill at any call, and from another during that recovery', async () => {
    let acked = 0;
    const run = (fs: FileSystem) => work(fs, protocol, (n) => (acked = n));
    const states = await statesOf(memoryFileSystem(), run, () => acked);
    expect(states.length).toBeGreaterThan(15);
    for (const [files, acknowledged] of states) {
      const again = await statesOf(await withFiles(files), (fs) => openStore({ fs, protocol }));
      for (const [left] of again) await expectRecovery(left, protocol, acknowledged);
    }
  });

  test('recovers from errors from any call on, with every write short', async () => {
    for (let failAt = 0, calls = Infinity; failAt < calls; failAt++) {
      const fs = memoryFileSystem();
      await fs.mkdir(DIR);
      let acked = 0;
      calls = 0;
      const failing = intercept(fs, (call, proceed, args) => {
        if (calls++ >= failAt) return Promise.reject(systemError('EIO'));
        if (!call.startsWith('write')) return proceed(...args);
        const [bytes, position] = args as [Uint8Array, number];
        return proceed(bytes.subarray(0, position === 0 ? 20 : undefined), position);
      });
      const failure = await work(failing, protocol, (n) => (acked = n)).catch(String);
      expect(failure ?? 'finished').toMatch(calls > failAt ? 'EIO' : 'finished');
      await expectRecovery(await readFiles(fs), protocol, acked);
      if (failure) calls = Infinity;
    }
  });

  test('an error while opening is reported, and never taken for an empty store', async () => {
    const fs = memoryFileSystem();
    await work(fs, protocol, () => {});
    for (let failAt = 0, opened = false; !opened; failAt++) {
      let calls = 0;
      const failing = intercept(fs, (_, proceed, args) =>
        calls++ === failAt ? Promise.reject(systemError('EIO')) : proceed(...args),
      );
      const outcome = await openStore({ fs: failing }).then((store) => store.generation(), String);
      opened = calls <= failAt;
      expect(outcome).toBe(opened ? 3 : 'Error: EIO: injected');
    }
  });

  test('a real process loses nothing to SIGKILL', async () => {
    expect((await killRepeatedly(protocol, 4)).acknowledged).toBeGreaterThan(0);
  });
});

test('manifest rolls an interrupted commit back to the same bytes', async () => {
  const fs = memoryFileSystem();
  const failing = intercept(fs, (call, proceed, args) =>
    armed && call.startsWith(`rename ${DIR}/manifest`)
      ? Promise.reject(systemError('EIO'))
      : proceed(...args),
  );
  let armed = false;
  const store = await openStore({ fs: failing, protocol: 'manifest' });
  await commit(store, put('a'), put('b'));
  const before = await readFiles(fs);
  armed = true;
  await expect(commit(store, put('a', 2), { op: 'remove', id: 'b' }, put('c'))).rejects.toThrow(
    'EIO',
  );
  await store.close();
  expect(await readFiles(fs)).not.toEqual(before);
  await openStore({ fs });
  expect(await readFiles(fs)).toEqual(before);
});

test('wal writes a commit whose sync failed again before it shows it', async () => {
  let calls: string[] | undefined;
  const fs = intercept(memoryFileSystem(), (call, proceed, args) => {
    if (call === `write ${DIR}/log`)
      calls?.push(String(args[0]).includes('"data"') ? 'commit' : 'watermark');
    if (call !== `sync ${DIR}/log`) return proceed(...args);
    return calls ? Promise.resolve(calls.push('sync')) : Promise.reject(systemError('EIO'));
  });
  const store = await openStore({ fs });
  await expect(commit(store, put('a'))).rejects.toThrow('may or may not');
  await store.close();
  calls = [];
  expect((await openStore({ fs })).generation()).toBe(1);
  expect(calls).toEqual(['commit', 'sync', 'watermark', 'sync']);
});
