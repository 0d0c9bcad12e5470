/** Atomicity, durability and settled data: holds a store's answers against the model. */
import { Hasher } from '../../../fs-fault/disk/hasher.js';
import { count } from '../../../sim/base/describe.js';
import type { Mismatch } from '../../../sim/record/subject.js';
import {
  historyOf,
  type Model,
  possibleValues,
  type Values,
  type Version,
  versionsOf,
} from './model.js';
import { describeAnswer, nameOf } from './values.js';

/** Of more keys than this, only the first few are put into words. */
const MOST_DESCRIBED = 24;
const FIRST_DESCRIBED = 3;

/** A wrong answer for one key, and the invariant that it breaks. */
export interface KeyMismatch {
  readonly invariant: 'atomicity' | 'durability' | 'settled-data';
  readonly key: string;
  readonly mismatch: Mismatch;
}

export function mismatchesIn(model: Model, answers: Values): KeyMismatch[] {
  const mismatches: KeyMismatch[] = [];
  for (const [key, answer] of answers) {
    if (versionsOf(model, key).some((v) => v.status === 'possible' && v.value === answer)) continue;
    const matches = matching(model, key, answer);
    const mismatch = { expected: expectedOf(model, key), found: describe(model, key, answer) };
    const invariant = matches.length === 0 ? 'atomicity' : 'durability';
    mismatches.push({ invariant, key, mismatch });
    if (matches.length > 0 && matches.every(({ status }) => status === 'buried')) {
      mismatches.push({ invariant: 'settled-data', key, mismatch });
    }
  }
  // Where settled data is gone, a missing key is no sign that a batch deleted it.
  if (mismatches.some(({ invariant }) => invariant === 'settled-data')) return mismatches;
  return [...mismatches, ...tornBatches(model, answers)];
}

export function describe(model: Model, key: string, answer: unknown): string {
  if (versionsOf(model, key).some(({ write, value }) => write >= 0 && value === answer))
    return nameOf(answer);
  const written = historyOf(model, key).flatMap(({ write, value }) => (write < 0 ? [] : [value]));
  return describeAnswer(answer, written);
}

export function describeAll(model: Model, answers: Values): string {
  const present = [...answers].filter(([, answer]) => answer !== undefined);
  const others = present.length > MOST_DESCRIBED ? present.splice(FIRST_DESCRIBED) : [];
  const parts = present.map(([key, answer]) => `${key}: ${describe(model, key, answer)}`);
  if (others.length === 0) return `{${parts.join(', ')}}`;
  // The text must still tell two states apart, and a value begins with its name.
  const hasher = new Hasher();
  for (const [key, answer] of others) hasher.addText(key).addText(String(answer).slice(0, 8));
  return `{${parts.join(', ')}, and ${count(others.length, 'more key')} with the hash ${hasher}}`;
}

function expectedOf(model: Model, key: string): string {
  const values = possibleValues(model, key).map((value) => describe(model, key, value));
  return `get ${key} to give ${values.join(' or ')}`;
}

function matching(model: Model, key: string, answer: unknown): Version[] {
  return historyOf(model, key).filter(({ value }) => value === answer);
}

/** A batch is torn if one key can only have come from it, and another only from before it. */
function tornBatches(model: Model, answers: Values): KeyMismatch[] {
  if (!model.hasBatches) return [];
  const sources = (key: string): number[] =>
    matching(model, key, answers.get(key))
      .filter(({ status }) => status !== 'buried')
      .map(({ write }) => write);
  for (const [shown, answer] of answers) {
    const { batch, write } =
      versionsOf(model, shown).find(
        (v) => v.batch && v.value === answer && v.status !== 'buried',
      ) ?? {};
    if (!batch || sources(shown).join() !== String(write)) continue;
    for (const key of batch) {
      const stale = answers.get(key);
      const due =
        key !== shown && answers.has(key) && versionsOf(model, key).find((v) => v.write === write);
      if (!due) continue;
      const from = sources(key);
      if (from.length === 0 || !from.every((source) => due.follows.includes(source))) continue;
      const advice =
        'The writes of a batch reach the disk one by one. Commit them as one record, or with one rename.';
      const expected = `all of a batch or none of it: ${shown} gives ${nameOf(answer)}, so ${key} should give ${nameOf(due.value)}`;
      const mismatch = { expected, found: `${key} gives ${nameOf(stale)}`, advice };
      return [{ invariant: 'atomicity', key, mismatch }];
    }
  }
  return [];
}
