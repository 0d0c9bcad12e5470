/** The errors of a store of entities, and the life of its views. */
import { bad, idsOf, type Kit } from './kit.js';

export async function conflicts(kit: Kit): Promise<void> {
  const store = await kit.open('s', { ids: () => 'made' });
  const ids = [
    await store.add({ type: 't' }),
    await store.relate({ id: 'r', from: 'made', to: 'made', type: 't' }),
  ];
  kit.expect('the ids', ['made', 'r'], ids);
  await kit.throws(
    'NotFoundError',
    'There is no entity with the id "x"',
    () => store.update({ id: 'x' }),
    { id: 'x' },
  );
  await kit.throws('NotFoundError', 'no relation with the id "x"', () =>
    store.updateRelation({ id: 'x' }),
  );
  await kit.throws('NotFoundError', 'no entity with the id "x"', () =>
    store.relate({ from: 'made', to: 'x', type: 't' }),
  );
  await kit.refuses([
    'Another relation has the id "r"',
    () => store.relate({ id: 'r', from: 'made', to: 'made', type: 'u' }),
  ]);
  const stale = { id: 'made', expected: 2, actual: 1 };
  await kit.throws(
    'RevisionConflictError',
    'Expected "made" at revision 2, but it is at 1',
    () => store.update({ id: 'made', ifRev: 2 }),
    stale,
  );
  await store.updateRelation({ id: 'r', weight: 1, ifRev: 1 });
  await store.unrelate('r');
  await store.relate({ id: 'r', from: 'made', to: 'made', type: 'u' });
  kit.expect(
    'the revision of a relation that is made again',
    3,
    (await store.getRelation('r'))?._rev,
  );
}

export async function reserved(kit: Kit): Promise<void> {
  const { RESERVED_ENTITY_FIELDS, RESERVED_RELATION_FIELDS } = kit.engine;
  const warnings: string[] = [];
  const store = await kit.open('s', { warn: (message) => warnings.push(message) });
  const everyOne = (fields: readonly string[]): never =>
    bad(
      Object.fromEntries(
        fields.map((field) => [field, ['confidence', 'weight'].includes(field) ? 1 : 'x']),
      ),
    );
  await store.add({ id: 'a', type: 't' });
  await store.update({ id: 'a', metadata: everyOne(RESERVED_ENTITY_FIELDS) });
  await store.relate({
    id: 'r',
    from: 'a',
    to: 'a',
    type: 't',
    metadata: everyOne(RESERVED_RELATION_FIELDS),
  });
  const advice = {
    noun: "pass 'type' beside metadata",
    visibility: "pass 'visibility' beside metadata",
    service: 'it is set once, by add() or relate()',
    data: "pass 'data' beside metadata",
    createdBy: 'it is set once, by add()',
    createdAt: 'the engine sets it',
    updatedAt: 'the engine sets it',
    _rev: "the engine sets it, and 'ifRev' checks it",
    verb: "pass 'type' beside metadata",
  };
  const due = Object.entries(advice).map(
    ([field, how]) => `metadata.${field} is reserved and was dropped: ${how}`,
  );
  kit.expect('the warnings', due, warnings);
  const found = [
    await store.find({ where: { noun: 't' } }),
    await store.related({ where: { verb: 't' } }),
  ];
  kit.expect('the names for a type', [['a'], ['r']], found.map(idsOf));
}

export async function views(kit: Kit): Promise<void> {
  const store = await kit.open('s', { finalizer: undefined });
  const first = await store.transact([{ op: 'add', id: 'a', type: 't' }]);
  kit.nowMs = 2000;
  const second = await store.transact([{ op: 'add', id: 'b', type: 't' }]);
  kit.expect('the receipt', { generation: 2, timestamp: 2000, ids: ['b'] }, second.receipt);
  kit.expect(
    'the generation before time began',
    0,
    await store.asOf(new Date(-1)).then((view) => (view.release(), view.generation)),
  );
  kit.expect('no entries of the log', [], await store.transactionLog({ limit: 0 }));
  kit.expect(
    'the newest entry of the log',
    [{ generation: 2, timestamp: 2000 }],
    await store.transactionLog({ limit: 1 }),
  );
  const what = await first.with([{ op: 'add', id: 'c', type: 't' }]);
  const whatNext = await what.with([{ op: 'remove', id: 'a' }]);
  kit.expect('a speculation on a speculation', ['c'], idsOf(await whatNext.find()));
  for (const method of ['search', 'traverse', 'findPage', 'aggregate', 'persist'] as const) {
    await kit.throws('SpeculativeOverlayError', `${method}() does not work`, () =>
      what[method](bad({})),
    );
  }
  await kit.throws('SpeculativeOverlayError', 'since()', () => what.since(first));
  await kit.throws('SpeculativeOverlayError', 'since()', () => second.since(what));
  const stranger = (await kit.open('other')).now();
  await kit.refuses(
    ['The argument of since() must be a view', () => second.since(bad(1))],
    ['of the same store that is not newer', () => first.since(second)],
    ['of the same store that is not newer', () => second.since(stranger)],
  );

  for (const view of [first, first, what]) await view.release();
  await kit.throws('ClosedError', 'The view of generation 1 was released', () => first.get('a'));
  const compact = (): Promise<unknown> => store.compactHistory({ retainGenerations: 0 });
  kit.expect(
    'a compaction up to a speculation',
    { horizon: 1, removedGenerations: 1 },
    await compact(),
  );
  kit.expect('the same again', { horizon: 1, removedGenerations: 0 }, await compact());
  await whatNext.release();
  kit.expect(
    'a compaction that retains more than there is',
    { horizon: 1, removedGenerations: 0 },
    await store.compactHistory({ retainMs: 1001 }),
  );
  kit.expect('a compaction with no pin', { horizon: 2, removedGenerations: 1 }, await compact());
  const gone = 'was compacted away: history starts at generation 2';
  await kit.throws('GenerationCompactedError', `generation 1 ${gone}`, () => store.asOf(1), {
    requested: 1,
    horizon: 2,
  });
  await kit.throws('GenerationCompactedError', `00:01.000Z ${gone}`, () =>
    store.asOf(new Date(1000)),
  );

  await Promise.all([store.close(), store.close()]);
  kit.expect('a view of a closed store', ['a', 'b'], idsOf(await second.find()));
  const methods = [
    'now',
    'asOf',
    'get',
    'transact',
    'transactionLog',
    'checkpoint',
    'restore',
    'exportLog',
  ] as const;
  for (const method of methods)
    await kit.throws('ClosedError', 'The store is closed', () =>
      store[method](bad(method === 'get' ? 'a' : undefined), bad(undefined)),
    );
}

