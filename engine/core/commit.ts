/** What can be stored: whatever survives a round trip through JSON. */
export type Json = null | boolean | number | string | readonly Json[] | JsonObject;

/** A plain object of {@link Json} values. */
export type JsonObject = { readonly [field: string]: Json };

/** A key and its new value. `null` is a tombstone. The core never looks inside a value. */
export type Change = readonly [key: string, value: object | null];

/** A place in the order of commits. */
export interface Stamp {
  /** Rises with every commit, and is never used twice. */
  readonly generation: number;
  /** Milliseconds since the epoch. Never falls, whatever the clock does. */
  readonly timestamp: number;
}

/** One atomic step from a state to the next. It changes each key at most once. */
export interface Commit extends Stamp {
  readonly meta?: JsonObject;
  readonly changes: readonly Change[];
}

/** Where every store starts. */
export const GENESIS: Commit = Object.freeze({ generation: 0, timestamp: 0, changes: [] });

/** The state that these commits leave behind, starting from nothing. */
export function replay(commits: readonly Pick<Commit, 'changes'>[]): Map<string, object> {
  const state = new Map<string, object>();
  for (const { changes } of commits) {
    for (const [key, value] of changes) {
      if (value === null) state.delete(key);
      else state.set(key, value);
    }
  }
  return state;
}

/** A deep copy of stored data, to hand out. Several times as fast as `structuredClone`. */
export function copy<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(copy) as T;
  // Spreading first makes `__proto__` an own field, which assignment then treats like any other.
  const result = { ...value };
  for (const field in result) result[field] = copy(result[field]);
  return result;
}
