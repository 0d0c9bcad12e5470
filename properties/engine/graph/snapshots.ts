/** Snapshots on disk: each is one cut of history, whole or not there, and nothing changes it. */
import { outcomeOf } from '../../model/referee.js';
import { type Client, stateOf, withView } from './client.js';
import type { Saved } from './model.js';
import type { StepOf } from './workload.js';

export async function persist(client: Client, { stale }: StepOf<'persist'>): Promise<void> {
  const { store, life } = client;
  const pinned = stale ? client.pins[0] : undefined;
  const view = pinned ?? store.now();
  const isOld = view.generation < store.generation();
  const cut = await client.witness(view, 'read-view-stability', isOld);
  const { snapshots, serial } = client.model;
  const saved: Saved = { ...cut, name: `snapshot-${serial}`, acknowledged: false };
  client.update({ snapshots: [...snapshots, saved], serial: serial + 1 });

  const text = `persist generation ${view.generation} as ${saved.name}`;
  const outcome = await client.attempt(
    text,
    () => view.persist(`${life.dir}/${saved.name}`),
    ({ error }) => {
      if (!error)
        client.update({
          snapshots: client.model.snapshots.map((other) =>
            other === saved ? { ...saved, acknowledged: true } : other,
          ),
        });
    },
  );
  if (!pinned) await view.release();
  const isRefused = outcome.error?.name === 'GenerationConflictError';
  if (outcome.error && !isRefused) return client.tolerate(text, outcome);
  if (isRefused && view.generation < store.generation() && !isOld)
    return life.probe('persist-overtaken');
  client.expect(
    'persist-latest-only',
    'the outcome',
    isOld ? 'refused' : 'saved',
    isRefused ? 'refused' : 'saved',
    isOld,
  );
}

/** `invariant` is what an acknowledged snapshot that is wrong violates. */
export async function checkSnapshots(client: Client, invariant: string): Promise<void> {
  const { life, setting } = client;
  for (const { name, generation, state, acknowledged } of client.model.snapshots) {
    const loading = setting.engine.load(`${life.dir}/${name}`, { fs: life.fs, finalizer: false });
    const { value, error } = await outcomeOf(() =>
      withView(loading, async (view) => ({
        generation: view.generation,
        state: await stateOf(view),
      })),
    );
    if (!acknowledged && !client.isDamaged && !life.metError) {
      const expected = error ? 'InvalidInputError' : { generation, state };
      client.expect(
        'snapshot-completeness',
        `the unfinished ${name}`,
        expected,
        error?.name ?? value,
      );
    } else if (error) {
      client.blame(invariant, `loading ${name}`, error);
    } else {
      client.expect(
        invariant,
        name,
        { generation, state },
        value,
        invariant === 'snapshot-durability' || generation < client.head.generation,
      );
    }
  }
}
