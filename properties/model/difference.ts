/** Compares plain data, and puts the first difference into words. */
import { inspect } from 'node:util';
import type { Mismatch } from '../../sim/record/subject.js';

/** The order of fields does not matter, and one that is `undefined` counts as absent. */
export function same(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (!areAlike(a, b)) return false;
  const [left, right] = [a as Record<string, unknown>, b as Record<string, unknown>];
  for (const field in left) if (!same(left[field], right[field])) return false;
  for (const field in right) if (right[field] !== undefined && !(field in left)) return false;
  return true;
}

export function difference(what: string, expected: unknown, found: unknown): Mismatch | undefined {
  if (same(expected, found)) return undefined;
  if (areAlike(expected, found) && !isShort(expected, found)) {
    const [left, right] = [expected as Record<string, unknown>, found as Record<string, unknown>];
    const field = Object.keys({ ...left, ...right }).find(
      (name) => !same(left[name], right[name]),
    )!;
    const label: unknown = Object(left[field]).id ?? field;
    return difference(
      Array.isArray(left) ? `${what}[${label}]` : `${what}.${field}`,
      left[field],
      right[field],
    );
  }
  return { expected: `${what}: ${show(expected)}`, found: show(found) };
}

function areAlike(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return false;
  return Array.isArray(a)
    ? Array.isArray(b) && a.length === b.length
    : a.constructor?.name === b.constructor?.name;
}

function isShort(...values: unknown[]): boolean {
  return values.every((value) => inspect(value).length < 40);
}

/** A list of records goes by their ids. */
function show(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (typeof value === 'string') return value.length > 80 ? `${value.slice(0, 80)}…` : value;
  const brief = Array.isArray(value) ? value.map((item) => Object(item).id ?? item) : value;
  return inspect(brief, {
    breakLength: Infinity,
    depth: 2,
    maxStringLength: 24,
    maxArrayLength: 8,
  });
}
