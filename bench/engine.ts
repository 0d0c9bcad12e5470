// The engine on a real directory. SQLite, in WAL mode with synchronous=FULL, is the peer.
import { createRequire } from 'node:module';
import { copy } from '../engine/core/commit.js';
import { open, openBranches, type Store } from '../engine/index.js';
import { inRoot } from '../scenarios/planted/checkout.js';
import { Random } from '../sim/base/random.js';
import { compare, inTurns, type Measurement, newDirectory, report, timed } from './measure.js';

/** What is used of better-sqlite3, which only scenarios/native installs. Each query gives JSON text. */
interface Sqlite {
  exec(sql: string): void;
  transaction(job: () => unknown): () => void;
  prepare(sql: string): {
    run(...values: string[]): unknown;
    pluck(): { get(id: string): string; all(group: number): string[] };
  };
}

interface Thing {
  readonly id: string;
  readonly type: string;
  readonly data: string;
  readonly metadata: { readonly group: number };
  readonly vector?: number[];
}

interface Peer {
  add(thing: Thing): unknown;
  get(id: string): Thing;
  find(group: number): Thing[];
}

const Database: new (file: string) => Sqlite = createRequire(
  inRoot('scenarios/native/package.json'),
)('better-sqlite3');
const [SMALL, LARGE, BATCH, CALLERS, READS] = [10_000, 100_000, 1000, 64, 1000];
const stores: Store[] = [];
const random = new Random(1, 'bench');
const entity = (n: number): Thing => ({
  id: `e${n}`,
  type: 'thing',
  data: 'x'.repeat(50),
  metadata: { group: n % 100 },
});
const repeat = (job: () => unknown): Measurement =>
  timed(
    async () => {
      for (let n = 0; n < READS; n++) await job();
    },
    { things: READS },
  );

async function storeOf(size: number, make = entity): Promise<{ dir: string; store: Store }> {
  const dir = newDirectory();
  const store = await open({ dir });
  stores.push(store);
  for (let start = 0; start < size; start += BATCH) {
    const operations = Array.from({ length: BATCH }, (_, n) => ({
      op: 'add' as const,
      ...make(start + n),
    }));
    await (await store.transact(operations)).release();
  }
  return { dir, store };
}

function peerOf(size: number): Peer {
  const db = new Database(`${newDirectory()}/peer.db`);
  db.exec(
    'PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE things (id TEXT PRIMARY KEY, json TEXT)',
  );
  const insert = db.prepare('REPLACE INTO things VALUES (?, ?)');
  const add = (thing: Thing): unknown => insert.run(thing.id, JSON.stringify(thing));
  db.transaction(() => Array.from({ length: size }, (_, n) => add(entity(n))))();
  const byId = db.prepare('SELECT json FROM things WHERE id = ?').pluck();
  const byGroup = db
    .prepare("SELECT json FROM things WHERE json ->> '$.metadata.group' = ? ORDER BY id")
    .pluck();
  return {
    add,
    get: (id) => JSON.parse(byId.get(id)),
    find: (group) => byGroup.all(group).map((json) => JSON.parse(json)),
  };
}

async function commits(): Promise<void> {
  const [{ store }, peer] = [await storeOf(0), peerOf(0)];
  let n = 0;
  const add = (): Promise<unknown> => store.add(entity(n++));
  const [serial = NaN, together = NaN, sqlite] = await inTurns(
    [
      timed(add),
      timed(() => Promise.all(Array.from({ length: CALLERS }, add)), { things: CALLERS }),
      timed(() => peer.add(entity(n++))),
    ],
    { rounds: 15, warmUpRounds: 5 },
  );
  report('Commits, one at a time', serial, 'SQLite', sqlite);
  report(`Commits, ${CALLERS} callers`, together, 'SQLite, one at a time', sqlite);
}

/** Each by its title in the table. */
async function measurementsAt(size: number) {
  const [{ store }, closed] = [await storeOf(size), await storeOf(size)];
  await closed.store.close();
  const past = await store.asOf(1);
  const map = new Map(Array.from({ length: size }, (_, n) => [`e${n}`, entity(n)]));
  let cursor: string | undefined;
  const page = async (): Promise<unknown> =>
    ({ cursor } = await store.findPage({ limit: 100, cursor }));
  const compact = async (): Promise<unknown> => (
    await past.release(),
    await store.add(entity(0)),
    store.compactHistory()
  );
  return {
    '`get`': repeat(() => store.get(`e${random.below(size)}`)),
    'A plain `Map`': repeat(() => copy(map.get(`e${random.below(size)}`))),
    '`get` of the same 1,000': repeat(() => store.get(`e${random.below(BATCH)}`)),
    '`get` on a past view': repeat(() => past.get(`e${random.below(BATCH)}`)),
    '`now`': repeat(() => store.now().release()),
    '`find`': timed(() => store.find({ where: { group: 7 } })),
    'Pages of 100': timed(page),
    'Entities recovered': timed(async () => (await open({ dir: closed.dir })).close(), {
      things: size,
    }),
    'Entities compacted': timed(compact, { things: size }),
  };
}

async function reads(): Promise<void> {
  const [small, large, peer] = [
    await measurementsAt(SMALL),
    await measurementsAt(LARGE),
    peerOf(SMALL),
  ];
  await compare('`get`, 10,000 entities', small['`get`'], {
    SQLite: repeat(() => peer.get(`e${random.below(SMALL)}`)),
  });
  await compare('`find`, 10,000 entities', small['`find`'], { SQLite: timed(() => peer.find(7)) });
  for (const what of Object.keys(large) as (keyof typeof large)[]) {
    await compare(`${what}, 100,000 entities`, large[what], { '10,000 entities': small[what] });
  }
}

async function searches(): Promise<void> {
  const vector = (): number[] => Array.from({ length: 64 }, () => random.next() - 0.5);
  const { store } = await storeOf(SMALL, (n) => ({ ...entity(n), vector: vector() }));
  const search = (exact: boolean): Measurement =>
    timed(() => store.search({ vector: vector(), exact }));
  await compare('Searches of 10,000 vectors', search(false), { 'exact search': search(true) });
  const afterCommit = (exact: boolean): Measurement =>
    timed(async () => {
      await store.update({ id: `e${random.below(SMALL)}`, vector: vector() });
      await store.search({ vector: vector(), exact });
    });
  await compare('A commit and a search, 10,000 vectors', afterCommit(false), {
    'exact search': afterCommit(true),
  });
}

/** In memory, so that the syncs of a commit do not hide the cost of its merge. */
async function mergesAt(commits: number): Promise<Measurement> {
  const repository = await openBranches();
  const main = repository.checkout('main');
  const put = (key: string) => [{ type: 'put' as const, key, value: 1 }];
  await Promise.all(Array.from({ length: commits }, (_, n) => main.commit(put(`k${n}`))));
  const side = await repository.branch('side');
  let n = 0;
  const merge = async (): Promise<unknown> => {
    await Promise.all([main.commit(put(`main${++n}`)), side.commit(put(`side${n}`))]);
    return main.merge('side');
  };
  return timed(merge, { time: 30 });
}

async function merges(): Promise<void> {
  await compare('Merges of one key, 100,000 commits', await mergesAt(LARGE), {
    '10,000 commits': await mergesAt(SMALL),
  });
}

export default async function engine(): Promise<void> {
  for (const part of [commits, reads, searches, merges]) {
    await part();
    for (const store of stores.splice(0)) await store.close();
  }
}
