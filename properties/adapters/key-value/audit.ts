/** Reads a whole store while nothing is in flight, and checks all that such a reading can show. */
import { inspect } from 'node:util';
import type { KeyValueStore } from '../adapter.js';
import { outcomeOf, type Session } from '../../model/session.js';
import { describeAll, read } from './calls.js';
import { hasSettledData, type KeyMismatch, mismatchesIn } from './judge-values.js';
import {
  learn,
  type Model,
  type Values,
  type Version,
  versionsOf,
  withGeneration,
} from './model.js';

/** What a recovered store is given, to show that it takes a write and keeps it. */
export const RECOVERY_KEY = 'z';

export async function audit(
  session: Session<Model>,
  store: KeyValueStore,
  keys: readonly string[],
): Promise<void> {
  const answers = await read(session, store, keys);
  const listing = store.keys ? await listingMismatches(session, store, answers) : [];
  report(session, answers, [...mismatchesIn(session.model, answers), ...listing]);
  if (store.generation && answers.size === keys.length && !session.isDamaged) {
    await checkGeneration(session, store, answers);
  }
}

/** Counts one check of each invariant that the answers bear on, and takes them into the model. */
export function report(
  session: Session<Model>,
  answers: Values,
  mismatches: readonly KeyMismatch[],
): void {
  const versions: Version[] = [];
  for (const key of answers.keys()) versions.push(...versionsOf(session.model, key));
  const doubts = versions.filter((v) => v.write > 0 && !v.acknowledged && v.status === 'possible');
  const { life, isReopened } = session;
  const situations: Record<string, boolean> = {
    atomicity: doubts.length > 0,
    durability: isReopened && versions.some((v) => v.write > 0 && v.acknowledged),
    'settled-data': isReopened,
  };
  const check = (invariant: string, wrong: KeyMismatch | undefined): void =>
    session.count(invariant, wrong?.mismatch, situations[invariant]);
  if (session.isDamaged) return check('corruption-detection', mismatches[0]);
  if (answers.size === 0) return;

  for (const { value } of isReopened ? doubts.filter((v) => v.value !== undefined) : []) {
    life.probe(`unacknowledged-write-${[...answers.values()].includes(value) ? 'kept' : 'lost'}`);
  }
  const isAfterRecovery = (wrong: KeyMismatch): boolean =>
    wrong.key === RECOVERY_KEY && wrong.invariant === 'durability';
  const lost = mismatches.find(isAfterRecovery);
  if (lost) check('recovery', lost);
  for (const invariant of ['atomicity', 'settled-data', 'durability']) {
    if (invariant === 'settled-data' && !hasSettledData(session.model)) continue;
    check(
      invariant,
      mismatches.find((one) => one.invariant === invariant && !isAfterRecovery(one)),
    );
  }
  for (const [key, answer] of answers) life.model = learn(session.model, key, answer);
}

/** `keys` must agree with `get`. */
async function listingMismatches(
  session: Session<Model>,
  store: KeyValueStore,
  answers: Values,
): Promise<KeyMismatch[]> {
  const listed = new Set<string>();
  try {
    const keys = await store.keys!();
    if (Symbol.iterator in keys) for (const key of keys) listed.add(key);
    else for await (const key of keys) listed.add(key);
  } catch (error) {
    session.blame('recovery', 'keys', error);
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
    if (!isMissing && session.model.keys.has(key)) continue;
    const why = isMissing ? 'get does not find' : 'was never written';
    note('atomicity', key, `keys not to list ${String(key)}, which ${why}`);
  }
  return mismatches;
}

async function checkGeneration(
  session: Session<Model>,
  store: KeyValueStore,
  answers: Values,
): Promise<void> {
  const { value, error } = await outcomeOf(() => store.generation!());
  if (error) return session.blame('recovery', 'generation', error);
  const { life, model } = session;
  if (!['number', 'bigint', 'string'].includes(typeof value)) {
    const cure = 'Have it return a number, a bigint or a string.';
    life.refuse(`The store's \`generation\` gives ${inspect(value)}.`, cure);
  }
  const generation = String(value);
  const state = describeAll(model, answers);
  const named = model.generations.get(generation) ?? state;
  const mismatch = {
    expected: `generation ${generation} to stay ${named}`,
    found: `it is now ${state}`,
  };
  const isAtStake = life.stage !== 'work' && model.generations.size > 0;
  life.check('counter-never-reissued', named === state ? undefined : mismatch, isAtStake);
  if (model.generations.get(generation) === state) return;
  life.model = withGeneration(model, generation, state);
  life.observe(`generation ${generation} is ${state}`, 'counter-never-reissued');
}
