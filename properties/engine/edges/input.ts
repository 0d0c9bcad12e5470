/** What is refused as bad input, and what is just within the limits. */
import { bad, type Call, idsOf, type Kit, nested } from './kit.js';

export async function options(kit: Kit): Promise<void> {
  const { engine, fs } = kit;
  const open =
    (given: object): Call =>
    () =>
      kit.open('s', given);
  const objects = bad({ put() {} });
  await kit.refuses(
    ['options must be a plain object, but is null', () => engine.open(bad(null))],
    ["options has no field 'size': it takes dir, objects, namespace, protocol", open({ size: 1 })],
    ['dir must be a non-empty string, but is undefined', open({ dir: undefined })],
    ['dir must be a non-empty string, but is ""', open({ dir: '' })],
    ['its parent directory does not exist', () => kit.open('none/s')],
    ['its parent directory does not exist', () => kit.open('none/log', { protocol: 'wal' })],
    ["protocol must be one of 'wal', 'manifest', 'cas', but is \"x\"", open({ protocol: 'x' })],
    ["protocol must be one of 'cas', but", open({ protocol: 'wal', namespace: 'n' })],
    ['checkpointBytes must be a whole number, 0 or more, but is -1', open({ checkpointBytes: -1 })],
    ['exactSearchLimit must be a whole number', open({ exactSearchLimit: 0.5 })],
    ['finalizer must be true or false, but is 0', open({ finalizer: 0 })],
    ['fs.lock must be a function', open({ fs: {} })],
    ['clock.now must be a function', open({ clock: {} })],
    ...['ids', 'warn', 'embed', 'indexProvider'].map((name): [string, Call] => [
      `${name} must be a function, but is a symbol`,
      open({ [name]: Symbol() }),
    ]),
    ["either 'dir' or 'objects'", open({ objects })],
    ['objects.put must be a function', () => engine.open({ objects: bad(undefined) })],
    ['namespace must be up to 40 letters', open({ namespace: 'a/b' })],
    ['but is a string of 41 characters', open({ namespace: 'n'.repeat(41) })],
    ['namespace must be a non-empty string', open({ namespace: '' })],
    ["options has no field 'dir'", () => engine.load(kit.dir, bad({ dir: 's' }))],
    ['path must be a non-empty string', () => engine.load('', { fs })],
    ['replica must be a non-empty string', () => engine.openDocuments(bad(kit.place('d')))],
    ["options has no field 'embed'", () => kit.documents('d', bad({ embed() {} }))],
    ["options has no field 'ids'", () => kit.branches('b', bad({ ids() {} }))],
    ['maxDriftMs must be a whole number', () => kit.branches('b', { maxDriftMs: -1 })],
  );
  const store = await kit.open('longest', { namespace: 'n'.repeat(40), ids: () => bad(1) });
  await kit.refuses(['The result of ids() must be a non-empty', () => store.add({ type: 't' })]);
  kit.nowMs = NaN;
  await kit.refuses(['The result of clock.now() must be a finite', () => store.remove('a')]);
  kit.nowMs = 1.9;
  kit.expect('a timestamp', 1, (await store.transact([{ op: 'remove', id: 'a' }])).timestamp);
}

