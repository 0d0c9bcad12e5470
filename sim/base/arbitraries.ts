/** Building blocks for random lists that have a shape, and can still shrink to nothing. */
import fc from 'fast-check';

export function upTo<T>(item: fc.Arbitrary<T>, maxLength: number): fc.Arbitrary<T[]> {
  return fc.array(item, { maxLength, size: 'max' });
}

/** Nearly always one item. A list with a least length of one would keep its item through shrinking. */
export function usually<T>(item: fc.Arbitrary<T>): fc.Arbitrary<T[]> {
  return fc.option(item, { freq: 500 }).map((chosen) => (chosen === null ? [] : [chosen]));
}

export function inTurn<T>(...parts: fc.Arbitrary<T[]>[]): fc.Arbitrary<T[]> {
  return fc.tuple(...parts).map((lists) => lists.flat(1) as T[]);
}

/** These very steps, less any that shrinking takes. */
export function script<T>(...steps: T[]): fc.Arbitrary<T[]> {
  return inTurn(...steps.map((step) => usually(fc.constant(step))));
}

/** One of `values`, as often as its weight says. Shrinks towards the first. */
export function weighted<T>(values: readonly T[], weights: readonly number[]): fc.Arbitrary<T> {
  const choices = values.map((value, i) => ({
    weight: weights[i]!,
    arbitrary: fc.constant(value),
  }));
  return fc.oneof({ withCrossShrink: true }, ...choices);
}
