/** The past: what stays readable, and what compaction and checkpoints may do to it. */
import type { Db, Store } from '../../../engine/index.js';
import { outcomeOf } from '../../model/referee.js';
import { type Client, stateOf, withView } from './client.js';
import { allowedHorizon, type Version } from './model.js';
import type { StepOf } from './workload.js';

export async function compact(
  client: Client,
  { op: _op, join: _join, ...retention }: StepOf<'compact'>,
): Promise<void> {
  const { store, model } = client;
  const rules = { ...retention, nowMs: model.nowMs };
  const text = `compact ${JSON.stringify(retention).replaceAll('"', '')}`;
  client.update({ compactions: [...model.compactions, rules] });
  const outcome = await client.attempt(
    text,
    () => store.compactHistory(retention),
    ({ value }) => {
      if (!value) return;
      const { compactions, horizon } = client.model;
      client.update({
        horizon: Math.max(horizon, value.horizon),
        compactions: compactions.filter((other) => other !== rules),
      });
    },
  );
  client.tolerate(text, outcome);
  if (!outcome.value) return;

  const { horizon } = outcome.value;
  const pinned = client.pins.map(({ generation }) => generation);
  const isExact = client.isAlone;
  const earlier = client.model.horizon;
  client.defer(() => {
    const allowed = allowedHorizon(client.model.versions, rules);
    const isBound = allowed < client.head.generation;
    if (isExact) {
      const most = Math.max(model.horizon, allowed);
      client.check(
        'retention',
        horizon > most
          ? { expected: `a horizon of at most ${most}`, found: String(horizon) }
          : undefined,
        isBound,
      );
      client.expect(
        'gc-determinism',
        'the horizon',
        Math.max(model.horizon, Math.min(allowed, ...pinned)),
        earlier,
      );
    }
    if (Math.min(...pinned) < allowed) client.life.probe('pin-holds-compaction');
  });
}

export async function checkpoint(client: Client): Promise<void> {
  client.update({ isCheckpointing: true });
  const outcome = await client.attempt(
    'checkpoint',
    () => client.store.checkpoint(),
    ({ error }) => {
      if (!error) client.update({ isCheckpointing: false });
    },
  );
  client.tolerate('checkpoint', outcome);
}

/** Holds a store's log, and each generation that it retains, to the model. */
export async function checkRetained(
  client: Client,
  store: Store,
  invariants: { log: string; states: string },
): Promise<void> {
  const retained = retainedBy(client, store);
  const log = retained
    .filter(({ generation }) => generation > 0)
    .map(({ generation, timestamp, meta }) => ({ generation, timestamp, meta }));
  const hasPast = retained.length > 2;
  client.expect(
    invariants.log,
    'the transaction log',
    log.toReversed(),
    await store.transactionLog(),
    hasPast,
  );
  for (const { generation, state } of retained) {
    const found = await outcomeOf(() => withView(store.asOf(generation), stateOf));
    client.expect(
      invariants.states,
      `generation ${generation}`,
      state,
      found.value ?? String(found.error),
      hasPast,
    );
  }
}

/** At the end of a session: all that can be asked of the past. */
export async function review(client: Client): Promise<void> {
  const { store } = client;
  const retained = retainedBy(client, store);
  // What comes out must not be a way into history.
  for (const { id } of client.head.state.entities)
    Object.assign((await store.get(id))?.metadata ?? {}, { n: -1 });
  await checkRetained(client, store, { log: 'transaction-log', states: 'version-immutability' });

  for (const { timestamp } of retained) {
    const { generation, state } = retained.findLast((version) => version.timestamp <= timestamp)!;
    await withView(store.asOf(new Date(timestamp)), async (view) => {
      client.expect(
        'as-of-date',
        `the generation at time ${timestamp}`,
        generation,
        view.generation,
      );
      // The same generation by another road, at another time of the clock.
      client.expect(
        'visibility-determinism',
        `generation ${generation}, by date`,
        state,
        await stateOf(view),
        generation < client.head.generation,
      );
    });
  }
  const touched = (table: 'entities' | 'relations'): string[] =>
    [...new Set(retained.slice(1).flatMap((version) => version.touched[table]))].toSorted();
  const since = (older: Db): Promise<unknown> =>
    withView(store.now(), (newer) => newer.since(older));
  const changed = await withView(store.asOf(store.horizon()), since);
  client.expect(
    'since-exact',
    'what was touched since the horizon',
    { entities: touched('entities'), relations: touched('relations') },
    changed,
    retained.length > 1,
  );
  if (store.horizon() === 0) return;
  const below = await outcomeOf(() => store.asOf(store.horizon() - 1));
  client.expect(
    'explicit-horizon',
    'asOf below the horizon',
    'GenerationCompactedError',
    below.error?.name ?? 'a view',
  );
}

/** A new store that applies the log must reach the same versions. */
export async function ship(client: Client): Promise<void> {
  const { engine, options } = client.setting;
  const { serial } = client.model;
  client.update({ serial: serial + 1 });
  const outcome = await client.attempt('ship the log to a new store', async () => {
    const follower = await engine.open({
      ...options,
      dir: `${client.life.dir}/follower-${serial}`,
    });
    await follower.applyLog(await client.store.exportLog());
    return follower;
  });
  if (outcome.error) return client.blame('replication', 'shipping', outcome.error);
  await checkRetained(client, outcome.value, { log: 'replication', states: 'replication' });
}

function retainedBy(client: Client, store: Store): Version[] {
  return client.model.versions.filter(({ generation }) => generation >= store.horizon());
}
