import { expect, test } from 'vitest';
import { memoryFileSystem } from '../../fs-fault/storage/memory-file-system.js';
import { contentHash, HashMismatchError, openDocuments, Ref } from '../index.js';
import { openCore } from '../open-core.js';
import { PROTOCOLS } from '../testing/helpers.js';

const VALUES = {
  string: '\ud800',
  bytes: Uint8Array.of(0, 255),
  integer: -(2n ** 63n),
  float: -0,
  bool: false,
  map: JSON.parse('{ "__proto__": { "b": null }, "a": [] }'),
  vec: [Infinity, NaN, 1n],
  null: null,
  ref: new Ref(contentHash('other')),
};

test.each(PROTOCOLS)(
  'on %s, the nine types come back exactly, and queries pick among them',
  async (protocol) => {
    const options = { replica: '__proto__', dir: '/store', fs: memoryFileSystem(), protocol };
    const first = await openDocuments(options);
    for (const [key, value] of Object.entries(VALUES)) await first.put(key, value);
    await first.compact();
    await first.close();

    const replica = await openDocuments(options);
    for (const [key, value] of Object.entries(VALUES)) {
      expect(replica.get(key)).toMatchObject({ type: key, hash: contentHash(value) });
      expect(replica.get(key).value).toEqual(value);
    }
    const keysOf = (query) => query.execute().map(({ key }) => key);
    expect(keysOf(replica.query().keyPrefix('b'))).toEqual(['bool', 'bytes']);
    expect(keysOf(replica.query().keyPrefix('b').typeEquals('bytes'))).toEqual(['bytes']);
    expect(keysOf(replica.query().orderBy('causalEvent').limit(2))).toEqual(['string', 'bytes']);
  },
);

test.each([[2n ** 63n], [undefined], [new Date(0)], [new Map()], [[() => {}]]])(
  'the value %o is refused',
  async (value) => {
    const replica = await openDocuments({ replica: 'r' });
    await expect(replica.put('a', value)).rejects.toMatchObject({ name: 'InvalidInputError' });
    expect(replica.events()).toEqual([]);
  },
);

test.each(['key', 'replica', 'causalEvent', 'hash', 'id', 'operation', 'version', 'timestamp'])(
  'an event with another %s is refused',
  async (field) => {
    const [from, to] = [
      await openDocuments({ replica: 'r' }),
      await openDocuments({ replica: 's' }),
    ];
    const event = await from.put('a', 1);
    const other =
      { causalEvent: 9, version: { r: 2 }, timestamp: { wallMs: 1, logical: 1 } }[field] ?? 'other';
    await expect(to.merge([event, { ...event, [field]: other }])).rejects.toThrow(
      HashMismatchError,
    );
    expect(to.keys()).toEqual([]);
  },
);

test('a wrong document is an error until it is rebuilt, which says what it did', async () => {
  const place = { dir: '/store', fs: memoryFileSystem() };
  const first = await openDocuments({ replica: 'r', ...place });
  for (const key of ['a', 'b']) await first.put(key, key);
  await first.close();

  const { writer } = await openCore(place, { prefixes: [''], grouping: () => [] });
  const changes = (view) => [
    ['document/a', { ...view.get('document/a'), value: ['string', 'wrong'] }],
  ];
  await writer.commit((view, last) => [
    { ...last, generation: last.generation + 1, changes: changes(view) },
  ]);
  await writer.close();

  const replica = await openDocuments({ replica: 'r', ...place });
  expect(() => replica.get('a')).toThrow(HashMismatchError);
  expect(await replica.rebuild()).toEqual({ events: 2, repaired: ['a'] });
  expect(replica.get('a').value).toBe('a');
});
