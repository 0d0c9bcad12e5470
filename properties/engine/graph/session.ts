/** Takes an open store through the steps of a workload, one after another or overlapping. */
import { groupsOf, together } from '../../model/overlap.js';
import { outcomeOf } from '../../model/referee.js';
import type { Client } from './client.js';
import { restore, transact } from './commits.js';
import { checkpoint, compact, review, ship } from './history.js';
import { checkSnapshots, persist } from './snapshots.js';
import { checkPins, look, pin, query, speculate } from './views.js';
import type { Step } from './workload.js';

const STEP_MS = 1000;
const REWIND_MS = 10_000;

/** These are held to a state that must stand still. */
const LONERS = ['query', 'speculate', 'rewind', 'ship', 'rival', 'release'];

const STEPS: Record<Step['op'], (client: Client, step: never) => Promise<void>> = {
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

export async function runSteps(client: Client, steps: readonly Step[]): Promise<void> {
  const { life } = client;
  const groups = life.overlap
    ? groupsOf(steps, ({ op }) => LONERS.includes(op))
    : steps.map((step) => [step]);
  for (const group of groups) {
    // A store that has failed writes no more, so its files still tell of that one commit alone.
    const filesBefore = client.hasFailed ? client.model.filesBefore : undefined;
    client.update({ nowMs: client.model.nowMs + STEP_MS, filesBefore });
    client.isAlone = group.length === 1;
    await together(life, group, (step) => STEPS[step.op](client, step as never));
    await checkPins(client);
    await settle(client);
  }
  if (life.stage !== 'work' && life.stage !== 'resume') return;
  await review(client);
  await checkSnapshots(client, 'snapshot-independence');
}

/** Nothing is in flight, so one order of the writes must explain all that they were told. */
async function settle(client: Client): Promise<void> {
  const { pending } = client.model;
  if (pending.length > 0) {
    const future = await client.explanation((one) =>
      one.pending.every(({ outcome }) => outcome === undefined),
    );
    const found = `generation ${client.store.generation()}, after the outcomes ${pending.map(({ outcome }) => outcome ?? 'unknown').join(', ')}`;
    client.check(
      'commit-order',
      future ? undefined : { expected: 'a state that one order of the writes explains', found },
      pending.length > 1,
    );
    client.update({
      wasReadAmidCommit: client.model.wasReadAmidCommit && future!.pending.length > 0,
      ...future,
    });
  }
  client.runDeferred();
}

/** A second writer is refused, or else takes over, and then the first can commit no more. */
async function rival(client: Client): Promise<void> {
  const { store, setting, hasFailed } = client;
  if (hasFailed) return;
  const { value: second, error } = await client.attempt('open a second writer', () =>
    setting.engine.open(setting.options),
  );
  if (error?.name === 'StoreLockedError') return client.check('single-writer', undefined);
  if (error) return client.blame('single-writer', 'the second open', error);
  const late = await outcomeOf(() => store.add({ id: 'late', type: 't' }));
  client.expect(
    'single-writer',
    'a write by the first writer',
    'refused',
    late.error ? 'refused' : 'committed',
  );
  client.pins.length = 0;
  client.store = second;
}
