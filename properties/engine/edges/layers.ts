/** The edges of clocks, branches and documents. */
import { createHash } from 'node:crypto';
import type { DocumentValue, Replica } from '../../../engine/index.js';
import { spoiled } from '../engine.js';
import { bad, type Kit, nested } from './kit.js';

const at = (wallMs: number, logical: number) => ({ wallMs, logical });

export async function clocks(kit: Kit): Promise<void> {
  const { hlcCompare, hlcNow, hlcReceive, hlcTick } = kit.engine;
  const last = at(10, 2);
  kit.expect(
    'ticks',
    [at(5, 0), at(10, 3), at(10, 3), at(11, 0)],
    [hlcNow(5), ...[9, 10, 11].map((nowMs) => hlcTick(last, nowMs))],
  );
  kit.expect(
    'comparisons',
    [1, 1, 0, -1, -1],
    [at(5, 9), at(10, 0), last, at(10, 7), at(15, 0)].map((other) => hlcCompare(last, other)),
  );
  const received = [
    hlcReceive(last, at(10, 1), 0, 0),
    hlcReceive(last, at(10, 5), 0, 0),
    hlcReceive(last, at(60_020, 0), 20),
    hlcReceive(last, at(11, 0), 12),
  ];
  kit.expect(
    'timestamps after remote ones',
    [at(10, 3), at(10, 6), at(60_020, 1), at(12, 0)],
    received,
  );
  await kit.throws(
    'ClockDriftError',
    'is 60001 ms ahead of this clock, and at most 60000 ms',
    () => hlcReceive(last, at(60_021, 0), 20),
    { aheadMs: 60_001 },
  );

  const store = await kit.branches('b', { maxDriftMs: 5 });
  const stamps = [
    store.hlc(),
    spoiled(await store.tick()),
    spoiled(store.hlc()),
    await store.tick(),
    await store.tick(at(1005, 3)),
  ];
  kit.expect(
    'the timestamps of a store',
    [at(0, 0), at(1000, 0), at(1000, 0), at(1000, 1), at(1005, 4)],
    stamps,
  );
  await kit.throws('ClockDriftError', 'at most 5 ms', () => store.tick(at(1006, 0)));
  await kit.refuses(
    ['after.wallMs must be a whole number', () => store.tick(at(-1, 0))],
    ['after.logical must be a whole number', () => store.tick(at(0, 0.5))],
    ["after has no field 'x'", () => store.tick(bad({ x: 1 }))],
  );
  await store.close();
  await kit.throws('ClosedError', 'closed', () => store.hlc());
}

export async function branches(kit: Kit): Promise<void> {
  const repository = await kit.branches('b');
  const main = repository.checkout('main');
  const head = await main.commit([{ type: 'put', key: 'k', value: [1] }]);
  const json = JSON.stringify({
    parents: head.parents,
    hlc: head.hlc,
    changes: [['k', { value: [1], hlc: head.hlc }]],
  });
  kit.expect(
    'the id of a snapshot',
    createHash('sha256').update(json).digest('hex').slice(0, 32),
    main.snapshotId(),
  );
  const commit = (writes: unknown, options?: unknown) => () =>
    repository.commit('main', bad(writes), bad(options));
  const deletions = (count: number): never => bad(Array(count).fill({ type: 'delete', key: 'x' }));
  await kit.refuses(
    ['The name must be a non-empty string', () => repository.branch('')],
    ['The name "main" is taken', () => repository.branch('main')],
    ['is taken', () => repository.branch(head.id)],
    ["The branch 'main' cannot be deleted", () => repository.deleteBranch('main')],
    ['The branch must be a non-empty string', () => repository.checkout('')],
    ['The ref must be a non-empty string', () => repository.asOf('')],
    ['writes must be an array', commit({})],
    ['The number of writes must be at most 10000', commit(deletions(10_001))],
    ["writes[0] has no field 'x'", commit([{ x: 1 }])],
    ["writes[0].type must be one of 'put', 'delete'", commit([{ key: 'k' }])],
    ['writes[0].key must be a non-empty string', commit([{ type: 'delete' }])],
    ['writes[0].value must be null', commit([{ type: 'put', key: 'k' }])],
    ["options has no field 'x'", commit([], { x: 1 })],
    ['base must be a snapshot', commit([], { base: head.id })],
    ["options has no field 'x'", () => main.merge('main', bad({ x: 1 }))],
    [
      "onConflict must be one of 'error', 'last-writer-wins'",
      () => main.merge('main', bad({ onConflict: 1 })),
    ],
    ['key must be a non-empty string', () => main.overlay().put('', 1)],
    ['key must be a non-empty string', () => main.overlay().delete('')],
    ['value must be null', () => main.overlay().put('k', bad(undefined))],
    ['overlays must be an array', () => kit.engine.commitInOrder(bad(1))],
    ['Each item must be an overlay', () => kit.engine.commitInOrder(bad([main]))],
  );
  await kit.throws('NotFoundError', 'no branch with the id "x"', () => repository.checkout('x'));
  await kit.throws('NotFoundError', 'no branch with the id "x"', () =>
    repository.deleteBranch('x'),
  );
  await kit.throws('NotFoundError', 'no snapshot with the id "x"', () =>
    repository.branch('side', 'x'),
  );
  await main.commit(deletions(10_000));

  const [draft, late, dropped] = [main.overlay(), main.overlay(), main.overlay()];
  draft.put('z', [2]).put('n', [2]).delete('k');
  kit.expect(
    'an overlay',
    [[2], [2], undefined],
    [spoiled(draft.get('n')), draft.get('n'), draft.get('k')],
  );
  const { committed, failed, discarded } = await kit.engine.commitInOrder([
    draft,
    late.put('z', 3).put('n', 3),
    dropped,
  ]);
  kit.expect(
    'who is where',
    [true, true, true],
    [committed[0]?.overlay === draft, failed?.overlay === late, discarded[0] === dropped],
  );
  await kit.throws(
    'MergeConflictError',
    'Both sides changed "n", "z"',
    () => Promise.reject(failed?.error),
    { keys: ['n', 'z'] },
  );
  for (const overlay of [draft, dropped])
    await kit.throws('ClosedError', 'committed or discarded', () => overlay.get('k'));
  const side = await repository.branch('side');
  kit.expect('the keys of a new branch', ['n', 'z'], side.keys());
  await repository.compact();
  kit.expect('the files after a compaction', ['checkpoint-1', 'log'], await kit.names('b'));
}

