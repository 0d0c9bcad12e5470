/** Pins, readers beside writers, queries and speculation. */
import type { Db } from '../../../engine/index.js';
import { difference, same } from '../../../sim/base/difference.js';
import { outcomeOf } from '../../model/session.js';
import { answer, ask } from './answers.js';
import { ALL_TIERS, type GraphClient, stateOf, withView } from './client.js';
import { describe, given, meant, terse } from './operations.js';
import type { Query } from './queries.js';
import { apply, type State } from './state.js';
import type { StepOf } from './workload.js';

export async function pin(client: GraphClient, { back }: StepOf<'pin'>): Promise<void> {
  const { store, life } = client;
  const generation = Math.max(0, store.generation() - (back ?? 0));
  if (client.model.compactions.length > 0) life.probe('pin-amid-compaction');
  const outcome = await client.attempt(`pin generation ${generation}`, () =>
    back ? store.asOf(generation) : store.now(),
  );
  if (outcome.error?.name === 'GenerationCompactedError' && generation < store.horizon()) return;
  // The pin is not read yet, or a view that only remembers what it was asked would pass.
  client.pins.push(client.require('version-immutability', `asOf(${generation})`, outcome));
}

export async function checkPins(client: GraphClient): Promise<void> {
  const { store } = client;
  for (const view of client.pins) {
    const isOld = view.generation < store.generation();
    const isAtRisk = view.generation <= store.horizon() && store.horizon() > 0;
    await client.witness(view, isAtRisk ? 'gc-safety' : 'read-view-stability', isOld);
  }
}

/** A reader that starts in a turn of its own, so no write can end unless the reader waits for it. */
export async function look(client: GraphClient, { join }: StepOf<'look'>): Promise<void> {
  const before = client.writesInFlight;
  const read = (view: Db): Promise<unknown> => client.witness(view, 'atomicity', before > 0);
  const outcome = await client.attempt('read all', () => withView(client.store.now(), read));
  client.require('readers-never-wait', 'the read', outcome);
  if (join !== 'amid' || before === 0) return;
  const what = 'writes still in flight after a read';
  client.expect('readers-never-wait', what, before, client.writesInFlight);
}

export async function query(client: GraphClient, { queries }: StepOf<'query'>): Promise<void> {
  const { store, head } = client;
  const returned = client.life.invoke(
    `ask ${[...new Set(queries.map(({ read }) => read))].join(', ')}`,
    true,
  );
  for (const one of queries) {
    await withView(store.now(), (view) => checkQuery(client, view, head.state, one));
    const what = `${nameOf(one)} on the store itself`;
    client.expect(
      'one-isolation-level',
      what,
      answer(head.state, one, client.searching),
      await ask(store, one),
    );
    for (const view of client.pins)
      await checkQuery(client, view, client.version(view.generation)!.state, one);
  }
  returned();
}

async function checkQuery(client: GraphClient, view: Db, state: State, one: Query): Promise<void> {
  const what = `${nameOf(one)} at generation ${view.generation}`;
  const mismatch = difference(what, answer(state, one, client.searching), await ask(view, one));
  const unhidden = { ...one, filter: { ...one.filter, ...ALL_TIERS } };
  const hides = !same(answer(state, one), answer(state, unhidden));
  const isOnlyTiers =
    mismatch && one.read !== 'search' && same(answer(state, unhidden), await ask(view, unhidden));
  client.check('visibility-tiers', isOnlyTiers ? mismatch : undefined, hides);
  const invariant = one.read === 'search' ? 'index-consistency' : 'query-determinism';
  client.check(invariant, mismatch, state.entities.length > 1);
}

export async function checkCounts(client: GraphClient): Promise<void> {
  const { state } = client.head;
  const counts: Query = { read: 'counts', filter: {} };
  const [expected, found] = [answer(state, counts), await ask(client.store, counts)];
  client.expect('query-determinism', 'the counts', expected, found, state.entities.length > 1);
}

export async function speculate(client: GraphClient, step: StepOf<'speculate'>): Promise<void> {
  const { store, head } = client;
  const applied = apply(head, meant(step.operations), head.timestamp);
  const files = client.files();
  await withView(store.now(), async (base) => {
    const { value: view, error } = await client.attempt(`with ${describe(step.operations)}`, () =>
      base.with(given(step.operations, client.unnamed)),
    );
    const search = view && (await outcomeOf(() => view.search({ vector: [1, 0] })));
    const isRefused = typeof applied === 'string';
    const expected = {
      result: isRefused ? applied : applied.state,
      search: isRefused ? undefined : 'SpeculativeOverlayError',
      base: head.state,
      store: head.state,
      files,
    };
    const found = {
      result: error?.name ?? (await stateOf(view!)),
      search: search?.error?.name,
      base: await stateOf(base),
      store: await stateOf(store),
      files: client.files(),
    };
    await view?.release();
    client.expect('speculation-isolated', 'the speculation', expected, found, !isRefused);
  });
}

function nameOf({ read, ...rest }: Query): string {
  return `${read} ${terse(rest)}`;
}
