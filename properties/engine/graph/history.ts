/** The past: what stays readable, and what compaction and checkpoints may do to it. */
import type { Db, Store } from '../../../engine/index.js';
import { outcomeOf } from '../../model/session.js';
import { spoiled } from '../engine.js';
import { type GraphClient, stateOf, withView } from './client.js';
import { allowedHorizon, type Version } from './model.js';
import { terse } from './operations.js';
import type { StepOf } from './workload.js';

export async function compact(client: GraphClient, step: StepOf<'compact'>): Promise<void> {
  const { store, model, isAlone } = client;
  const { op: _op, join: _join, ...retention } = step;
  const rules = { ...retention, nowMs: model.nowMs };
  const text = `compact ${terse(retention)}`;
  const outcome = await client.attempt(text, () => store.compactHistory(retention), {
    begun: (now) => ({ compactions: [...now.compactions, rules] }),
    acknowledged: (now, { horizon }) => ({
      horizon: Math.max(now.horizon, horizon),
      compactions: now.compactions.filter((other) => other !== rules),
    }),
  });
  if (outcome.error) return client.noteOutcome(text, outcome);

  const { horizon } = outcome.value;
  const oldestPin = Math.min(...client.pins.map(({ generation }) => generation));
  const reached = client.model.horizon;
  client.deferred.push(() => {
    const allowed = allowedHorizon(client.model.versions, rules);
    if (oldestPin < allowed) client.life.probe('pin-holds-compaction');
    if (!isAlone) return;
    const most = Math.max(model.horizon, allowed);
    const mismatch = { expected: `a horizon of at most ${most}`, found: String(horizon) };
    client.holds('retention', horizon <= most, mismatch, allowed < client.head.generation);
    const due = Math.max(model.horizon, Math.min(allowed, oldestPin));
    client.expect('gc-determinism', 'the horizon', due, reached);
  });
}

export async function checkpoint(client: GraphClient): Promise<void> {
  const outcome = await client.attempt('checkpoint', () => client.store.checkpoint(), {
    begun: () => ({ isCheckpointing: true }),
    acknowledged: () => ({ isCheckpointing: false }),
  });
  client.noteOutcome('checkpoint', outcome);
}

/** Holds a store's log, and each generation that it retains, to the model. */
export async function checkRetained(
  client: GraphClient,
  store: Store,
  ofLog: string,
  ofStates = ofLog,
  from = store.horizon(),
): Promise<void> {
  const retained = retainedFrom(client, from);
  const log = retained
    .filter(({ generation }) => generation > 0)
    .map(({ generation, timestamp, meta }) => ({ generation, timestamp, meta }));
  const hasPast = retained.length > 2;
  const found = spoiled(await store.transactionLog());
  client.expect(ofLog, 'the transaction log', log.toReversed(), found, hasPast);
  for (const { generation, state } of retained) {
    const { value, error } = await outcomeOf(() => withView(store.asOf(generation), stateOf));
    client.expect(ofStates, `generation ${generation}`, state, value ?? String(error), hasPast);
  }
}

/** Asks all that can be asked of the past. */
export async function review(client: GraphClient): Promise<void> {
  const { store, head } = client;
  const retained = retainedFrom(client, store.horizon());
  for (const { id } of head.state.entities) spoiled(await store.get(id));
  await checkRetained(client, store, 'transaction-log', 'version-immutability');

  for (const { timestamp } of retained) {
    const { generation, state } = retained.findLast((version) => version.timestamp <= timestamp)!;
    await withView(store.asOf(new Date(timestamp)), async (view) => {
      client.expect('as-of-date', `the generation at ${timestamp}`, generation, view.generation);
      // The same generation by another road, at another time of the clock.
      const [what, isPast] = [`generation ${generation}, by date`, generation < head.generation];
      client.expect('visibility-determinism', what, state, await stateOf(view), isPast);
    });
  }
  const touched = (table: 'entities' | 'relations'): string[] =>
    [...new Set(retained.slice(1).flatMap((version) => version.touched[table]))].toSorted();
  const since = (older: Db): Promise<unknown> =>
    withView(store.now(), (newer) => newer.since(older));
  const changed = await withView(store.asOf(store.horizon()), since);
  const due = { entities: touched('entities'), relations: touched('relations') };
  client.expect('since-exact', 'the changes since the horizon', due, changed, retained.length > 1);
  if (store.horizon() === 0) return;
  const below = (await outcomeOf(() => store.asOf(store.horizon() - 1))).error?.name ?? 'a view';
  client.expect('explicit-horizon', 'asOf below the horizon', 'GenerationCompactedError', below);
}

function retainedFrom(client: GraphClient, horizon: number): Version[] {
  return client.model.versions.filter(({ generation }) => generation >= horizon);
}
