/** What the engine makes of the places that it is given, and what it leaves in them. */
import type { OpenOptions } from '../../../engine/index.js';
import { outcomeOf } from '../../model/session.js';
import { linesOf } from './forgery.js';
import { bad, CONFIRM, idsOf, type Kit, PROTOCOLS, put } from './kit.js';

const OTHER_KIND = 'That is another kind of store';

const failure = (code: string): Promise<never> =>
  Promise.reject(Object.assign(new Error(`${code}: injected`), { code }));

export async function places(kit: Kit): Promise<void> {
  const { engine, fs, dir } = kit;
  const store = await kit.open('s');
  await put(store, 'a');
  await kit.throws('StoreLockedError', `${dir}/s is already open in another writer (EBUSY`, () =>
    kit.open('s'),
  );
  await store.now().persist(`${dir}/saved`);
  const documents = await kit.documents('d', { protocol: 'cas' });
  await documents.put('k', 1);
  await kit.refuses(
    ['it is not empty', () => store.now().persist(`${dir}/saved`)],
    ['it is not a directory', () => store.now().persist(`${dir}/s/log`)],
    ['path must be a non-empty string', () => store.now().persist('')],
    ...[
      'log.tmp',
      'Checkpoint-12',
      'manifest',
      'base-3',
      '%tmp',
      'n+manifest-2',
      'n+segment-10-23-45',
      '.lock-1-1',
    ].flatMap((name): [string, () => unknown][] => [
      [`the store in ${dir}/s needs that name`, () => store.now().persist(`${dir}/s/${name}`)],
      [`the store in ${dir}/d needs that name`, () => kit.open(`d/${name}`)],
    ]),
    ['is a snapshot: use load() or restore()', () => kit.open('saved')],
    ["holds a 'wal' store, not 'cas'", () => kit.open('s', { namespace: 'n' })],
    ["holds a 'cas' store, not 'manifest'", () => kit.open('d', { protocol: 'manifest' })],
    ['pass { confirm: true }', () => store.restore(`${dir}/saved`, bad(undefined))],
    ['path must be a non-empty string', () => store.restore('', CONFIRM)],
    ['holds no snapshot, or one that was not finished', () => store.restore(`${dir}/s`, CONFIRM)],
    [OTHER_KIND, () => kit.open('d')],
    [OTHER_KIND, () => engine.pinNamespace('p', kit.place('d'))],
  );
  kit.expect(
    'the pins that are left',
    true,
    (await kit.read('d/default+manifest')).includes('"pins":[]'),
  );
  // Neither of the last two has fenced it.
  await documents.put('k', 2);

  await fs.mkdir(`${dir}/foreign`);
  const segment = linesOf(['{"powercut":"segment","version":1}', '{"changes":[["hlc",{}]]}']);
  const root = JSON.stringify({ generation: 1, timestamp: 0, segments: [segment.checksum] });
  await kit.write('foreign/segment-0', segment.text);
  await kit.write(
    'foreign/snapshot',
    linesOf(['{"powercut":"snapshot","version":1}', root, '"end"']).text,
  );
  await kit.refuses([OTHER_KIND, () => store.restore(`${dir}/foreign`, CONFIRM)]);

  // A name that a store would need is free where there is no store.
  const loaded = await store.asOf(`${dir}/saved`);
  await kit.write('notes', '');
  for (const name of ['log', 'manifest', 's/snapshot', 's/my%tmp', 's/n+manifest-2-old'])
    await loaded.persist(`${dir}/${name}`);
  const copy = await engine.load(`${dir}/s/snapshot`, { fs });
  kit.expect(
    'a snapshot of a snapshot',
    [1, 1000, ['a']],
    [copy.generation, copy.timestamp, idsOf(await copy.find())],
  );
  await store.close();
  await kit.refuses([OTHER_KIND, () => kit.branches('s')]);
  kit.expect('the store after all that', 1, (await kit.open('s')).generation());
}

