import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { memoryFileSystem } from '../fs-fault/storage/memory-file-system.js';
import * as engine from './index.js';
import { commit, everything, idsOf, intercept, openStore } from './testing/helpers.js';
import { PROTOCOLS, put, readFiles, systemError } from './testing/helpers.js';

describe.each(PROTOCOLS)('%s', (protocol) => {
  test('a pin is unmoved by later writes, compaction and closing', async () => {
    const store = await openStore({ protocol });
    await commit(store, put('a', 0));
    const pinned = await store.transact([put('a', 1), put('b')]);
    await store.update({ id: 'a', data: 2 });
    await store.remove('b');
    expect(await store.compactHistory()).toEqual({ horizon: 2, removedGenerations: 2 });
    await store.close();
    expect((await pinned.find()).map(({ data }) => data)).toEqual([1, 'b']);
    await pinned.release();
    await expect(pinned.get('a')).rejects.toThrow(engine.ClosedError);
    await expect(store.add({ type: 'late' })).rejects.toThrow(engine.ClosedError);
  });

  test('history, horizon and counter survive reopening, even with nothing stored', async () => {
    const fs = memoryFileSystem();
    let store = await openStore({ fs, protocol, checkpointBytes: 300 });
    for (let n = 1; n <= 6; n++)
      await store.transact([put('a', n)], { meta: { n } }).then((db) => db.release());
    await store.remove('a');
    await store.compactHistory({ retainGenerations: 3 });
    const before = await everything(store);
    await store.close();

    store = await openStore({ fs });
    expect(await everything(store)).toEqual(before);
    expect(before.map(({ meta }) => meta)).toEqual([undefined, { n: 6 }, { n: 5 }]);
    await expect(store.asOf(4)).rejects.toThrow(engine.GenerationCompactedError);
    await store.compactHistory();
    await store.close();
    expect((await (await openStore({ fs })).transact([put('b')])).generation).toBe(8);
  });

  test('a refused transaction writes no byte', async () => {
    const fs = memoryFileSystem();
    const first = await openStore({ fs, protocol });
    await commit(first, put('a'));
    await first.close();
    // With a checkpoint due, which a refusal must not set off.
    const store = await openStore({ fs, protocol, checkpointBytes: 0 });
    const before = await readFiles(fs);
    await expect(
      commit(store, put('b'), { op: 'update', id: 'a', ifRev: 2 }),
    ).rejects.toMatchObject({ name: 'RevisionConflictError', id: 'a', expected: 2, actual: 1 });
    await expect(store.transact([put('b')], { ifAtGeneration: 0 })).rejects.toMatchObject({
      name: 'GenerationConflictError',
      expected: 0,
      actual: 1,
    });
    await expect(commit(store, put('b'), { op: 'update', id: 'c' })).rejects.toThrow(
      engine.NotFoundError,
    );
    expect(await readFiles(fs)).toEqual(before);
    expect([store.generation(), await store.get('b')]).toEqual([1, null]);
  });

  test('odd ids are stored as given', async () => {
    const ids = ['../x', '__proto__', 'a', 'A', '\ud800', '\ud801', '\n\0', 'x'.repeat(1024)];
    const fs = memoryFileSystem();
    const store = await openStore({ fs, protocol });
    await commit(store, ...ids.map((id) => put(id)));
    await store.close();
    const found = await (await openStore({ fs })).find();
    expect(found.map(({ id, data }) => [id, data])).toEqual(ids.toSorted().map((id) => [id, id]));
    expect(await fs.list('/')).toEqual(['store']);
  });

  test('there is one writer, and one protocol, to a directory', async () => {
    const fs = memoryFileSystem();
    const store = await openStore({ fs, protocol });
    const second = openStore({ fs }).then((rival) =>
      commit(store, put('a')).finally(() => rival.close()),
    );
    await expect(second).rejects.toThrow(/already open in another writer|was fenced/);
    await store.close();
    const other = protocol === 'wal' ? 'manifest' : 'wal';
    await expect(openStore({ fs, protocol: other })).rejects.toThrow(`holds a '${protocol}' store`);
    expect((await openStore({ fs })).generation()).toBe(0);
  });
});

describe('time', () => {
  test('timestamps never go back, and dates and retainMs resolve by them', async () => {
    let timeMs = 0;
    const store = await openStore({ clock: { now: () => timeMs } });
    for (timeMs of [100, 300, 50, 500]) await commit(store, put('a'));
    expect((await store.transactionLog({ limit: 3 })).map((e) => e.timestamp)).toEqual([
      500, 300, 300,
    ]);
    for (const [at, generation] of [
      [-5, 0],
      [99, 0],
      [299, 1],
      [300, 3],
      [999, 4],
    ] as const) {
      const view = await store.asOf(new Date(at));
      expect(view.generation).toBe(generation);
      await view.release();
    }
    expect((await store.compactHistory({ retainMs: 201 })).horizon).toBe(1);
    expect((await store.compactHistory({ retainMs: 0, retainGenerations: 3 })).horizon).toBe(2);
    expect((await store.compactHistory({ retainMs: 1 })).horizon).toBe(3);
    await expect(store.asOf(new Date(299))).rejects.toThrow(engine.GenerationCompactedError);
    await expect(store.asOf(5)).rejects.toThrow('never had generation 5');
  });
});

