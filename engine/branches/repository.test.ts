import { describe, expect, test } from 'vitest';
import { memoryFileSystem } from '../../fs-fault/storage/memory-file-system.js';
import { hlcCompare, hlcReceive, hlcTick, open, openBranches } from '../index.js';
import { PROTOCOLS } from '../testing/helpers.js';

const set = (branch, values) =>
  branch.commit(
    Object.entries(values).map(([key, value]) =>
      value === undefined ? { type: 'delete', key } : { type: 'put', key, value },
    ),
  );
const valuesOf = (branch) => Object.fromEntries(branch.keys().map((key) => [key, branch.get(key)]));

async function forked(options = {}) {
  const repository = await openBranches({ clock: { now: () => 1000 }, ...options });
  const main = repository.checkout('main');
  const base = await set(main, { a: 0, b: 0 });
  return { repository, base, main, side: await repository.branch('side') };
}

test.each(PROTOCOLS)(
  'on %s, branches, ancestry and the clock survive reopening',
  async (protocol) => {
    const place = { dir: '/store', fs: memoryFileSystem(), protocol };
    const { repository, base, main, side } = await forked(place);
    const [ours, theirs] = [await set(main, { a: 1 }), await set(side, { b: undefined })];
    const merged = await main.merge('side');
    await repository.compact();
    await repository.close();

    const again = await openBranches({ ...place, clock: { now: () => 5 } });
    expect(again.branches()).toEqual(['main', 'side']);
    expect(again.asOf('main')).toMatchObject({ id: merged.id, parents: [ours.id, theirs.id] });
    expect([valuesOf(again.asOf('main')), valuesOf(again.asOf(base.id))]).toEqual([
      { a: 1 },
      { a: 0, b: 0 },
    ]);
    expect(hlcCompare(await again.tick(), merged.hlc)).toBe(1);
    await again.close();
    await expect(open(place)).rejects.toThrow('another kind of store');
  },
);

describe('a conflict', () => {
  async function clashing() {
    const all = await forked();
    await set(all.main, { a: 'early', b: 'early' });
    await set(all.side, { a: 'late', b: undefined });
    return all;
  }

  test('is an error by default', async () => {
    const { repository, main } = await clashing();
    expect(repository.conflicts('main', 'side')).toEqual(['a', 'b']);
    await expect(main.merge('side')).rejects.toMatchObject({
      name: 'MergeConflictError',
      keys: ['a', 'b'],
    });
    expect(main.get('a')).toBe('early');
  });

  test.each([
    ['main', 'side'],
    ['side', 'main'],
  ])('goes to the last writer when %s takes in %s, and the losers are kept', async (into, from) => {
    const merged = await (
      await clashing()
    ).repository.merge(into, from, { onConflict: 'last-writer-wins' });
    expect(valuesOf(merged)).toEqual({ a: 'late' });
    expect(merged.losers).toMatchObject([
      { key: 'a', value: 'early' },
      { key: 'b', value: 'early' },
    ]);
  });
});

test('merges that crossed have two bases, and a change against either counts', async () => {
  const { repository, main, side } = await forked();
  const [ours, theirs] = [await set(main, { a: 1 }), await set(side, { b: 1 })];
  await main.merge(theirs.id);
  await side.merge(ours.id);
  expect(repository.mergeBases('main', 'side')).toEqual([ours.id, theirs.id].toSorted());
  await set(side, { a: 2, c: 2 });
  expect(repository.conflicts('main', 'side')).toEqual(['a']);
});

test('compaction drops only what no branch descends from, and a snapshot in hand stays readable', async () => {
  const { repository, base, side } = await forked();
  const dropped = await set(side, { a: 1 });
  await repository.deleteBranch('side');
  expect(await repository.compact()).toBe(1);
  expect(() => repository.asOf(dropped.id)).toThrow('no snapshot');
  expect([dropped.get('a'), repository.asOf(base.id).get('a')]).toEqual([1, 0]);
});

test.each([
  [(repository) => repository.branch('side'), 'is taken'],
  [(repository) => repository.branch('new', 'nowhere'), 'no snapshot'],
  [(repository) => repository.deleteBranch('main'), 'cannot be deleted'],
  [(repository) => repository.commit('nowhere', []), 'no branch'],
  [
    (repository) => repository.commit('main', [{ type: 'put', key: 'a', value: 1n }]),
    'writes[0].value',
  ],
  [(repository) => repository.merge('main', 'side', { onConflict: 'ours' }), 'onConflict must be'],
])('bad input %# is refused with nothing written', async (call, message) => {
  const { repository } = await forked();
  const before = repository.hlc();
  await expect(call(repository)).rejects.toThrow(message);
  expect(repository.hlc()).toEqual(before);
});

test('a hybrid logical clock counts while physical time stands still', () => {
  const last = { wallMs: 10, logical: 2 };
  expect([hlcTick(last, 11), hlcTick(last, 5)]).toEqual([
    { wallMs: 11, logical: 0 },
    { wallMs: 10, logical: 3 },
  ]);
  expect(hlcReceive(last, { wallMs: 10, logical: 7 }, 5)).toEqual({ wallMs: 10, logical: 8 });
  expect(() => hlcReceive(last, { wallMs: 200, logical: 0 }, 5, 100)).toThrow('195 ms ahead');
});