export async function links(kit: Kit): Promise<void> {
  for (const [n, code] of ['none', 'EXDEV', 'EPERM', 'ENOTSUP', 'EMLINK', 'ENOENT'].entries()) {
    let left = code === 'none' ? Infinity : 1;
    const link = (from: string, to: string): Promise<void> =>
      left-- > 0 ? kit.fs.link(from, to) : failure(code);
    const store = await kit.open(`s${n}`, { protocol: 'manifest', fs: { ...kit.fs, link } });
    for (const id of 'ab') await put(store, id);
    await store.now().persist(`${kit.dir}/${code}`);
    const found = [
      await kit.names(code),
      idsOf(await (await store.asOf(`${kit.dir}/${code}`)).find()),
    ];
    const files = ['segment-0', ...(code === 'none' ? ['segment-1'] : []), 'snapshot'];
    kit.expect(`a snapshot whose links give ${code}`, [files, ['a', 'b']], found);
  }
}

export async function failures(kit: Kit): Promise<void> {
  let isBroken = false;
  const rename = (from: string, to: string): Promise<void> =>
    isBroken ? failure('EIO') : kit.fs.rename(from, to);
  for (const protocol of PROTOCOLS) {
    const store = await kit.open(protocol, { protocol, fs: { ...kit.fs, rename } });
    await put(store, 'a');
    isBroken = true;
    const first = protocol === 'wal' ? () => store.checkpoint() : () => put(store, 'b');
    const stopped = 'takes no writes until it is reopened (EIO: injected)';
    await Promise.all([
      kit.throws(
        'UnknownOutcomeError',
        'may or may not have happened: reopen the store (EIO',
        first,
      ),
      kit.throws('StoreFailedError', stopped, () => store.update({ id: 'none' })),
    ]);
    isBroken = false;
    await kit.throws('StoreFailedError', stopped, () => store.compactHistory());
    kit.expect('a read after the failure', ['a'], idsOf(await store.find()));
  }

  // A put of the manifest is tried three times.
  let refusals = 0;
  const flaky = (from: string, to: string): Promise<void> =>
    to.endsWith('+manifest') && refusals-- > 0 ? failure('EIO') : kit.fs.rename(from, to);
  const store = await kit.open('flaky', { protocol: 'cas', fs: { ...kit.fs, rename: flaky } });
  refusals = 2;
  await put(store, 'a');
  refusals = 3;
  await kit.throws('UnknownOutcomeError', 'EIO', () => put(store, 'b'));
}

/** What goes wrong while a store opens must not pass for damage. */
export async function openings(kit: Kit): Promise<void> {
  /** Does something before the first read of a file whose name has this ending. */
  const before = (ending: string, job: () => Promise<unknown>): OpenOptions => {
    const jobs = [job];
    const readFile = async (path: string, limit?: number): Promise<Uint8Array> => {
      if (path.endsWith(ending)) await jobs.pop()?.();
      return kit.fs.readFile(path, limit);
    };
    return { fs: { ...kit.fs, readFile } };
  };
  const busy = await kit.open('cas', { protocol: 'cas' });
  await put(busy, 'a');
  const collect = (): Promise<unknown> => put(busy, 'b').then(() => busy.compactHistory());
  const rival = await kit.open('cas', before('segment-1-1', collect));
  kit.expect('a store that was collected as it was read', ['a', 'b'], idsOf(await rival.find()));

  let isBroken = false;
  const rename = (from: string, to: string): Promise<void> =>
    isBroken && to.endsWith('manifest') ? failure('EIO') : kit.fs.rename(from, to);
  const store = await kit.open('m', { protocol: 'manifest', fs: { ...kit.fs, rename } });
  for (let n = 0; n < 10; n++) await put(store, 'a');
  isBroken = true;
  await kit.throws('UnknownOutcomeError', 'EIO', () => store.update({ id: 'a', data: 'lost' }));
  await store.close();
  const { error } = await outcomeOf(() =>
    kit.open(
      'm',
      before('generation-11', () => failure('EIO')),
    ),
  );
  kit.expect('the error of a read of before-images', 'EIO: injected', error?.message);
  const recovered = await kit.open('m');
  kit.expect('the record that they put back', 'a', (await recovered.get('a'))?.data);
  await recovered.close();
  await kit.fs.unlink(`${kit.dir}/m/generation-1`);
  await kit.throws('CorruptionError', 'it is missing', () => kit.open('m'));
}

