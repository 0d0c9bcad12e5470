import { describe, expect, test } from 'vitest';
import type { FindQuery, Operation, TraverseQuery, Where } from '../index.js';
import { commit, idsOf, openStore, put } from '../testing/helpers.js';

const edge = (from: string, to: string, type = 'next'): Operation => ({
  op: 'relate',
  id: from + to,
  from,
  to,
  type,
});

const DATA: Operation[] = [
  { op: 'add', id: 'd', type: 'dog', metadata: { n: 'three', box: { x: 1, y: 2 } } },
  { op: 'add', id: 'c', type: 'cat', weight: 5, metadata: { n: 2, name: 'tom' } },
  { op: 'add', id: 'b', type: 'cat', metadata: { n: 2, name: 'tabby', tags: ['old', 'grey'] } },
  { op: 'add', id: 'a', type: 'dog', subtype: 'pug', metadata: { n: 1, name: 'rex' } },
  { op: 'add', id: 'B', type: 'cat', visibility: 'internal', vector: [1], metadata: { n: 9 } },
  edge('a', 'b'),
  edge('b', 'c'),
  edge('c', 'a', 'back'),
  edge('a', 'B'),
  edge('B', 'd'),
  { op: 'relate', id: 'ad', from: 'a', to: 'd', type: 'next', visibility: 'internal' },
];

describe.each(['live', 'past'])('on a %s view', async (when) => {
  const store = await openStore();
  const pinned = await store.transact(DATA);
  if (when === 'past') {
    await commit(store, put('e'), put('b'), edge('b', 'e'), { op: 'remove', id: 'a' });
    await store.compactHistory();
  }
  const view = when === 'past' ? pinned : store;

  test.each<[Where, string]>([
    [{ n: 2, name: 'tom' }, 'c'],
    [{ name: { ne: 'tom' } }, 'abd'],
    [{ n: { in: [1, 'three'] } }, 'ad'],
    [{ n: { gt: 1 } }, 'bc'],
    [{ n: { gte: 1, lt: 2 } }, 'a'],
    [{ name: { lte: 'tabby' } }, 'ab'],
    [{ n: { between: [1, 2] } }, 'abc'],
    [{ tags: { contains: 'old' } }, 'b'],
    [{ name: { contains: 'o' } }, 'c'],
    [{ name: { exists: false } }, 'd'],
    [{ toString: { exists: true } }, ''],
    [{ name: { startsWith: 't' } }, 'bc'],
    [{ tags: ['old', 'grey'] }, 'b'],
    [{ box: { eq: { y: 2, x: 1 } } }, 'd'],
    [{ weight: 5, noun: 'cat' }, 'c'],
    [{ anyOf: [{ n: 1 }, { allOf: [{ n: 2 }, { not: { name: 'tom' } }] }] }, 'ab'],
  ])('where %j finds %j', async (where, ids) => {
    expect(idsOf(await view.find({ where })).join('')).toBe(ids);
  });

  test.each<[FindQuery, string]>([
    [{ limit: 2 }, 'ab'],
    [{ includeInternal: true, limit: 2 }, 'Ba'],
    [{ includeSystem: true, offset: 4 }, 'powercut:vector-space'],
    [{ type: ['dog', 'fish'], subtype: 'pug' }, 'a'],
    [{ order: 'desc' }, 'dcba'],
    [{ orderBy: 'n', order: 'desc' }, 'dbca'],
    [{ orderBy: 'name', offset: 1, limit: 2 }, 'ab'],
  ])('find %j gives %j', async (query, ids) => {
    expect(idsOf(await view.find(query)).join('')).toBe(ids);
  });

  test('pages follow one another', async () => {
    const first = await view.findPage({ orderBy: 'n', limit: 2 });
    const second = await view.findPage({ orderBy: 'n', limit: 2, cursor: first.cursor });
    expect(idsOf([...first.entities, ...second.entities])).toEqual(['a', 'b', 'c', 'd']);
    expect(second.cursor).toBeUndefined();
    await expect(view.findPage({ limit: 2, cursor: first.cursor })).rejects.toThrow('this query');
  });

  test('related picks by ends, type and tier', async () => {
    expect(idsOf(await view.related('a'))).toEqual(['aB', 'ab']);
    expect(idsOf(await view.related({ to: 'd', includeInternal: true }))).toEqual(['Bd', 'ad']);
    expect(idsOf(await view.related({ from: 'a', to: 'c' }))).toEqual([]);
    expect(idsOf(await view.related({ type: 'back' }))).toEqual(['ca']);
  });

  test.each<[Omit<TraverseQuery, 'start'>, string]>([
    [{}, 'b1'],
    [{ depth: 9 }, 'b1 c2'],
    [{ depth: 9, direction: 'in' }, 'c1 b2'],
    [{ direction: 'both' }, 'b1 c1'],
    [{ direction: 'both', type: 'back' }, 'c1'],
    [{ depth: 2, includeInternal: true, limit: 3 }, 'B1 b1 d1'],
  ])('traverse %j reaches %j', async (query, expected) => {
    const reached = await view.traverse({ start: 'a', ...query });
    expect(reached.map(({ entity, depth }) => entity.id + depth).join(' ')).toBe(expected);
  });

  test('aggregates and counts leave hidden records out', async () => {
    for (const [op, value] of [
      ['count', 4],
      ['sum', 5],
      ['avg', 5 / 3],
      ['min', 1],
      ['max', 2],
    ] as const) {
      expect(await view.aggregate({ op, field: 'n' })).toEqual([{ value }]);
    }
    expect(await view.aggregate({ op: 'max', field: 'weight', groupBy: 'noun' })).toEqual([
      { group: 'cat', value: 5 },
      { group: 'dog', value: null },
    ]);
    expect([await view.getNounCount(), await view.getVerbCount()]).toEqual([4, 5]);
    expect(await view.stats()).toEqual({
      generation: 1,
      entities: 4,
      relations: 5,
      entitiesByType: { cat: 2, dog: 2 },
      relationsByType: { back: 1, next: 4 },
      vectors: 0,
      dimensions: 1,
    });
  });
});

test('a cursor is refused at another generation', async () => {
  const store = await openStore();
  await commit(store, put('a'), put('b'));
  const { cursor } = await store.findPage({ limit: 1 });
  await commit(store, put('0'));
  await expect(store.findPage({ limit: 1, cursor })).rejects.toThrow('Expected generation 1');
});

test.each<[object, string]>([
  [{ where: { n: { greater: 1 } } }, "where.n has no field 'greater'"],
  [{ where: { n: { between: [1] } } }, 'where.n.between must be 2'],
  [{ where: { anyOf: [{ n: { gt: null } }] } }, 'where.anyOf[0].n.gt must be a number or a string'],
  [{ limit: -1 }, 'limit must be a whole number'],
  [{ sort: 'n' }, "no field 'sort'"],
])('a bad query is refused even on an empty store: %j', async (query, message) => {
  await expect((await openStore()).find(query)).rejects.toThrow(message);
});
