/** Snapshots on disk: each is one cut of history, whole or not there, and nothing changes it. */
import type { Db } from '../../../engine/index.js';
import { type Outcome, outcomeOf } from '../../model/session.js';
import { type GraphClient, stateOf, withView } from './client.js';
import type { Saved } from './model.js';
import type { StepOf } from './workload.js';

export async function persist(client: GraphClient, { stale }: StepOf<'persist'>): Promise<void> {
  const { store, life } = client;
  const pinned = stale ? client.pins[0] : undefined;
  const view = pinned ?? store.now();
  const isOld = view.generation < store.generation();
  const outcome = await save(client, view);
  if (!pinned) await view.release();
  const isRefused = outcome.error?.name === 'GenerationConflictError';
  if (outcome.error && !isRefused) return client.noteOutcome('persist', outcome);
  const wasOvertaken = !isOld && view.generation < store.generation();
  if (isRefused && wasOvertaken) return life.probe('persist-overtaken');
  client.expect('persist-latest-only', 'the call is refused', isOld, isRefused, isOld);
}

export async function save(client: GraphClient, view: Db): Promise<Outcome<void>> {
  const isOld = view.generation < client.store.generation();
  const cut = await client.witness(view, 'read-view-stability', isOld);
  const saved: Saved = { ...cut, name: `snapshot-${client.model.serial}`, acknowledged: false };
  const text = `persist generation ${view.generation} as ${saved.name}`;
  return client.attempt(text, () => view.persist(`${client.life.dir}/${saved.name}`), {
    begun: (now) => ({ snapshots: [...now.snapshots, saved], serial: now.serial + 1 }),
    acknowledged: (now) => ({
      snapshots: now.snapshots.map((one) => (one === saved ? { ...one, acknowledged: true } : one)),
    }),
  });
}

/** A snapshot within the store's directory may be refused. If it is not, both must go on working. */
export async function nest(client: GraphClient, step: StepOf<'nest'>): Promise<void> {
  const name = `store/${step.name}`;
  const outcome = await withView(client.store.now(), async (view) => {
    const saved = {
      ...(await client.witness(view, 'read-view-stability', false)),
      name,
      acknowledged: true,
    };
    return client.attempt(`persist as ${name}`, () => view.persist(`${client.life.dir}/${name}`), {
      acknowledged: ({ snapshots }) => ({ snapshots: [...snapshots, saved] }),
    });
  });
  if (outcome.error?.name !== 'InvalidInputError') client.noteOutcome('persist', outcome);
}

/** `invariant` is what an acknowledged snapshot that is wrong violates. */
export async function checkSnapshots(client: GraphClient, invariant: string): Promise<void> {
  const { life, means } = client;
  const cutOf = async (view: Db): Promise<object> => ({
    generation: view.generation,
    state: await stateOf(view),
  });
  for (const { name, generation, state, acknowledged } of client.model.snapshots) {
    const loading = means.engine.load(`${life.dir}/${name}`, { fs: life.fs, finalizer: false });
    const { value, error } = await outcomeOf(() => withView(loading, cutOf));
    if (!acknowledged && !client.isDamaged && !life.metError) {
      const expected = error ? 'InvalidInputError' : { generation, state };
      const found = error?.name ?? value;
      client.expect('snapshot-completeness', `the unfinished ${name}`, expected, found);
    } else if (error) {
      client.tolerate(invariant, `loading ${name}`, error);
    } else {
      const mattered = invariant === 'snapshot-durability' || generation < client.head.generation;
      client.expect(invariant, name, { generation, state }, value, mattered);
    }
  }
}