export async function writes(kit: Kit): Promise<void> {
  const { LIMITS } = kit.engine;
  const store = await kit.open('s', { embed: bad });
  await store.add({ id: 'a', type: 't', vector: [1, 0] });
  const add =
    (fields: object): Call =>
    () =>
      store.add({ id: 'b', type: 't', ...fields });
  const transact =
    (given: unknown, more?: unknown): Call =>
    () =>
      store.transact(bad(given), bad(more));
  const removals = (count: number): never => bad(Array(count).fill({ op: 'remove', id: 'x' }));
  const size = LIMITS.transactionSize;
  const tooLarge = `over the size limit of ${32 << 20}`;
  const before = await kit.read('s/log');
  await kit.refuses(
    ['operations must be an array, but is an instance of Object', transact({})],
    ['A transaction needs an operation', transact([])],
    ['The number of operations must be at most 10000, but is 10001', transact(removals(10_001))],
    ['operations[0] must be a plain object, but is a function', transact([() => {}])],
    ["operations[0].op must be one of 'add', 'update', 'remove'", transact([{ op: 'put' }])],
    ["options has no field 'x'", transact(removals(1), { x: 1 })],
    ['ifAtGeneration must be a whole number', transact(removals(1), { ifAtGeneration: '1' })],
    [
      'meta must be a plain object, but is an instance of Array',
      transact(removals(1), { meta: [] }),
    ],
    ["has no field 'service'", () => store.update(bad({ id: 'a', service: 's' }))],
    ["has no field 'ifRev'", () => store.relate(bad({ from: 'a', to: 'a', type: 't', ifRev: 0 }))],
    ...['update', 'remove', 'updateRelation', 'unrelate'].map((op): [string, Call] => [
      'operations[0].id must be a non-empty string',
      transact([{ op }]),
    ]),
    ...['from', 'to', 'type'].map((field): [string, Call] => [
      `.${field} must be a non-empty string`,
      () => store.relate({ from: 'a', to: 'a', type: 't', [field]: undefined }),
    ]),
    ...['from', 'to'].map((field): [string, Call] => [
      `.${field} must be outside`,
      () => store.relate({ from: 'a', to: 'a', type: 't', [field]: 'powercut:vector-space' }),
    ]),
    ['.type must be a non-empty string', add({ type: undefined })],
    ['.id must be at most 1024 characters long', add({ id: 'x'.repeat(1025) })],
    [".id must be outside the engine's own 'powercut:' ids", add({ id: 'powercut:x' })],
    ['.ifRev must be a whole number', add({ ifRev: -1 })],
    [".visibility must be one of 'public', 'internal', but", add({ visibility: 'system' })],
    ['.confidence must be from 0 to 1, but is 1.1', add({ confidence: 1.1 })],
    ['.confidence must be from 0 to 1, but is -0.1', add({ confidence: -0.1 })],
    ['.weight must be a finite number, but is Infinity', add({ weight: Infinity })],
    ['.metadata must be a plain object', add({ metadata: 'x' })],
    ['.data.x[1] must be a finite number, but is NaN', add({ data: { x: [0, NaN] } })],
    [
      'a string, an array or a plain object, but is an instance of Date',
      add({ data: new Date(0) }),
    ],
    ['but is a bigint', add({ createdBy: 1n })],
    ['… is circular, or over 64 levels deep', add({ data: nested(65) })],
    ['… is circular, or over 64 levels deep', add({ data: { x: nested(64) } })],
    [tooLarge, add({ data: 'x'.repeat(size - 7) })],
    [tooLarge, add({ data: { long: 'x'.repeat(size - 19) } })],
    [tooLarge, add({ data: 'x'.repeat(size - 23), vector: [1, 0] })],
    ['.vector must be an array', add({ vector: 'x' })],
    ['Each item of operations[0].vector must be a finite', add({ vector: [1, '0'] })],
    ['The length of operations[0].vector must be from 1 to 4096, but is 0', add({ vector: [] })],
    ['from 1 to 4096, but is 4097', add({ vector: Array(4097).fill(1) })],
    [
      'The length of a vector in this store must be 2, but is 4096',
      add({ vector: Array(4096).fill(1) }),
    ],
    ['The length of a vector in this store must be 2, but is 1', add({ vector: [1] })],
    ['The magnitude of operations[0].vector must be from 1e-15 to 1e15', add({ vector: [0, 0] })],
    ['from 1e-15 to 1e15', add({ vector: [2e15, 0] })],
    ['the result of embed() must be an array', add({ data: 'x' })],
  );
  kit.expect('the log after the refusals', before, await kit.read('s/log'));

  // What is just within the limits goes to a speculative view, which writes none of it.
  const odd = JSON.parse('{"__proto__":{"a":1}}');
  const view = await store.now().with([
    { op: 'add', id: 'x'.repeat(1024), type: 't', data: nested(64), vector: [1e-15, 0] },
    { op: 'add', id: 'b', type: 't', weight: -0, data: odd, vector: Float32Array.of(0.5, 1) },
    { op: 'add', id: 'c', type: 't', data: Object.create(null), vector: Float64Array.of(1e15, 0) },
  ]);
  const b = await view.get('b');
  kit.expect(
    'odd values',
    [0, '{"__proto__":{"a":1}}', [0.5, 1]],
    [b?.weight, JSON.stringify(b?.data), b?.vector],
  );
  kit.expect(
    'the ids, last first',
    ['c', 'b', 'a'],
    idsOf(await view.find({ order: 'desc', offset: 1 })),
  );
  await store.now().with([{ op: 'add', id: 'b', type: 't', data: 'x'.repeat(size - 8) }]);
  await store.now().with(removals(LIMITS.operations));
}