export async function documents(kit: Kit): Promise<void> {
  const { contentHash, Ref } = kit.engine;
  const [replica, other] = [await kit.documents('r'), await kit.documents('o')];
  const ref = new Ref(contentHash('x'));
  const values = {
    vec: [],
    string: '',
    ref,
    null: null,
    map: { b: 1, a: 2 },
    integer: -(2n ** 63n),
    float: Infinity,
    bytes: new Uint8Array(),
    bool: false,
  };
  const types = Object.keys(values) as (keyof typeof values)[];
  for (const type of types) await replica.put(type, values[type] as DocumentValue);
  const keysOf = (query: ReturnType<Replica['query']>): string[] =>
    query.execute().map(({ key }) => key);
  const all = replica.query();
  kit.expect(
    'each type',
    types.map((type) => [type]),
    types.map((type) => keysOf(all.typeEquals(type))),
  );
  kit.expect(
    'the order of writing',
    types.slice(0, 3),
    keysOf(all.orderBy('causalEvent').limit(3)),
  );
  kit.expect(
    'two filters',
    ['bytes'],
    keysOf(
      all
        .keyPrefix('b')
        .filter(({ value }) => value !== false)
        .orderBy('key'),
    ),
  );
  kit.expect('a prefix', ['null'], keysOf(all.keyPrefix('n')));
  const hash = createHash('sha256')
    .update('["map",[["a",["float","2"]],["b",["float","1"]]]]')
    .digest('hex');
  const document = {
    key: 'map',
    type: 'map',
    value: values.map,
    hash,
    version: { r: 1 },
    causalEvent: 5,
    replica: 'r',
  };
  kit.expect(
    'a document',
    [document, document, hash],
    [spoiled(replica.get('map')), replica.get('map'), contentHash(values.map)],
  );

  const event = spoiled(await replica.delete('none'));
  kit.expect(
    'the event of a deletion',
    ['delete', null, 'put'],
    [event.operation, event.value, replica.events()[0]?.operation],
  );
  kit.expect(
    'the log',
    [[event], [event], [event]],
    [spoiled(replica.events(9)), spoiled(replica.provenance('none')), replica.events(9)],
  );
  const merge = (fields: object) => () => other.merge([{ ...event, ...fields }]);
  const size = kit.engine.LIMITS.transactionSize;
  await kit.refuses(
    ['The hash must be 64 hex digits', () => new Ref(`${ref.hash}0`)],
    ['The hash must be a non-empty string', () => new Ref(bad(1))],
    ['An integer must be within 64 bits', () => contentHash(2n ** 63n)],
    ['A value must be at most 64 levels deep', () => contentHash(nested(65))],
    ['A value must be one of the types string, bytes, integer', () => contentHash(bad(new Map()))],
    ['over the size limit', () => contentHash('x'.repeat(size - 7))],
    ['over the size limit', () => contentHash({ long: 'x'.repeat(size - 19) })],
    ['key must be a non-empty string', () => replica.put('', 1)],
    ['key must be a non-empty string', () => replica.get('')],
    ['key must be a non-empty string', () => replica.provenance('')],
    ['The causal event must be a whole number', () => replica.stateAtEvent(-1)],
    ['skip must be a whole number', () => replica.events(-1)],
    ['The filter must be a function', () => all.filter(bad(1))],
    ['The prefix must be a string', () => all.keyPrefix(bad(1))],
    ["The type must be one of 'string'", () => all.typeEquals(bad(1))],
    ["The order must be one of 'key', 'causalEvent'", () => all.orderBy(bad(1))],
    ['The limit must be a whole number', () => all.limit(-1)],
    ['events must be an array', () => other.merge(bad(1))],
    ['The number of events must be at most 10000', () => other.merge(Array(10_001))],
    ['events[0] must be a plain object', () => other.merge(Array(10_000))],
    ...['key', 'causalEvent', 'replica', 'version', 'timestamp'].map(
      (field): [string, () => unknown] => [`events[0].${field} must be`, merge({ [field]: null })],
    ),
    ['events[0].version must be a whole number', merge({ version: { r: -1 } })],
    ['events[0].value must be the value of an event', merge({ value: 1 })],
  );
  contentHash(nested(64));
  for (const field of ['id', 'hash', 'operation', 'replica']) {
    await kit.throws(
      'HashMismatchError',
      'events[0], for the key "none", does not match its hash',
      merge({ [field]: 'x' }),
    );
  }
  kit.expect(
    'the events that were new',
    [1, 9, 0],
    [await other.merge([event, event]), await other.merge(replica.events()), await other.merge([])],
  );
  await other.compact();
  kit.expect('the files after a compaction', ['checkpoint-1', 'log'], await kit.names('o'));
  kit.expect('a rebuild', { events: 10, repaired: [] }, await other.rebuild());
}

