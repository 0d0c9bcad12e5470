/**
 * In memory, a new version of a record shares with the old one all that did not change. On disk
 * each is whole. Sharing again while reading keeps a store as small as it was when it was written.
 */
import type { Change } from '../core/commit.js';

export class Sharing {
  readonly #last = new Map<string, object>();

  /** `known` gives the versions that were in memory before the reading began. */
  constructor(private readonly known?: (key: string) => object | undefined) {}

  /** Takes a value that was just read, and gives an equal one. */
  value(key: string, fresh: object | null): object | null {
    if (fresh === null) return null;
    const value = share(this.#last.get(key) ?? this.known?.(key), fresh);
    this.#last.set(key, value);
    return value;
  }

  readonly commit = <T extends { readonly changes: readonly Change[] }>(commit: T): T => ({
    ...commit,
    changes: commit.changes.map(([key, value]) => [key, this.value(key, value)]),
  });
}

/** Puts the parts of `old` in place of the equal parts of `fresh`. Equal strings can be two copies too. */
function share<T>(old: unknown, fresh: T): T {
  if (old === fresh) return old as T;
  if (!isContainer(old) || !isContainer(fresh)) return fresh;
  const [had, has] = [Object.keys(old), Object.keys(fresh)];
  let isSame = Array.isArray(old) === Array.isArray(fresh) && had.length === has.length;
  for (const [index, field] of has.entries()) {
    if (Object.hasOwn(old, field)) Object(fresh)[field] = share(old[field], fresh[field]);
    isSame &&= had[index] === field && old[field] === fresh[field];
  }
  return isSame ? (old as T) : fresh;
}

function isContainer(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}
