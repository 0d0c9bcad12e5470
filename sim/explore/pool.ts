import assert from 'node:assert';
import type { Random } from '../base/random.js';

/** Work to pick from at random, each kind in its turn, so that a rare kind is not drowned out. */
export class Pool<T extends object> {
  readonly #kinds = new Map<string, T[]>();

  constructor(private readonly random: Random) {}

  get isEmpty(): boolean {
    return this.#kinds.size === 0;
  }

  /** What has not been taken. */
  get items(): T[] {
    return [...this.#kinds.values()].flat();
  }

  add(kind: string, item: T): void {
    const items = this.#kinds.get(kind);
    if (items) items.push(item);
    else this.#kinds.set(kind, [item]);
  }

  take(): T {
    const [next] = this.#kinds;
    assert(next, 'Nothing is taken from an empty pool.');
    const [kind, items] = next;
    const [item] = items.splice(this.random.below(items.length), 1);
    assert(item, 'A kind leaves the pool with its last item.');
    this.#kinds.delete(kind);
    if (items.length > 0) this.#kinds.set(kind, items);
    return item;
  }
}