describe('views', () => {
  test('since lists what was touched, cascades included', async () => {
    const store = await openStore();
    const relate = { op: 'relate', id: 'r', from: 'a', to: 'b', type: 't' } as const;
    const older = await store.transact([put('a'), put('b'), relate]);
    await store.add({ id: 'c', type: 't', vector: [1] });
    await store.remove('a');
    expect(await store.now().since(older)).toEqual({ entities: ['a', 'c'], relations: ['r'] });
    await expect(older.since(store.now())).rejects.toThrow(engine.InvalidInputError);
  });

  test('with() writes nothing, embeds nothing and holds its own pin', async () => {
    const store = await openStore({ embed: () => Promise.reject(new Error('embedded')) });
    const base = await store.transact([{ op: 'add', id: 'a', type: 't' }]);
    const whatIf = await base.with([put('b'), { op: 'relate', from: 'a', to: 'b', type: 't' }]);
    await base.release();
    await store.remove('a');
    await store.compactHistory();
    expect(idsOf(await whatIf.find())).toEqual(['a', 'b']);
    expect(await whatIf.related('a')).toHaveLength(1);
    expect(await (await whatIf.with([{ op: 'remove', id: 'b' }])).related()).toEqual([]);
    expect(await store.find()).toEqual([]);
    const refused = await Promise.allSettled([
      whatIf.search({ vector: [1] }),
      whatIf.traverse({ start: 'a' }),
      whatIf.findPage({ limit: 1 }),
      whatIf.aggregate({ op: 'count' }),
      whatIf.persist('/snapshot'),
    ]);
    for (const result of refused) {
      expect(result).toMatchObject({ reason: { name: 'SpeculativeOverlayError' } });
    }
  });

  test('releasing one pin twice does not release another', async () => {
    const store = await openStore();
    const [first] = [store.now(), store.now()];
    await Promise.all([first.release(), first.release(), commit(store, put('a'))]);
    expect((await store.compactHistory()).horizon).toBe(0);
  });

  test('a leaked view is released when it is collected', async () => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc') as () => void;
    const store = await openStore({ finalizer: true });
    store.now();
    await store.add({ type: 't' });
    for (let round = 0; round < 100 && store.horizon() === 0; round++) {
      collect();
      await setImmediate();
      await store.compactHistory();
    }
    expect(store.horizon()).toBe(1);
  });
});

describe('calls in flight together', () => {
  /** A store whose calls on the log and its checkpoints can be watched. */
  async function watched(watch: (call: string) => unknown) {
    let opened = false;
    const fs = intercept(memoryFileSystem(), async (call, proceed, args) => {
      if (opened) await watch(call);
      return proceed(...args);
    });
    const store = await openStore({ fs });
    opened = true;
    return store;
  }

  test('commits share their syncs, and show only after the last', async () => {
    const seen: number[] = [];
    const store = await watched((call) => call.startsWith('sync') && seen.push(store.generation()));
    const results = await Promise.allSettled([
      store.transact([put('a')]),
      store.transact([put('b')], { ifAtGeneration: 0 }),
      store.transact([{ op: 'update', id: 'a', ifRev: 1 }]),
    ]);
    expect(results).toMatchObject([
      { value: { generation: 1 } },
      { reason: { actual: 1 } },
      { value: { generation: 2 } },
    ]);
    expect(seen).toEqual([0, 0]);
  });

  test('after a failed sync no error reveals the commit, and only reads go on', async () => {
    const store = await watched(
      (call) => call.startsWith('sync') && Promise.reject(systemError('EIO')),
    );
    const results = await Promise.allSettled([
      store.transact([put('a')]),
      store.transact([put('b')], { ifAtGeneration: 0 }),
      store.checkpoint(),
      store.transact([put('c')]),
    ]);
    expect(results.map((result) => result.status === 'rejected' && result.reason.name)).toEqual([
      'UnknownOutcomeError',
      ...Array(3).fill('StoreFailedError'),
    ]);
    expect([store.generation(), await store.find()]).toEqual([0, []]);
  });

  test('a pin asked for during a compaction is whole or refused', async () => {
    const asked: Promise<unknown>[] = [];
    const store = await watched((call) => {
      if (!call.includes('checkpoint')) return;
      asked.push(store.asOf(1).catch((error: Error) => error.name));
    });
    await commit(store, put('a', 1));
    await commit(store, put('a', 2));
    await store.compactHistory();
    expect(new Set(await Promise.all(asked))).toEqual(new Set(['GenerationCompactedError']));
  });

  test('close waits for the commits before it', async () => {
    const fs = memoryFileSystem();
    const store = await openStore({ fs });
    await Promise.all([store.transact([put('a')]), store.close()]);
    expect((await openStore({ fs })).generation()).toBe(1);
  });
});

test.each([
  [{ dir: undefined }, 'dir must be a non-empty string'],
  [{ dir: '/no/parent' }, 'its parent directory does not exist'],
  [{ protocol: 'lsm' }, "protocol must be one of 'wal', 'manifest'"],
  [{ directory: '/x' }, "options has no field 'directory'"],
  [{ clock: Date.now }, 'clock.now must be a function'],
])('open refuses %o', async (options, message) => {
  await expect(openStore(options as engine.OpenOptions)).rejects.toThrow(message);
});
