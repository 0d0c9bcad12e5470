import { expect, test } from 'vitest';
import { LIMITS, type Operation } from '../index.js';
import { commit, idsOf, openStore, put } from '../testing/helpers.js';

const relate = (from: string, to: string, type = 'knows'): Operation => ({
  op: 'relate',
  from,
  to,
  type,
});

test('update merges metadata one level deep, and add replaces', async () => {
  let timeMs = 0;
  const store = await openStore({ clock: { now: () => ++timeMs } });
  await store.add({ id: 'a', type: 't', data: 1, metadata: { x: { y: 1 }, kept: true } });
  await store.update({ id: 'a', metadata: { x: { z: 2 } }, ifRev: 1 });
  const stamps = { id: 'a', createdAt: 1 };
  expect(await store.get('a')).toStrictEqual({
    ...stamps,
    type: 't',
    data: 1,
    metadata: { x: { z: 2 }, kept: true },
    updatedAt: 2,
    _rev: 2,
  });
  await store.add({ id: 'a', type: 'u', visibility: 'public' });
  expect(await store.get('a')).toStrictEqual({
    ...stamps,
    type: 'u',
    metadata: {},
    updatedAt: 3,
    _rev: 3,
  });
  await expect(store.add({ id: 'a', type: 't', ifRev: 0 })).rejects.toThrow('but it is at 3');
});

test('a relation is unique, needs both ends, and goes with either', async () => {
  const store = await openStore();
  const { receipt } = await store.transact([
    put('a'),
    put('b'),
    relate('a', 'b'),
    relate('a', 'b'),
  ]);
  expect(receipt.ids).toEqual(['a', 'b', 'id-1', 'id-1']);
  await expect(commit(store, relate('a', 'nobody'))).rejects.toThrow(
    'no entity with the id "nobody"',
  );
  await expect(store.relate({ id: 'id-1', from: 'b', to: 'a', type: 't' })).rejects.toThrow(
    'Another',
  );
  await store.updateRelation({ id: 'id-1', weight: 2 });
  expect(await store.getRelation('id-1')).toMatchObject({ from: 'a', to: 'b', weight: 2, _rev: 2 });

  await commit(store, put('c'), relate('c', 'a'), relate('c', 'b'), { op: 'remove', id: 'a' });
  const [left, ...others] = await store.related();
  expect([left, others]).toMatchObject([{ from: 'c', to: 'b' }, []]);
  await store.unrelate(left!.id);
  expect(await store.getVerbCount()).toBe(0);
});

test('a relation id that is used again is no longer found by its old ends', async () => {
  const store = await openStore();
  await commit(store, put('a'), put('b'), put('c'));
  await store.relate({ id: 'r', from: 'a', to: 'b', type: 't' });
  await store.unrelate('r');
  await store.relate({ id: 'r', from: 'b', to: 'c', type: 't' });
  await store.remove('a');
  expect(idsOf(await store.related())).toEqual(['r']);
});

test('reserved fields leave metadata: moved if they can be set, or else dropped with one warning', async () => {
  const warnings: string[] = [];
  const store = await openStore({ warn: (message) => warnings.push(message) });
  const metadata = { confidence: 0.1, weight: 3, service: 's', _rev: 9, own: 1 };
  // @ts-expect-error Reserved names are type errors.
  await store.add({ id: 'a', type: 't', confidence: 0.9, metadata });
  // @ts-expect-error The same on update.
  await store.update({ id: 'a', metadata: { service: 'other', subtype: 'sub', _rev: 9 } });
  const entity = await store.get('a');
  expect(entity).toMatchObject({
    confidence: 0.9,
    weight: 3,
    service: 's',
    subtype: 'sub',
    _rev: 2,
  });
  expect(entity!.metadata).toEqual({ own: 1 });
  expect(warnings).toEqual([expect.stringContaining('ifRev'), expect.stringContaining('service')]);
});

test('neither what goes in nor what comes out can change history', async () => {
  const store = await openStore();
  const text = '{"list":[1],"__proto__":{"polluted":true}}';
  const metadata = JSON.parse(text);
  const adding = store.add({ id: 'a', type: 't', metadata });
  metadata.list.push(2);
  await adding;
  await store.update({ id: 'a', metadata: {} });
  ((await store.get('a'))!.metadata.list as number[]).push(3);
  expect(JSON.stringify((await store.get('a'))!.metadata)).toBe(text);
});

const circular: Record<string, unknown> = {};
circular.self = circular;

test.each<[string, object]>([
  ['id must be a non-empty string', { id: '' }],
  ['id must be at most 1024 characters', { id: 'x'.repeat(1025) }],
  ["engine's own", { id: 'powercut:vector-space' }],
  ['type must be a non-empty string', { type: undefined }],
  ['op must be one of', { op: 'upsert' }],
  ["no field 'metdata'", { metdata: {} }],
  ['data must be a finite number, but is NaN', { data: NaN }],
  ['data[0] must be null', { data: [undefined] }],
  ['but is a bigint', { data: 1n }],
  ['metadata.when must be null', { metadata: { when: new Date(0) } }],
  ['is circular', { data: circular }],
  ['size limit', { data: 'x'.repeat(LIMITS.transactionSize) }],
  ["visibility must be one of 'public', 'internal'", { visibility: 'system' }],
  ['confidence must be from 0 to 1', { confidence: 2 }],
  ['in this store must be 2, but is 3', { vector: [1, 2, 3] }],
  ['magnitude', { vector: [0, 0] }],
])('bad input is refused: %s', async (message, fields) => {
  const store = await openStore();
  const first: Operation = { op: 'add', type: 't', vector: [1, 2] };
  await expect(commit(store, first, { ...put('a'), ...fields })).rejects.toMatchObject({
    name: 'InvalidInputError',
    message: expect.stringContaining(message),
  });
  expect(store.generation()).toBe(0);
});

test('a transaction has from one operation up to the limit', async () => {
  const store = await openStore();
  await expect(store.transact([])).rejects.toThrow('needs an operation');
  await expect(store.transact(Array(LIMITS.operations + 1).fill(put('a')))).rejects.toThrow(
    'at most',
  );
  await store.transact(Array(LIMITS.operations).fill(put('a')));
  expect(await store.get('a')).toMatchObject({ _rev: LIMITS.operations });
});