/** A store cuts its log, merges its segments, and deletes what it no longer needs and nothing else. */
export async function tidiness(kit: Kit): Promise<void> {
  const left = {
    wal: ['checkpoint-4', 'log'],
    manifest: ['base-3', 'manifest', 'record', 'record'],
    cas: ['default+manifest', 'default+segment-1-6'],
  };
  const strangers = [
    '0-checkpoint-1',
    '0-generation-1',
    'base-1x',
    'checkpoint-1x',
    'default+manifest-1-old',
    'default+segment-1-old',
    'default+old-segment-1-1',
    'default+old-manifest-1',
  ];
  for (const protocol of PROTOCOLS) {
    const store = await kit.open(protocol, {
      protocol,
      checkpointBytes: protocol === 'wal' ? 1 : 1e6,
    });
    for (const name of strangers) await kit.write(`${protocol}/${name}`, '');
    for (const id of 'aba') {
      await put(store, id);
      if (protocol !== 'wal') await store.compactHistory();
    }
    await store.compactHistory();
    await store.checkpoint();
    await store.close();
    const due = [...left[protocol], ...strangers].toSorted();
    const names = async (): Promise<string[]> =>
      (await kit.names(protocol)).map((name) => name.replace(/^record-\w{32}$/, 'record'));
    kit.expect(`the files of ${protocol}`, due, await names());
    await kit.open(protocol);
    kit.expect(`the files of ${protocol}, opened again`, due, await names());
  }
  const [wal, cas] = [await kit.open('long'), await kit.open('many', { protocol: 'cas' })];
  for (let n = 1; n <= 34; n++) await Promise.all([put(wal, `${n}`.repeat(40)), put(cas, `${n}`)]);
  kit.expect('the files of a short log', ['log'], await kit.names('long'));
  kit.expect('the objects after 34 commits', 3, (await kit.names('many')).length);
  await cas.checkpoint();
  kit.expect(
    'a large segment stays as it is',
    true,
    (await kit.names('many')).includes('default+segment-1-34'),
  );
  await wal.close();
  const log = await kit.read('long/log');
  const zeros = log.length - log.lastIndexOf('\n') - 1;
  kit.expect('the log grows ahead by an eighth at most', true, zeros <= log.length / 8);
  kit.expect('the commits of a log that grew ahead', 34, (await kit.open('long')).generation());
}

export async function namespaces(kit: Kit): Promise<void> {
  const { engine } = kit;
  const place = kit.place('s');
  const store = await kit.open('s', { protocol: 'cas' });
  await put(store, 'a');
  await kit.refuses(
    ['The name must be a non-empty string', () => engine.pinNamespace('', place)],
    ["options has no field 'protocol'", () => engine.pinNamespace('p', bad({ protocol: 'cas' }))],
    ['dir must be a non-empty string', () => engine.unpinNamespace('p', {})],
    [
      "There is no 'cas' store in that namespace",
      () => engine.pinNamespace('p', { ...place, namespace: 'other' }),
    ],
  );
  const pinned = async (name: string): Promise<string[]> =>
    idsOf(await (await engine.pinNamespace(name, place)).find());
  await pinned('p');
  await put(store, 'b');
  await pinned('q');
  await put(store, 'c');
  await store.compactHistory();
  kit.expect('two pins', [['a'], ['a', 'b']], [await pinned('p'), await pinned('q')]);
  await engine.unpinNamespace('p', place);
  kit.expect('the pin that is left', ['a', 'b'], await pinned('q'));
  await kit.fs.unlink(
    `${place.dir}/${(await kit.names('s')).findLast((name) => name.includes('manifest-'))}`,
  );
  await kit.throws('CorruptionError', 'it is missing', () => pinned('q'));
  await engine.unpinNamespace('q', place);
  await store.checkpoint();
  kit.expect('the objects with no pin', 2, (await kit.names('s')).length);

  await kit.open('s');
  const fenced = 'This writer of epoch 1 was fenced by one of epoch 2';
  for (const id of 'de')
    await kit.throws('FencedError', fenced, () => put(store, id), { epoch: 1, currentEpoch: 2 });
  kit.expect('the objects after a fenced commit', 2, (await kit.names('s')).length);
}