export async function salvage(kit: Kit): Promise<void> {
  const rebuild = (from: string, to: string) =>
    kit.engine.rebuildDocuments({ dir: `${kit.dir}/${from}` }, { ...kit.place(to), replica: 'r' });
  const large = 'x'.repeat(70_000);
  for (const protocol of ['wal', 'manifest', 'cas'] as const) {
    const replica = await kit.documents(protocol, { protocol });
    for (const [key, value] of Object.entries({ z: 'one', y: 'two', x: large }))
      await replica.put(key, value);
    await replica.close();
    await kit.fs.mkdir(`${kit.dir}/${protocol}/stranger`);
    // One event is damaged. Beside another, the line is no JSON any more, and has lost its end.
    for (const name of (await kit.names(protocol)).filter((one) => one !== 'stranger')) {
      const text = await kit.read(`${protocol}/${name}`);
      await kit.write(
        `${protocol}/${name}`,
        text
          .replaceAll('"two"', '"twO"')
          .replace(/"changes":(.*"one".*\n)/, '"changes"?$1')
          .trimEnd(),
      );
    }
    await kit.throws('CorruptionError', 'is damaged', () => kit.documents(protocol));
    const { replica: rebuilt, ...counts } = await rebuild(protocol, `${protocol}-new`);
    const found = [
      counts,
      rebuilt.events().map(({ key }) => key),
      rebuilt.get('x')?.value === large,
    ];
    kit.expect(
      `what is saved of ${protocol}`,
      [{ events: 2, missing: 1 }, ['z', 'x'], true],
      found,
    );
  }
  // The pieces of one event lie in two objects, whose numbers have one digit and two.
  const parted = await kit.documents('parted', { protocol: 'cas' });
  await parted.put('k', large);
  const lines = (await kit.read('parted/default+segment-1-1')).split(/(?<=\n)/);
  const cut = lines.findIndex((line) => line.includes(large));
  await kit.fs.unlink(`${kit.dir}/parted/default+segment-1-1`);
  await kit.write('parted/default+segment-1-1-9', lines.slice(0, cut).join(''));
  await kit.write('parted/default+segment-1-1-10', lines.slice(cut).join(''));
  kit.expect('the events of a segment in parts', 1, (await rebuild('parted', 'whole')).events);

  await kit.fs.mkdir(`${kit.dir}/empty`);
  await kit.refuses(
    ['No intact event was found', () => rebuild('empty', 'new')],
    [
      "The damaged place has no field 'x'",
      () => kit.engine.rebuildDocuments(bad({ x: 1 }), { replica: 'r' }),
    ],
    ['options must be a plain object', () => kit.engine.rebuildDocuments({}, bad(null))],
  );
  await (await kit.documents('ahead', { clock: { now: () => 1e6 } })).put('k', 1);
  await kit.throws('ClockDriftError', 'ahead', () => rebuild('ahead', 'behind'));
  kit.expect('a replica whose rebuild failed', [], (await kit.documents('behind')).keys());
}
