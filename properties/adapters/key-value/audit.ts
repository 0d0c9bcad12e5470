/** Reads a whole store while nothing is in flight, and checks all that such a reading can show. */
import { inspect } from 'node:util';
import { outcomeOf } from '../../model/session.js';
import { type KeyValueClient, RECOVERY_KEY } from './client.js';
import { describeAll, type KeyMismatch, mismatchesIn } from './judge-values.js';
import { type Values, type Version, versionsOf } from './model.js';

export async function audit(client: KeyValueClient): Promise<void> {
  const { store, keys } = client;
  const answers = await client.read('recovery');
  const listing = store.keys ? await listingMismatches(client, answers) : [];
  report(client, answers, [...mismatchesIn(client.model, answers), ...listing]);
  const isWhole = answers.size === keys.length;
  if (store.generation && isWhole && !client.isDamaged) await checkGeneration(client, answers);
}

/** Counts one check of each invariant that the answers bear on, and takes them into the model. */
export function report(client: KeyValueClient, answers: Values, mismatches: KeyMismatch[]): void {
  const doubts: Version[] = [];
  let hasAcknowledged = false;
  for (const key of answers.keys()) {
    for (const version of versionsOf(client.model, key)) {
      if (version.write <= 0) continue;
      if (version.acknowledged) hasAcknowledged = true;
      else if (version.status === 'possible') doubts.push(version);
    }
  }
  const { life, isReopened } = client;
  const situations: Record<string, boolean> = {
    atomicity: doubts.length > 0,
    durability: isReopened && hasAcknowledged,
    'settled-data': isReopened,
  };
  const check = (invariant: string, wrong: KeyMismatch | undefined): void =>
    client.count(invariant, wrong?.mismatch, situations[invariant]);
  if (client.isDamaged) return check('corruption-detection', mismatches[0]);
  if (answers.size === 0) return;

  for (const { value } of isReopened ? doubts.filter((v) => v.value !== undefined) : []) {
    life.probe(`unacknowledged-write-${[...answers.values()].includes(value) ? 'kept' : 'lost'}`);
  }
  const isAfterRecovery = (wrong: KeyMismatch): boolean =>
    wrong.key === RECOVERY_KEY && wrong.invariant === 'durability';
  const lost = mismatches.find(isAfterRecovery);
  if (lost) check('recovery', lost);
  for (const invariant of ['atomicity', 'settled-data', 'durability']) {
    if (invariant === 'settled-data' && !client.model.hasSettledData) continue;
    const wrong = mismatches.find((one) => one.invariant === invariant && !isAfterRecovery(one));
    check(invariant, wrong);
  }
  for (const [key, answer] of answers) client.learn(key, answer);
}

/** `keys` must agree with `get`. */
async function listingMismatches(client: KeyValueClient, answers: Values): Promise<KeyMismatch[]> {
  const listed = new Set<string>();
  try {
    const keys = await client.store.keys!();
    if (Symbol.iterator in keys) for (const key of keys) listed.add(key);
    else for await (const key of keys) listed.add(key);
  } catch (error) {
    client.blame('recovery', 'keys', error);
    return [];
  }
  const mismatches: KeyMismatch[] = [];
  const note = (invariant: KeyMismatch['invariant'], key: string, expected: string): void => {
    const found = `keys gives ${JSON.stringify([...listed].map(String).toSorted())}`;
    mismatches.push({ invariant, key, mismatch: { expected, found } });
  };
  for (const [key, answer] of answers) {
    if (typeof answer !== 'string' || listed.has(key)) continue;
    note('durability', key, `keys to list ${key}, which get finds`);
  }
  for (const key of listed) {
    const isMissing = answers.has(key) && answers.get(key) === undefined;
    if (!isMissing && client.model.keys.has(key)) continue;
    const why = isMissing ? 'get does not find' : 'was never written';
    note('atomicity', key, `keys not to list ${String(key)}, which ${why}`);
  }
  return mismatches;
}

async function checkGeneration(client: KeyValueClient, answers: Values): Promise<void> {
  const { value, error } = await outcomeOf(() => client.store.generation!());
  if (error) return client.blame('recovery', 'generation', error);
  const { life, model } = client;
  if (!['number', 'bigint', 'string'].includes(typeof value)) {
    const cure = 'Have it return a number, a bigint or a string.';
    life.refuse(`The store's \`generation\` gives ${inspect(value)}.`, cure);
  }
  const generation = String(value);
  const state = describeAll(model, answers);
  const named = model.generations.get(generation) ?? state;
  const expected = `generation ${generation} to stay ${named}`;
  const mismatch = named === state ? undefined : { expected, found: `it is now ${state}` };
  const isAtStake = life.stage !== 'work' && model.generations.size > 0;
  life.check('counter-never-reissued', mismatch, isAtStake);
  if (model.generations.get(generation) === state) return;
  client.update({ generations: new Map(model.generations).set(generation, state) });
  life.observe(`generation ${generation} is ${state}`, 'counter-never-reissued');
}
