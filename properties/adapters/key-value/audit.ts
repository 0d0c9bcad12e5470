/** Reads a whole store while nothing is in flight, and checks all that such a reading can show. */
import { inspect } from 'node:util';
import type { Life, Mismatch } from '../../../sim/record/subject.js';
import type { KeyValueStore } from '../adapter.js';
import { blame, FAILED } from '../../model/calls.js';
import { describeAll, read } from './client.js';
import { hasSettledData, type Problem, problemsIn } from './judge-values.js';
import {
  learn,
  type Model,
  type Values,
  type Version,
  versionsOf,
  withGeneration,
} from './model.js';

/** What a recovered store is given, to show that it takes a write and keeps it. */
export const PROBE_KEY = 'z';

export async function audit(
  life: Life<Model>,
  store: KeyValueStore,
  keys: readonly string[],
): Promise<void> {
  const answers = await read(life, store, keys);
  const listing = store.keys ? await listingProblems(life, store, answers) : [];
  report(life, answers, [...problemsIn(life.model, answers), ...listing]);
  if (store.generation && answers.size === keys.length && !life.faults.includes('corruption')) {
    await checkGeneration(life, store, answers);
  }
}

/** Counts one check of each invariant that the answers bear on, and takes them into the model. */
export function report(life: Life<Model>, answers: Values, problems: readonly Problem[]): void {
  const versions: Version[] = [];
  for (const key of answers.keys()) versions.push(...versionsOf(life.model, key));
  const doubts = versions.filter((v) => v.write > 0 && !v.acknowledged && v.status === 'possible');
  const wasReopened = life.stage !== 'setup' && life.stage !== 'work';
  const situations: Record<string, boolean> = {
    atomicity: doubts.length > 0,
    durability: wasReopened && versions.some((v) => v.write > 0 && v.acknowledged),
    'settled-data': wasReopened,
  };
  const check = (invariant: string, problem: Mismatch | undefined): void =>
    life.check(
      invariant,
      problem && { expected: problem.expected, found: problem.found, advice: problem.advice },
      situations[invariant],
    );
  if (life.faults.includes('corruption')) return check('corruption-detection', problems[0]);
  if (answers.size === 0) return;

  for (const { value } of wasReopened ? doubts.filter((v) => v.value !== undefined) : []) {
    life.probe(`unacknowledged-write-${[...answers.values()].includes(value) ? 'kept' : 'lost'}`);
  }
  const isProbe = (problem: Problem): boolean =>
    problem.key === PROBE_KEY && problem.invariant === 'durability';
  const lostProbe = problems.find(isProbe);
  if (lostProbe) check('recovery', lostProbe);
  for (const invariant of ['atomicity', 'settled-data', 'durability']) {
    if (invariant === 'settled-data' && !hasSettledData(life.model)) continue;
    check(
      invariant,
      problems.find((problem) => problem.invariant === invariant && !isProbe(problem)),
    );
  }
  for (const [key, answer] of answers) life.model = learn(life.model, key, answer);
}

/** `keys` must agree with `get`. */
async function listingProblems(
  life: Life<Model>,
  store: KeyValueStore,
  answers: Values,
): Promise<Problem[]> {
  const listed = new Set<string>();
  try {
    const keys = await store.keys!();
    if (Symbol.iterator in keys) for (const key of keys) listed.add(key);
    else for await (const key of keys) listed.add(key);
  } catch (error) {
    blame(life, 'recovery', 'keys', error);
    return [];
  }
  const problems: Omit<Problem, 'found'>[] = [];
  for (const [key, answer] of answers) {
    if (typeof answer !== 'string' || listed.has(key)) continue;
    problems.push({
      invariant: 'durability',
      key,
      expected: `keys to list ${key}, which get finds`,
    });
  }
  for (const key of listed) {
    const isMissing = answers.has(key) && answers.get(key) === undefined;
    if (!isMissing && life.model.keys.has(key)) continue;
    const why = isMissing ? 'get does not find' : 'was never written';
    problems.push({
      invariant: 'atomicity',
      key,
      expected: `keys not to list ${String(key)}, which ${why}`,
    });
  }
  const found = (): string => `keys gives ${JSON.stringify([...listed].map(String).toSorted())}`;
  return problems.map((problem) => ({ found: found(), ...problem }));
}

async function checkGeneration(
  life: Life<Model>,
  store: KeyValueStore,
  answers: Values,
): Promise<void> {
  let generation: string | typeof FAILED;
  try {
    const given = await store.generation!();
    if (!['number', 'bigint', 'string'].includes(typeof given)) {
      life.refuse(
        `The store's \`generation\` gives ${inspect(given)}.`,
        'Have it return a number, a bigint or a string.',
      );
    }
    generation = String(given);
  } catch (error) {
    generation = blame(life, 'recovery', 'generation', error);
  }
  if (generation === FAILED) return;

  const { model } = life;
  const state = describeAll(model, answers);
  const named = model.generations.get(generation) ?? state;
  const mismatch = {
    expected: `generation ${generation} to stay ${named}`,
    found: `it is now ${state}`,
  };
  life.check(
    'counter-never-reissued',
    named === state ? undefined : mismatch,
    life.stage !== 'work' && model.generations.size > 0,
  );
  if (model.generations.get(generation) === state) return;
  life.model = withGeneration(model, generation, state);
  life.observe(`generation ${generation} is ${state}`, 'counter-never-reissued');
}