export async function embedding(kit: Kit): Promise<void> {
  let hold: Promise<void> | undefined;
  const embed = async (data: unknown): Promise<number[]> => {
    await hold;
    // An embedder may use up what it is given.
    return (data as number[]).splice(0);
  };
  const indexProvider = () => ({ put() {}, search: () => ['a', 'a', 'hidden', 'nobody'] });
  const store = await kit.open('s', { embed, indexProvider, exactSearchLimit: 2 });
  await store.add({ id: 'a', type: 't', data: [1, 0] });
  await store.add({ id: 'b', type: 't', data: [0, 1] });
  await store.add({ id: 'hidden', type: 't', data: [0, 1], visibility: 'internal' });
  const search = async (limit: number): Promise<unknown> => {
    const { method, hits } = await store.search({ query: [0, 1], limit });
    return [method, ...hits.map(({ entity }) => [entity.id, entity.data])];
  };
  kit.expect('a search among few', ['exact', ['b', [0, 1]]], await search(1));
  await store.add({ id: 'c', type: 't', data: [-1, -1] });
  kit.expect('what an index proposes', ['provider', ['a', [1, 0]]], await search(1));
  kit.expect(
    'a search for more than it proposes',
    ['exact', ['b', [0, 1]], ['a', [1, 0]]],
    await search(2),
  );
  await kit.refuses(
    ['query must be null', () => store.search({ query: bad(1n) })],
    ['The length of the result of embed()', () => store.search({ query: [] })],
  );
  await store.transact([...'efghijklm'].map((id) => ({ op: 'add', id, type: 't', data: [1, 2] })));
  const { hits } = await store.search({ vector: [1, 0] });
  kit.expect('the hits with no limit', 10, hits.length);
  hold = store.checkpoint();
  const late = store.add({ id: 'd', type: 't', data: [1, 1] });
  await Promise.all([kit.throws('ClosedError', 'closed', () => late), store.close()]);
}

export async function shipping(kit: Kit): Promise<void> {
  const [leader, follower, stranger, twin] = [
    await kit.open('l'),
    await kit.open('f'),
    await kit.open('s'),
    await kit.open('t'),
  ];
  const batch = (data: number) =>
    ['a', 'b'].map((id) => ({ op: 'add' as const, id, type: 't', data: id === 'a' ? 0 : data }));
  await (await leader.transact(batch(1))).release();
  await stranger.transact(batch(2));
  const first = await leader.exportLog();
  await leader.remove('none');
  await leader.add({ id: 'c', type: 't' });
  const gap = { expected: 2, actual: 0 };
  await kit.throws(
    'GenerationConflictError',
    'generation 2',
    async () => follower.applyLog(await leader.exportLog(2)),
    gap,
  );
  await twin.applyLog(first);
  kit.nowMs++;
  await twin.remove('none');
  const differs = "The shipment is from a history that differs from this store's by generation";
  await kit.refuses(
    ['The shipment must be a Uint8Array', () => follower.applyLog(bad('x'))],
    [`${differs} 1`, async () => stranger.applyLog(await leader.exportLog(1))],
    [`${differs} 2`, async () => twin.applyLog(await leader.exportLog(2))],
    [`${differs} 2`, () => stranger.remove('none').then(() => stranger.applyLog(first))],
  );
  const lastLine = first.lastIndexOf(10, -2) + 1;
  const cut = (end: number) => () => follower.applyLog(first.subarray(0, end));
  await kit.throws(
    'CorruptionError',
    `The shipment is damaged at offset ${lastLine}: it is cut short`,
    cut(lastLine),
  );
  await kit.throws('CorruptionError', 'cut short', cut(first.indexOf(10) + 1));
  await kit.throws('CorruptionError', 'the line there fails its checksum', cut(-1), {
    offset: lastLine,
  });

  const whole = await leader.exportLog();
  kit.expect(
    'shipments that nobody waits for',
    [3, 3],
    await Promise.all([follower.applyLog(whole), follower.applyLog(first)]),
  );
  await follower.remove('a');
  await follower.compactHistory();
  kit.expect(
    'a shipment from below the horizon',
    [4, 4],
    [await follower.applyLog(first), follower.horizon()],
  );
  await leader.compactHistory();
  await kit.throws('GenerationCompactedError', 'generation 1', () => leader.exportLog(1));
}
