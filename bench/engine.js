// The engine on a real directory. SQLite, in WAL mode with synchronous=FULL, is the peer.
import { createRequire } from 'node:module';
import { open } from '../dist/engine/index.js';
import { Random } from '../dist/sim/random.js';
import { newDirectory, rateOf, report } from './measure.js';

const Database = createRequire(new URL('../scenarios/native/', import.meta.url))('better-sqlite3');
const [SMALL, LARGE, BATCH, CALLERS, READS] = [10_000, 100_000, 1000, 64, 1000];
const stores = [];
const random = new Random(1, 'bench');
const entity = (n) => ({
  id: `e${n}`,
  type: 'thing',
  data: 'x'.repeat(50),
  metadata: { group: n % 100 },
});
const repeat = (job) =>
  rateOf(
    async () => {
      for (let n = 0; n < READS; n++) await job();
    },
    { things: READS },
  );

async function storeOf(size, make = entity) {
  const dir = newDirectory();
  const store = await open({ dir });
  stores.push(store);
  for (let start = 0; start < size; start += BATCH) {
    const operations = Array.from({ length: BATCH }, (_, n) => ({ op: 'add', ...make(start + n) }));
    await (await store.transact(operations)).release();
  }
  return { dir, store };
}

function peerOf(size) {
  const db = new Database(`${newDirectory()}/peer.db`);
  db.exec(
    'PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE things (id TEXT PRIMARY KEY, json TEXT)',
  );
  const insert = db.prepare('REPLACE INTO things VALUES (?, ?)');
  const add = (thing) => insert.run(thing.id, JSON.stringify(thing));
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

async function commits() {
  const [{ store }, peer] = [await storeOf(0), peerOf(0)];
  let n = 0;
  const long = { time: 2000 };
  const serial = await rateOf(() => void peer.add(entity(n++)), long);
  report(
    'Commits, one at a time',
    await rateOf(async () => store.add(entity(n++)), long),
    'SQLite',
    serial,
  );
  const together = async () =>
    Promise.all(Array.from({ length: CALLERS }, () => store.add(entity(n++))));
  report(
    `Commits, ${CALLERS} callers`,
    await rateOf(together, { things: CALLERS, ...long }),
    'SQLite, one at a time',
    serial,
  );
}

async function ratesAt(size) {
  const { dir, store } = await storeOf(size);
  const past = await store.asOf(1);
  const rates = {
    '`get`': await repeat(() => store.get(`e${random.below(size)}`)),
    '`now`': await repeat(() => store.now().release()),
    '`get` on a past view': await repeat(() => past.get(`e${random.below(BATCH)}`)),
    '`find`': await rateOf(async () => store.find({ where: { group: 7 } })),
  };
  await store.close();
  rates['Entities recovered'] = await rateOf(async () => (await open({ dir })).close(), {
    things: size,
  });
  const again = await open({ dir });
  stores.push(again);
  const compaction = async () => (await again.add(entity(0)), again.compactHistory());
  return { ...rates, 'Entities compacted': await rateOf(compaction, { things: size }) };
}

async function searches() {
  const vector = () => Array.from({ length: 64 }, () => random.next() - 0.5);
  const { store } = await storeOf(SMALL, (n) => ({ ...entity(n), vector: vector() }));
  const rateWith = (exact) => rateOf(async () => store.search({ vector: vector(), exact }));
  report('Searches of 10,000 vectors', await rateWith(false), 'exact search', await rateWith(true));
}

export default async function engine() {
  await commits();
  const [small, large, peer] = [await ratesAt(SMALL), await ratesAt(LARGE), peerOf(SMALL)];
  report(
    '`get`, 10,000 entities',
    small['`get`'],
    'SQLite',
    await repeat(() => peer.get(`e${random.below(SMALL)}`)),
  );
  report(
    '`find`, 10,000 entities',
    small['`find`'],
    'SQLite',
    await rateOf(() => void peer.find(7)),
  );
  for (const what of Object.keys(large))
    report(`${what}, 100,000 entities`, large[what], '10,000 entities', small[what]);
  await searches();
  for (const store of stores) await store.close();
}