export async function reads(kit: Kit): Promise<void> {
  const store = await kit.open('s');
  for (const id of 'abc') await store.add({ id, type: 't', vector: [1, 0] });
  const find =
    (query: unknown): Call =>
    () =>
      store.find(bad(query));
  const where = (test: unknown): Call => find({ where: { n: test } });
  const walk =
    (query: object): Call =>
    () =>
      store.traverse({ start: 'a', ...query });
  const search =
    (query: object): Call =>
    () =>
      store.search({ vector: [1, 0], ...query });
  const page =
    (query: object): Call =>
    () =>
      store.findPage({ limit: 1, ...query });
  const { cursor } = await store.findPage({ limit: 1 });
  const stray = "has no field 'x'";
  await kit.refuses(
    ['id must be a string, but is 1', () => store.get(bad(1))],
    ['id must be a string', () => store.getRelation(bad(null))],
    ['ids must be an array', () => store.batchGet(bad('a'))],
    ['ids must be an array', () => store.batchGetRelations(bad('a'))],
    ...(['find', 'findPage', 'related', 'traverse', 'aggregate', 'search'] as const).map(
      (read): [string, Call] => [`The query ${stray}`, () => store[read](bad({ x: 1 }))],
    ),
    [`The filter ${stray}`, () => store.getNounCount(bad({ x: 1 }))],
    [`options ${stray}`, () => store.stats(bad({ x: 1 }))],
    [`options ${stray}`, () => store.transactionLog(bad({ x: 1 }))],
    [`retention ${stray}`, () => store.compactHistory(bad({ x: 1 }))],
    ...['limit', 'offset'].flatMap((field): [string, Call][] => [
      [`${field} must be a whole number`, find({ [field]: -1 })],
      [`${field} must be a whole number`, search({ [field]: -1 })],
    ]),
    ...['includeInternal', 'includeSystem'].map((field): [string, Call] => [
      `${field} must be true or false`,
      find({ [field]: 1 }),
    ]),
    ...['type', 'subtype', 'orderBy'].map((field): [string, Call] => [
      `${field} must be a non-empty string`,
      find({ [field]: 1 }),
    ]),
    ["order must be one of 'asc', 'desc'", find({ order: 'up' })],
    ['where must be a plain object', find({ where: [] })],
    ["where.n has no field 'like'", where({ like: 1 })],
    ['where.n.in must be an array', where({ in: 1 })],
    ['where.n.gt must be a number or a string', where({ gt: null })],
    ['The length of where.n.between must be 2, but is 3', where({ between: [1, 2, 3] })],
    ['where.n.exists must be true or false', where({ exists: 1 })],
    ['where.n.startsWith must be a string', where({ startsWith: 1 })],
    ['where.anyOf[0] must be a plain object', find({ where: { anyOf: [1] } })],
    ['limit must be 1 or more', page({ limit: 0 })],
    ['limit must be a whole number', page({ limit: undefined })],
    ['where.n must be', page({ where: { n: 1n } })],
    ['cursor must be a non-empty string', page({ cursor: 1 })],
    ...[
      { cursor, type: 't' },
      { cursor: `x${cursor}` },
      { cursor: `${cursor}!` },
      { cursor: cursor?.slice(0, -5) },
    ].map((query): [string, Call] => ['cursor must be from a page of this query', page(query)]),
    ['from must be a non-empty string', () => store.related(bad({ from: 1 }))],
    ['to must be a non-empty string', () => store.related(bad({ to: 1 }))],
    ['start must be a non-empty string', walk({ start: 1 })],
    ["direction must be one of 'out', 'in', 'both'", walk({ direction: 'up' })],
    ['depth must be a whole number', walk({ depth: -1 })],
    ['limit must be a whole number', walk({ limit: -1 })],
    ["op must be one of 'count', 'sum'", () => store.aggregate(bad({}))],
    ['field must be a non-empty string', () => store.aggregate({ op: 'sum' })],
    ['groupBy must be a non-empty string', () => store.aggregate({ op: 'count', groupBy: '' })],
    ["either 'vector' or 'query'", search({ query: 'x' })],
    ["either 'vector' or 'query'", () => store.search({})],
    ["needs the 'embed' option", () => store.search({ query: 'x' })],
    ['vector must be an array', search({ vector: 1 })],
    ['The length of a vector in this store must be 2, but is 1', search({ vector: [1] })],
    ['exact must be true or false', search({ exact: 1 })],
    ['The generation must be a whole number', () => store.asOf(-1)],
    ['The generation must be a whole number', () => store.exportLog(-1)],
    ['The time of the date must be a finite', () => store.asOf(new Date(NaN))],
    ['This store, now at 3, never had generation 4', () => store.asOf(4)],
    ['limit must be a whole number', () => store.transactionLog({ limit: -1 })],
    [
      'retainGenerations must be a whole number',
      () => store.compactHistory({ retainGenerations: -1 }),
    ],
    ['retainMs must be a whole number', () => store.compactHistory({ retainMs: -1 })],
  );
  const rest = async (from: string): Promise<string[]> =>
    idsOf((await store.findPage({ limit: Number.MAX_SAFE_INTEGER, cursor: from })).entities);
  kit.expect('the page after a cursor', ['b', 'c'], await rest(cursor!));
  kit.expect(
    'the page after a cursor with no id',
    ['b', 'c'],
    await rest(cursor!.replace(/\.[^.]+\.end$/, '')),
  );
  await store.remove('c');
  const fields = { expected: 3, actual: 4 };
  await kit.throws(
    'GenerationConflictError',
    'Expected generation 3, but found generation 4',
    page({ cursor }),
    fields,
  );
}
