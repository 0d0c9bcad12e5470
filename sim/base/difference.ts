/** Compares data, and puts the first difference into words. */
import { inspect, isDeepStrictEqual, types } from 'node:util';
import { abridge, count } from './describe.js';

/** A value that takes more characters than this is told by the part that differs. */
const SHORT = 40;
const SHOWN_ITEMS = 8;
const MAX_TOLD = 3;
/** Longer alternatives than this are told by the part in which they differ. */
const MAX_SHOWN = 160;

type Fields = Record<string, unknown>;

interface Difference {
  readonly expected: string;
  readonly found: string;
}

/**
 * The order of fields does not matter, nor that within a Map or a Set. A field that is `undefined`
 * counts as absent, and a Buffer is the same as a Uint8Array of its bytes. Nor does it matter whether
 * a value was made in a test runner's sandbox, which has classes of its own.
 */
export function same(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a !== 'object' || typeof b !== 'object') return false;
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.findIndex((item, i) => !same(item, b[i])) < 0;
  }
  if (isPlain(a) && isPlain(b)) {
    for (const field of Object.keys(a)) if (!same(a[field], own(b, field))) return false;
    return Object.keys(b).every((field) => b[field] === undefined || Object.hasOwn(a, field));
  }
  if (areCollections(a, b))
    return unmatched(a as Set<unknown>, b as Set<unknown>).flat().length === 0;
  if (types.isUint8Array(a) && types.isUint8Array(b)) return Buffer.compare(a, b) === 0;
  if (types.isDate(a) && types.isDate(b)) return Object.is(a.getTime(), b.getTime());
  if (types.isTypedArray(a) && types.isTypedArray(b))
    return a[Symbol.toStringTag] === b[Symbol.toStringTag] && same([...a], [...b]);
  return isDeepStrictEqual(a, b);
}

export function difference(
  what: string,
  expected: unknown,
  found: unknown,
): Difference | undefined {
  if (same(expected, found)) return undefined;
  const isShort = [expected, found].every((value) => inspect(value).length < SHORT);
  const part = isShort ? undefined : differingPart(what, expected, found);
  return part ?? { expected: `${what}: ${brief(expected)}`, found: brief(found) };
}

/** Puts into words that `what` gave none of the `allowed` values. */
export function noneOf(what: string, allowed: readonly unknown[], found: unknown): Difference {
  const options = [...new Set(allowed.map(show))];
  const whole = { expected: listOf(options, 'or'), found: show(found) };
  const isClear = whole.expected.length <= MAX_SHOWN && !options.includes(whole.found);
  if (isClear) return { ...whole, expected: `${what} to give ${whole.expected}` };
  const part = difference(`the answer of ${what}`, allowed[0], found) ?? whole;
  const others =
    allowed.length > 1 ? `, or one of ${count(allowed.length - 1, 'other answer')}` : '';
  return { ...part, expected: part.expected + others };
}

/** Names the first few items, and counts the rest. */
export function listOf(items: readonly string[], word: 'and' | 'or'): string {
  const more = items.length > MAX_TOLD ? [`${items.length - MAX_TOLD} more`] : [];
  return [...items.slice(0, MAX_TOLD), ...more].join(` ${word} `);
}

/** A value on one line, with what is long in it cut short. */
export function show(value: unknown): string {
  const limits = { depth: 3, maxStringLength: 24, maxArrayLength: SHOWN_ITEMS };
  return inspect(value, { ...limits, breakLength: Infinity, compact: true });
}

export function isPlain(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function differingPart(what: string, expected: unknown, found: unknown): Difference | undefined {
  if (isPlain(expected) && isPlain(found)) {
    for (const field of Object.keys({ ...expected, ...found })) {
      const part = difference(`${what}.${field}`, own(expected, field), own(found, field));
      if (part) return part;
    }
  } else if (Array.isArray(expected) && Array.isArray(found)) {
    const length = Math.max(expected.length, found.length);
    if (expected.length !== found.length && length <= SHOWN_ITEMS) return undefined;
    for (let i = 0; i < length; i++) {
      const part = difference(`${what}[${Object(expected[i]).id ?? i}]`, expected[i], found[i]);
      if (part) return part;
    }
  } else if (areCollections(expected, found)) {
    const [missing, extra] = unmatched(expected as Set<unknown>, found as Set<unknown>);
    return { expected: `where ${what} differs: ${show(missing)}`, found: show(extra) };
  }
  return undefined;
}

function areCollections(a: unknown, b: unknown): boolean {
  return (types.isMap(a) && types.isMap(b)) || (types.isSet(a) && types.isSet(b));
}

/** The items, or the entries, that only the first has, and those that only the second has. */
function unmatched(first: Iterable<unknown>, second: Iterable<unknown>): [unknown[], unknown[]] {
  const left = [...second];
  const missing = [...first].filter((item) => {
    const at = left.findIndex((other) => same(item, other));
    return at < 0 || left.splice(at, 1).length === 0;
  });
  return [missing, left];
}

function own(fields: Fields, field: string): unknown {
  return Object.hasOwn(fields, field) ? fields[field] : undefined;
}

/** Text goes unquoted, and a list of records by their ids. */
function brief(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (typeof value === 'string') return abridge(value, 80);
  return show(Array.isArray(value) ? value.map((item) => Object(item).id ?? item) : value);
}
