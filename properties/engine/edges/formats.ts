/** The bytes of the engine's files: old, damaged, forged and large ones. */
import { logOf } from './forgery.js';
import { bad, CONFIRM, type Kit, PROTOCOLS, put } from './kit.js';

export async function formats(kit: Kit): Promise<void> {
  const record = { id: 'a', type: 't', metadata: {}, createdAt: 1, updatedAt: 1, _rev: 1 };
  const commit = { generation: 1, timestamp: 1, changes: [['entity/a', record]] };
  const header = { powercut: 'log', version: 1, checkpoint: null };
  const [log, file] = [logOf(header, commit), `${kit.dir}/s/log`];
  const openOn = (text: string) => () => kit.write('s/log', text).then(() => kit.open('s'));
  const flipped = (...offsets: number[]): string =>
    [...log].map((byte, at) => (offsets.includes(at) ? '?' : byte)).join('');
  const lastLine = log.lastIndexOf('\n', log.length - 2) + 1;
  await kit.fs.mkdir(`${kit.dir}/s`);
  await kit.throws(
    'UnsupportedFormatError',
    `${file} has format version 3`,
    openOn(logOf({ ...header, version: 3 })),
    { file, version: 3 },
  );
  const damage: [words: string, text: string, offset: number][] = [
    ['it is not a log file', logOf({ ...header, powercut: 'segment' }), 512],
    ['it is cut short', log.slice(0, 100), 100],
    ['it is cut short', log.slice(0, lastLine), lastLine],
    ['the line there fails its checksum', flipped(lastLine + 8), lastLine],
    ['both copies of the watermark fail', flipped(1, 49), 0],
    [
      'the watermark belongs to another log',
      log.slice(0, 512) + logOf(header, { ...commit, timestamp: 2 }).slice(512),
      0,
    ],
  ];
  for (const [words, text, offset] of damage)
    await kit.throws('CorruptionError', words, openOn(text), { file, offset });

  const store = await openOn(`${flipped(1)}torn`)();
  kit.expect(
    'a record of version 1, and its log',
    [record, log],
    [await store.get('a'), await kit.read('s/log')],
  );
  await put(store, 'b');
  kit.expect(
    'the log after a commit is of version 2',
    true,
    (await kit.read('s/log')).includes('"version":2'),
  );
  await store.close();
  await kit.write('s/checkpoint-1', (await kit.read('s/checkpoint-1')).replace(/.*\n$/, ''));
  await kit.throws('CorruptionError', 'or holds the contents of another file', () => kit.open('s'));

  const roots = { wal: 'log', manifest: 'manifest', cas: 'default+manifest' };
  for (const protocol of PROTOCOLS) {
    const other = await kit.open(protocol, { protocol });
    await put(other, 'a')
      .then(() => other.checkpoint())
      .then(() => other.close());
    await kit.fs.unlink(`${kit.dir}/${protocol}/${roots[protocol]}`);
    await kit.throws(
      'CorruptionError',
      `${roots[protocol]} is damaged at offset 0: it is missing`,
      // The segments of `cas` tell its protocol even so.
      () => kit.open(protocol, protocol === 'cas' ? {} : { protocol }),
    );
  }
}

/** Documents that are wrong although each checksum holds, as a bug above the core would leave them. */
export async function repairs(kit: Kit): Promise<void> {
  const replica = await kit.documents('d');
  for (const key of 'cba') await replica.put(key, key);
  await replica.close();
  const lines = (await kit.read('d/log')).slice(512).split('\n').slice(0, 4);
  const [header, ...commits] = lines.map((line) => JSON.parse(line.slice(9)));
  const stored = new Map<string, object>(commits.flatMap(({ changes }) => changes));
  const changes = [
    ['document/c', { ...stored.get('document/c'), value: ['string', 'wrong'] }],
    ['document/b', null],
    ['document/0', { ...stored.get('document/a'), key: '0' }],
  ];
  await kit.write('d/log', logOf(header, ...commits, { generation: 4, timestamp: 1000, changes }));
  const wrong = await kit.documents('d');
  await kit.throws('HashMismatchError', '"c" does not match its hash: rebuild()', () =>
    wrong.get('c'),
  );
  kit.expect(
    'what a rebuild repairs',
    { events: 3, repaired: ['0', 'b', 'c'] },
    await wrong.rebuild(),
  );
  kit.expect(
    'the documents after it',
    ['a', 'b', 'c'],
    wrong
      .query()
      .execute()
      .map(({ value }) => value),
  );
}

/** Values, commits and files that are larger than a line, a chunk and an object. */
export async function sizes(kit: Kit): Promise<void> {
  const data = {
    one: ['語'.repeat(66_000)],
    some: [1, 'x'.repeat(40_000), null, 'y'.repeat(40_000)],
  };
  // The later versions look alike to one who shares their parts carelessly.
  const versions = [data, { a: [], b: 1 }, { a: {}, b: 1 }, { b: 1, a: {} }, { b: 1 }, { b: null }];
  for (const protocol of PROTOCOLS) {
    const options = { protocol, checkpointBytes: protocol === 'cas' ? 1 : 1e7 };
    const store = await kit.open(protocol, options);
    for (const one of versions) await store.add({ id: 'a', type: 't', data: bad(one) });
    await store.close();
    const reopened = await kit.open(protocol, options);
    const found = await Promise.all(
      versions.map(async (_, n) => (await (await reopened.asOf(n + 1)).get('a'))?.data),
    );
    kit.expect(`the versions on ${protocol}`, JSON.stringify(versions), JSON.stringify(found));
    await reopened.now().persist(`${kit.dir}/${protocol}-saved`);
    kit.expect(
      'the restored generation',
      7,
      await reopened.restore(`${kit.dir}/${protocol}-saved`, CONFIRM),
    );
  }
  const longest = Math.max(
    ...(await kit.read('wal/checkpoint-1')).split('\n').map(({ length }) => length),
  );
  kit.expect('the longest line holds one string', 3 * 66_000 + 11, longest);
}
