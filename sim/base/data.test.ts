import fc from 'fast-check';
import { expect, test } from 'vitest';
import { difference, same } from './difference.js';
import { load, save } from './saved-data.js';

test.each([
  [new Map([[1, 'a']]), new Map([[1, 'b']])],
  [new Map([[1, 'a']]), new Map()],
  [new Map(), new Set()],
  [new Set([{ a: 1 }, { a: 1 }]), new Set([{ a: 1 }, { a: 2 }])],
  [new Date(1), new Date(2)],
  [Buffer.of(1), Uint8Array.of(2)],
  [Int8Array.of(1), Uint8Array.of(1)],
  [/a/, /b/],
  [[undefined], []],
  [{}, { constructor: 1 }],
  [{ deep: [new Map([['k', new Date(1)]])] }, { deep: [new Map([['k', new Date(2)]])] }],
  [Array(99).fill('item'), Array(100).fill('item')],
])('%o is not the same as %o, and the mismatch shows it', (a, b) => {
  expect([same(a, b), same(b, a)]).toEqual([false, false]);
  const { expected, found } = difference('it', a, b);
  expect(expected.endsWith(`: ${found}`)).toBe(false);
});

test.each([
  [new Map(Object.entries({ a: 1, b: [2] })), new Map(Object.entries({ b: [2], a: 1 }))],
  [new Set([{ a: 1 }, 2]), new Set([2, { a: 1 }])],
  [new Date(1), new Date(1)],
  [Buffer.of(1), Uint8Array.of(1)],
  [{ a: 1, b: undefined }, Object.assign(Object.create(null), { a: 1 })],
])('%o is the same as %o', (a, b) => expect([same(a, b), same(b, a)]).toEqual([true, true]));

test('any data comes back from JSON as it was', () => {
  const key = fc.constantFrom('a', '$', 'of', '__proto__');
  const rich = {
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
  };
  const property = fc.property(fc.anything({ key, ...rich }), (value) => {
    expect(load(JSON.parse(JSON.stringify(save(value))))).toEqual(value);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

const circle = { within: [] };
circle.within.push(circle);

test.each([
  [{ call() {} }, 'a function at .call'],
  [[Symbol('s')], 'a symbol at [0]'],
  [new (class Row {})(), 'an instance of Row'],
  [circle, 'a circular reference at .within[0]'],
])('what is no data is refused: %#', (value, what) => expect(() => save(value)).toThrow(what));
