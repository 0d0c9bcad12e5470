/** Checks on what callers pass in. Each names the argument, and gives a value that is safe to keep. */
import type { Json, JsonObject } from './core/commit.js';
import { InvalidInputError } from './errors.js';

/** What the engine refuses to go beyond. */
export const LIMITS = Object.freeze({
  /** Operations in one transaction. */
  operations: 10_000,
  /** Levels of arrays and objects in a value or a filter. */
  depth: 64,
  /** The size of one transaction: a unit for each character, and 8 for each value. */
  transactionSize: 32 << 20,
  /** Characters in an id, a type, a subtype or a service. */
  nameLength: 1024,
  /** Numbers in a vector. */
  dimensions: 4096,
  /** Keys in a store: its records, and the ids that it has had. A `Map` holds few more. */
  keys: 16_000_000,
  /** Bytes in one shipment. */
  shipmentBytes: 2 ** 31 - 1,
});

export function refuse(what: string, rule: string, found: unknown): never {
  throw new InvalidInputError(`${what} must be ${rule}, but is ${show(found)}`);
}

/** A plain object. With `known`, a field of any other name is taken for a mistake. */
export function fields(value: unknown, what: string, known?: readonly string[]) {
  if (!isPlainObject(value)) refuse(what, 'a plain object', value);
  const stray = known && Object.keys(value).find((field) => !known.includes(field));
  if (stray !== undefined) {
    throw new InvalidInputError(`${what} has no field '${stray}': it takes ${known!.join(', ')}`);
  }
  return value;
}

export function text(value: unknown, what: string): string {
  return typeof value === 'string' && value !== ''
    ? value
    : refuse(what, 'a non-empty string', value);
}

export function name(value: unknown, what: string): string {
  const checked = text(value, what);
  if (checked.length <= LIMITS.nameLength) return checked;
  return refuse(what, `at most ${LIMITS.nameLength} characters long`, value);
}

export function count(value: unknown, what: string): number {
  if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number;
  return refuse(what, 'a whole number, 0 or more', value);
}

export function finite(value: unknown, what: string): number {
  // Adding 0 turns -0 into 0, as JSON would: memory must not hold what the disk cannot.
  return Number.isFinite(value) ? (value as number) + 0 : refuse(what, 'a finite number', value);
}

export function flag(value: unknown, what: string): boolean {
  return typeof value === 'boolean' ? value : refuse(what, 'true or false', value);
}

export function callable(value: unknown, what: string): void {
  if (typeof value !== 'function') refuse(what, 'a function', value);
}

export function list(value: unknown, what: string): unknown[] {
  return Array.isArray(value) ? Array.from(value) : refuse(what, 'an array', value);
}

export function oneOf<T extends string>(value: unknown, what: string, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  return refuse(what, `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`, value);
}

export function optional<T>(
  value: unknown,
  what: string,
  check: (value: unknown, what: string) => T,
): T | undefined {
  return value === undefined ? undefined : check(value, what);
}

export function vector(value: unknown, what: string): number[] {
  const typed = value instanceof Float32Array || value instanceof Float64Array;
  const numbers = (typed ? Array.from(value) : list(value, what)).map((item) =>
    finite(item, `Each item of ${what}`),
  );
  if (numbers.length < 1 || numbers.length > LIMITS.dimensions) {
    refuse(`The length of ${what}`, `from 1 to ${LIMITS.dimensions}`, numbers.length);
  }
  // The index works in 32-bit floats, and a vector with no direction is like no other.
  const magnitude = Math.hypot(...numbers);
  if (magnitude < 1e-15 || magnitude > 1e15) {
    refuse(`The magnitude of ${what}`, 'from 1e-15 to 1e15', magnitude);
  }
  return numbers;
}

/** Copies the values of one call, and keeps count of their size. */
export class Intake {
  #size = 0;

  json(value: unknown, what: string, depth = 0): Json {
    this.charge(typeof value === 'string' ? 8 + value.length : 8);
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
    if (typeof value === 'number') return finite(value, what);
    if (depth === LIMITS.depth) {
      const where = what.slice(0, 60);
      throw new InvalidInputError(`${where}… is circular, or over ${LIMITS.depth} levels deep`);
    }
    if (Array.isArray(value)) {
      return Array.from(value, (item, index) => this.json(item, `${what}[${index}]`, depth + 1));
    }
    if (!isPlainObject(value)) {
      refuse(what, 'null, a boolean, a number, a string, an array or a plain object', value);
    }
    return Object.fromEntries(
      Object.entries(value).map(([field, item]) => {
        this.charge(field.length);
        return [field, this.json(item, `${what}.${field}`, depth + 1)];
      }),
    );
  }

  object(value: unknown, what: string): JsonObject {
    return this.json(fields(value, what), what) as JsonObject;
  }

  charge(size: number): void {
    this.#size += size;
    if (this.#size > LIMITS.transactionSize) {
      throw new InvalidInputError(`The input is over the size limit of ${LIMITS.transactionSize}`);
    }
  }
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  // Not a comparison with `Object.prototype`, which differs between realms such as test sandboxes.
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function show(value: unknown): string {
  if (typeof value === 'string') {
    return value.length > 40 ? `a string of ${value.length} characters` : JSON.stringify(value);
  }
  if (typeof value === 'object' && value !== null) {
    return `an instance of ${value.constructor?.name ?? 'Object'}`;
  }
  return ['function', 'symbol', 'bigint'].includes(typeof value) ? `a ${typeof value}` : `${value}`;
}
