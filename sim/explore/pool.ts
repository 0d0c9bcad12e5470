import assert from 'node:assert';
import type { Random } from '../base/random.js';

/** The items of one kind, by variety, and the varieties that have been taken from in this round. */
interface Kind<T> {
  readonly varieties: Map<string, T[]>;
  readonly served: Set<string>;
}

/**
 * Work to pick from at random, each kind in its turn, so that a rare kind is not drowned out.
 * Within a kind, each variety gives one item before any gives another.
 */
export class Pool<T extends object> {
  readonly #kinds = new Map<string, Kind<T>>();

  constructor(private readonly random: Random) {}

  get isEmpty(): boolean {
    return this.#kinds.size === 0;
  }

  /** What has not been taken. */
  get items(): T[] {
    return [...this.#kinds.values()].flatMap(({ varieties }) => [...varieties.values()].flat());
  }

  add(name: string, item: T, variety = ''): void {
    let kind = this.#kinds.get(name);
    if (!kind) this.#kinds.set(name, (kind = { varieties: new Map(), served: new Set() }));
    const items = kind.varieties.get(variety);
    if (items) items.push(item);
    else kind.varieties.set(variety, [item]);
  }

  take(): T {
    const [next] = this.#kinds;
    assert(next, 'Nothing is taken from an empty pool.');
    const [name, kind] = next;
    const [variety, items] = this.#nextOf(kind);
    const [item] = items.splice(this.random.below(items.length), 1);
    assert(item, 'A variety leaves the pool with its last item.');
    if (items.length === 0) kind.varieties.delete(variety);
    this.#kinds.delete(name);
    if (kind.varieties.size > 0) this.#kinds.set(name, kind);
    return item;
  }

  #nextOf({ varieties, served }: Kind<T>): [string, T[]] {
    if ([...varieties.keys()].every((variety) => served.has(variety))) served.clear();
    const due = [...varieties].filter(([variety]) => !served.has(variety));
    const next = due.length > 1 ? this.random.pick(due) : due[0]!;
    served.add(next[0]);
    return next;
  }
}
