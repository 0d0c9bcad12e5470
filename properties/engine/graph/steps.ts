/** Takes an open store through the steps of a workload, one after another or overlapping. */
import { groupsOf, together } from '../../model/overlap.js';
import { outcomeOf } from '../../model/session.js';
import type { GraphClient } from './client.js';
import { restore, transact } from './commits.js';
import { checkpoint, compact, ship } from './history.js';
import { persist } from './snapshots.js';
import { checkPins, look, pin, query, speculate } from './views.js';
import type { Step } from './workload.js';

const STEP_MS = 1000;
const REWIND_MS = 10_000;

/** These are held to a state that must stand still. */
const LONERS = ['query', 'speculate', 'rewind', 'ship', 'rival', 'release'];

const STEPS: Record<Step['op'], (client: GraphClient, step: never) => Promise<void>> = {
  transact,
  restore,
  pin,
  look,
  query,
  speculate,
  compact,
  checkpoint,
  persist,
  ship,
  rival,
  async release(client) {
    await client.attempt('release the oldest pin', () => client.pins.shift()?.release());
  },
  async rewind(client) {
    client.update({ nowMs: client.model.nowMs - REWIND_MS });
    client.life.announce(`the clock jumps back ${REWIND_MS / 1000} s`);
  },
};

export function groups(steps: readonly Step[]): [Step, ...Step[]][] {
  return groupsOf(steps, ({ op }) => LONERS.includes(op));
}

export async function take(client: GraphClient, group: readonly Step[]): Promise<void> {
  // A store that has failed writes no more, so its files still tell of that one commit alone.
  const filesBefore = client.hasFailed ? client.model.filesBefore : undefined;
  client.update({ nowMs: client.model.nowMs + STEP_MS, filesBefore });
  await together(client.life, group, (step) => STEPS[step.op](client, step as never));
  await checkPins(client);
  if (client.model.pending.length > 0) await order(client);
  client.runDeferred();
}

/** Nothing is in flight, so one order of the writes must explain all that they were told. */
async function order(client: GraphClient): Promise<void> {
  const { pending, wasReadAmidCommit } = client.model;
  const future = await client.explanation((one) =>
    one.pending.every(({ outcome }) => outcome === undefined),
  );
  const outcomes = pending.map(({ outcome }) => outcome ?? 'unknown').join(', ');
  const found = `generation ${client.store.generation()}, after the outcomes ${outcomes}`;
  const mismatch = { expected: 'a state that one order of the writes explains', found };
  client.check('commit-order', future ? undefined : mismatch, pending.length > 1);
  client.update({ wasReadAmidCommit: wasReadAmidCommit && future!.pending.length > 0, ...future });
}

/** A second writer is refused, or else takes over, and then the first can commit no more. */
async function rival(client: GraphClient): Promise<void> {
  const { store, setting, hasFailed } = client;
  if (hasFailed) return;
  const { value: second, error } = await client.attempt('open a second writer', () =>
    setting.engine.open(setting.options),
  );
  if (error?.name === 'StoreLockedError') return client.check('single-writer', undefined);
  if (error) return client.tolerate('single-writer', 'the second open', error);
  const late = await outcomeOf(() => store.add({ id: 'late', type: 't' }));
  client.expect(
    'single-writer',
    'a write by the first writer is refused',
    true,
    Boolean(late.error),
  );
  client.pins.length = 0;
  client.store = second;
}
