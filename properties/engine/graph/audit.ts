/** Holds a reopened store to the model, whatever the life before left. */
import { difference } from '../../../sim/base/difference.js';
import type { Mismatch } from '../../../sim/record/subject.js';
import { type GraphClient, stateOf } from './client.js';
import { checkRetained } from './history.js';
import { allowedHorizon, futures, type Model, NOTHING_IN_DOUBT } from './model.js';
import { checkSnapshots } from './snapshots.js';
import { checkCounts } from './views.js';

export async function audit(client: GraphClient): Promise<void> {
  const { store, life, model, head } = client;
  const generation = store.generation();
  const found = `generation ${generation}`;
  const atLeast = (invariant: string, floor: number, why: string, mattered = floor > 0): void => {
    const expected = `at least generation ${floor}, which ${why}`;
    client.holds(invariant, generation >= floor, { expected, found }, mattered);
  };
  atLeast('settled-data', model.settled, 'had settled');
  atLeast('durability', model.acknowledged, 'was acknowledged');
  const wasRecovered = head.generation > model.acknowledged;
  atLeast('counter-never-reissued', head.generation, 'the last recovery found', wasRecovered);
  atLeast('no-dirty-read', model.seen, 'a reader saw', model.wasReadAmidCommit);

  const future = await client.explanation();
  const suspect = suspectIn(client, 'crash-safety');
  const wasAtStake = model.pending.length > 0 || suspect !== 'crash-safety';
  client.check(suspect, future ? undefined : await nearestMiss(client), wasAtStake);
  const isRolledBack = future!.versions.length === model.versions.length;
  if (model.pending.length > 0)
    life.probe(isRolledBack ? 'commit-rolled-back' : 'unacknowledged-commit-kept');
  if (model.filesBefore && isRolledBack && !client.isDamaged) {
    client.expect('rollback-same-bytes', 'the files', model.filesBefore, client.files());
  }
  checkHorizon(client, future!.versions);

  client.update({ versions: future!.versions, horizon: store.horizon(), ...NOTHING_IN_DOUBT });
  life.observe(found);
  const invariant = life.stage === 'inspect' ? 'recovery-determinism' : 'history-recovered';
  await checkRetained(client, store, invariant);
  await checkCounts(client);
  await checkSnapshots(client, 'snapshot-durability');
}

/** What was under way when the last life ended takes the blame for a state that makes no sense. */
export function suspectIn({ life, model }: GraphClient, otherwise: string): string {
  if (life.stage === 'inspect') return 'recovery-determinism';
  if (model.pending.some(({ intent }) => 'restores' in intent)) return 'restore-atomic';
  return model.isCheckpointing || model.compactions.length > 0 ? 'checkpoint-safety' : otherwise;
}

async function nearestMiss({ store, model }: GraphClient): Promise<Mismatch> {
  const lasts = [...futures(model)].map(({ versions }) => versions.at(-1)!);
  const generation = store.generation();
  const nearest = lasts.find((last) => last.generation === generation);
  if (nearest) return difference(`generation ${generation}`, nearest.state, await stateOf(store))!;
  const expected = `generation ${lasts.map((last) => last.generation).join(' or ')}`;
  return { expected, found: `generation ${generation}` };
}

function checkHorizon(client: GraphClient, versions: Model['versions']): void {
  const { horizon: least, compactions } = client.model;
  const most = Math.max(least, ...compactions.map((rules) => allowedHorizon(versions, rules)));
  const horizon = client.store.horizon();
  const found = `a horizon of ${horizon}`;
  const tooHigh = { expected: `a horizon of at most ${most}`, found };
  client.holds('retention', horizon <= most, tooHigh, compactions.length > 0);
  const fallen = { expected: `the horizon to stay at ${least}`, found };
  client.holds('gc-determinism', horizon >= least, fallen, least > 0);
}
