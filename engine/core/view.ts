import { isDeepStrictEqual } from 'node:util';
import type { Change } from './commit.js';

/** One state of the store. */
export interface View {
  get(key: string): object | undefined;
  /** Every key that has a value here, and maybe some that had or will have one. */
  keys(): Iterable<string>;
  /** Those of `keys` that lie strictly between two strings, in order. */
  range(low: string, high: string, descending?: boolean): Iterable<string>;
  /** Every key that is in the group here, and maybe some that were or will be. In no set order. */
  candidates(group: string): Iterable<string>;
  readonly grouping: Grouping;
}

/** Names the groups that a value is listed under. That is how layers above the core get indexes. */
export type Grouping = (key: string, value: object) => readonly string[];

/** Whether a view already is as a change would leave it. */
export function holds(view: View, [key, value]: Change): boolean {
  return isDeepStrictEqual(view.get(key) ?? null, value);
}

/** The keys that ever were in each group. It only grows, so it serves old views and new alike. */
export class GroupIndex {
  readonly #groups = new Map<string, Set<string>>();

  constructor(private readonly grouping: Grouping) {}

  add(changes: Iterable<Change>): this {
    for (const [key, value] of changes) {
      if (value === null) continue;
      for (const group of this.grouping(key, value)) {
        this.#groups.set(group, (this.#groups.get(group) ?? new Set<string>()).add(key));
      }
    }
    return this;
  }

  keys(group: string): Iterable<string> {
    return this.#groups.get(group) ?? [];
  }
}

/** Changes that are not committed, laid over a view: a transaction in the making, or a what-if. */
export class Overlay implements View {
  readonly grouping: Grouping;
  readonly #changes = new Map<string, object | null>();
  #index: GroupIndex | undefined;

  constructor(private readonly base: View) {
    this.grouping = base.grouping;
  }

  get(key: string): object | undefined {
    const value = this.#changes.get(key);
    return value === undefined ? this.base.get(key) : (value ?? undefined);
  }

  keys(): Iterable<string> {
    return new Set([...this.base.keys(), ...this.#changes.keys()]);
  }

  range(low: string, high: string, descending = false): Iterable<string> {
    const own = [...this.#changes.keys()].filter((key) => low < key && key < high);
    const keys = [...new Set([...this.base.range(low, high), ...own])].toSorted();
    return descending ? keys.toReversed() : keys;
  }

  *candidates(group: string): Iterable<string> {
    for (const key of this.base.candidates(group)) if (!this.#changes.has(key)) yield key;
    this.#index ??= new GroupIndex(this.grouping).add(this.#changes);
    yield* this.#index.keys(group);
  }

  /** `null` deletes. */
  set(key: string, value: object | null): void {
    this.#changes.set(key, value);
    this.#index?.add([[key, value]]);
  }

  changes(): Change[] {
    return [...this.#changes];
  }
}

/** The values that may be in a group. */
export function membersOf<T>(view: View, group: string): Iterable<T> {
  return valuesOf(view, view.candidates(group));
}

/** Where a scan starts, and which way it goes. */
interface Scan {
  readonly descending?: boolean;
  /** The last name that was seen already. */
  readonly after?: string | undefined;
}

/** The keys that are `prefix` and a name, in order. The prefix ends in a slash. */
export function keysUnder(
  view: View,
  prefix: string,
  { descending, after }: Scan = {},
): Iterable<string> {
  // The character after the slash is 0.
  const [first, last] = [prefix, `${prefix.slice(0, -1)}0`];
  if (after === undefined) return view.range(first, last, descending);
  return descending ? view.range(first, prefix + after, true) : view.range(prefix + after, last);
}

export function* valuesOf<T>(view: View, keys: Iterable<string>): Iterable<T> {
  for (const key of keys) {
    const value = view.get(key);
    if (value) yield value as T;
  }
}
