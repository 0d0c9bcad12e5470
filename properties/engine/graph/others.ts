/** Steps that take more than one open store: a rival, a successor, a follower and a stranger. */
import type { Store } from '../../../engine/index.js';
import { outcomeOf, STOP } from '../../model/session.js';
import type { GraphClient } from './client.js';
import { restoreFrom, transact } from './commits.js';
import { checkpoint, checkRetained } from './history.js';
import { FIRST_MODEL, outcomeOn } from './model.js';
import { meant } from './operations.js';
import { save } from './snapshots.js';
import { checkPins } from './views.js';
import type { StepOf } from './workload.js';

/** The clock of the other store is ahead by so much. */
const AHEAD_MS = 2500;

/** A second writer is refused, or else takes over, and then the first can commit no more. */
export async function rival(client: GraphClient, { persists }: StepOf<'rival'>): Promise<void> {
  const { store, means, options } = client;
  if (persists && options.protocol === 'cas') {
    // With a pin in the manifest and nothing to merge, a writer reads the manifest before it persists.
    const pin = (): unknown =>
      means.engine.pinNamespace('pin', { dir: options.dir, fs: options.fs });
    const { error } = await client.attempt('a reader: pin', pin);
    if (error) client.tolerate('recovery', 'the pin', error);
    await transact(client, { op: 'transact', operations: [{ op: 'add', id: 'z', type: 't' }] });
    await checkpoint(client);
  }
  if (client.hasFailed) return;
  const { value, error } = await client.attempt('open a second writer', () =>
    means.engine.open(options),
  );
  if (error?.name === 'StoreLockedError') return client.check('single-writer', undefined);
  if (error) return client.require('single-writer', 'the second open', { error });
  client.changeTo(value);
  if (persists) {
    await transact(client, { op: 'transact', operations: [{ op: 'add', id: 'z', type: 'u' }] });
    const outcome = await save(client, store.now());
    if (outcome.error && outcome.error.name !== 'FencedError')
      client.tolerate('recovery', 'persist', outcome.error);
  }
  const late = await outcomeOf(() => store.add({ id: 'late', type: 't' }));
  client.expectRefused('single-writer', 'a write by the first writer', late);
}

/** Calls that nobody waits for commit in their order, and `close` lets them finish. */
export async function burst(client: GraphClient, step: StepOf<'burst'>): Promise<void> {
  const { store, means, options, workload } = client;
  const first = client.model.serial;
  client.isAlone = false;
  const calls = Promise.all(
    step.batches.map((operations) => transact(client, { op: 'transact', operations })),
  );
  // A transaction that waits for its embeddings has no place in the queue yet.
  if (workload.embeds) await calls;
  const closing = step.closes ? client.attempt('close', () => store.close()) : undefined;
  const [, closed] = await Promise.all([calls, closing]);
  client.deferred.push(() => {
    const all = client.model.versions.map(({ meta }) => Number(meta?.['serial']));
    const serials = workload.embeds ? [] : all.filter((serial) => serial >= first);
    const inOrder = serials.toSorted((a, b) => a - b);
    client.expect('commit-order', 'the order of the commits', inOrder, serials, serials.length > 1);
  });
  if (!closed) return;
  client.require('recovery', 'close', closed);
  // What became of a write that failed is for the audit of the next life to find out.
  if (client.hasFailed) throw STOP;
  await checkPins(client);
  client.changeTo(await client.perform('open again', () => means.engine.open(options)));
}

/** A follower that applies the log, an increment at a time, must reach the same versions. */
export async function ship(client: GraphClient): Promise<void> {
  const { store, means, life } = client;
  const isLeftBehind = (other: Store): boolean => other.generation() < store.horizon();
  const { serial } = client.model;
  client.update({ serial: serial + 1 });
  const known =
    client.follower && !isLeftBehind(client.follower.store) ? client.follower : undefined;
  const outcome = await client.attempt(
    `ship the log to ${known ? 'the' : 'a new'} follower`,
    async () => {
      const dir = `${life.dir}/follower-${serial}`;
      const follower = known ?? {
        store: await means.engine.open({ ...client.options, dir }),
        from: store.horizon(),
        shipments: [],
      };
      const shipment = await (known
        ? store.exportLog(known.store.generation())
        : store.exportLog());
      const reached = [await follower.store.applyLog(shipment)];
      follower.shipments.push(shipment);
      for (const again of follower.shipments) reached.push(await follower.store.applyLog(again));
      return { follower, reached };
    },
  );
  client.follower = outcome.value?.follower;
  if (outcome.error) return client.tolerate('replication', 'shipping', outcome.error);
  const { follower, reached } = outcome.value;
  const due = reached.map(() => store.generation());
  client.expect('replication', 'what each shipment, sent again, reaches', due, reached, false);
  await checkRetained(client, follower.store, 'replication', 'replication', follower.from);
}

/** Restores a snapshot whose generations, times and revisions have nothing to do with the store's. */
export async function adopt(client: GraphClient, { batches }: StepOf<'adopt'>): Promise<void> {
  const { life, means } = client;
  const { serial } = client.model;
  client.update({ serial: serial + 1 });
  const [name, nowMs] = [`other-${serial}`, client.model.nowMs + AHEAD_MS];
  let version = FIRST_MODEL.versions[0]!;
  await client.perform(`persist another store as ${name}`, async () => {
    const place = { dir: `${life.dir}/${name}-store`, fs: life.fs, clock: { now: () => nowMs } };
    const other = await means.engine.open({ ...place, finalizer: false, warn() {} });
    for (const operations of batches.map((batch) => meant(batch))) {
      const next = outcomeOn(version, { intent: { operations }, nowMs });
      if (typeof next === 'string') continue;
      await other.transact(operations);
      version = next;
    }
    await other.now().persist(`${life.dir}/${name}`);
    await other.close();
  });
  await restoreFrom(client, name, version);
}
