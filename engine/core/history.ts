import sortedBtree from 'sorted-btree';
import { GenerationCompactedError, InvalidInputError } from '../errors.js';
import type { Change, Commit, Stamp } from './commit.js';
import { GroupIndex, type Grouping, type View } from './view.js';

/** The module is CommonJS. Node gives all of its exports as the default, and a bundler may not. */
const BTree = sortedBtree.default ?? sortedBtree;

/** How many keys a long job deals with before it lets readers have a turn. */
const KEYS_PER_TURN = 10_000;

/** What a key held from one generation on. `null` is a tombstone. */
interface Version {
  readonly generation: number;
  readonly value: object | null;
}

/** A promise that one generation stays readable until `release` is called. */
export interface Pin extends Stamp {
  readonly view: View;
  release(): void;
}

/**
 * Generational MVCC, in memory. It holds only what is already durable.
 *
 * History is a list of commits. The first is the base: it holds the whole state at the horizon.
 * Each key has a chain of versions, which only ever grows at its end. A view at generation G sees
 * of each key the newest version at or below G, so no later commit can change what it sees.
 */
export class History {
  #commits: Commit[] = [];
  readonly #chains = new Map<string, Version[]>();
  /** These two are built on first use, so that opening a store does not pay for them. */
  #index: GroupIndex | undefined;
  #sortedKeys: InstanceType<typeof BTree<string, undefined>> | undefined;
  readonly #pinCounts = new Map<number, number>();

  constructor(
    commits: readonly Commit[],
    private readonly grouping: Grouping,
  ) {
    for (const commit of commits) this.append(commit);
  }

  /** Oldest first. Never empty. */
  get commits(): readonly Commit[] {
    return this.#commits;
  }

  get head(): Commit {
    return this.#commits.at(-1)!;
  }

  /** The oldest generation that can still be read. */
  get horizon(): number {
    return this.#commits[0]!.generation;
  }

  /** How many keys have a version. */
  get size(): number {
    return this.#chains.size;
  }

  append(commit: Commit): void {
    this.#commits.push(commit);
    for (const [key, value] of commit.changes) {
      const version = { generation: commit.generation, value };
      const chain = this.#chains.get(key);
      if (chain) chain.push(version);
      else {
        this.#chains.set(key, [version]);
        this.#sortedKeys?.set(key, undefined);
      }
    }
    this.#index?.add(commit.changes);
  }

  /** Good only until the next compaction, unless the generation is pinned. */
  view(generation: number): View {
    return {
      grouping: this.grouping,
      get: (key) => {
        const chain = this.#chains.get(key);
        return chain?.[lastAtMost(chain, 'generation', generation)]?.value ?? undefined;
      },
      keys: () => this.#chains.keys(),
      range: (low, high, descending) => this.#range(low, high, descending),
      candidates: (group) => (this.#index ??= this.#buildIndex()).keys(group),
    };
  }

  pin({ generation, timestamp }: Stamp): Pin {
    const counts = this.#pinCounts;
    counts.set(generation, (counts.get(generation) ?? 0) + 1);
    let held = true;
    const release = () => {
      if (!held) return;
      held = false;
      const count = counts.get(generation)! - 1;
      if (count === 0) counts.delete(generation);
      else counts.set(generation, count);
    };
    return { generation, timestamp, view: this.view(generation), release };
  }

  /** The commit that made a generation, or the newest one made at or before a date. */
  resolve(at: number | Date): Commit {
    const commit =
      typeof at === 'number' ? this.latest('generation', at) : this.latest('timestamp', +at);
    if (!commit && this.horizon > 0) throw new GenerationCompactedError(at, this.horizon);
    if (typeof at === 'number' && commit?.generation !== at) {
      const { generation } = this.head;
      throw new InvalidInputError(`This store, now at ${generation}, never had generation ${at}`);
    }
    return commit ?? this.#commits[0]!;
  }

  /** The newest commit whose generation or timestamp is at most `limit`. */
  latest(field: keyof Stamp, limit: number): Commit | undefined {
    return this.#commits[lastAtMost(this.#commits, field, limit)];
  }

  /** The commits above one generation, up to and including another. */
  between(after: number, upTo: number): Commit[] {
    const end = (generation: number) => lastAtMost(this.#commits, 'generation', generation) + 1;
    return this.#commits.slice(end(after), end(upTo));
  }

  /** The commit closest to generation `wanted` that the pins allow to be the horizon. */
  horizonNear(wanted: number): Commit {
    let horizon = Math.max(wanted, this.horizon);
    for (const pinned of this.#pinCounts.keys()) horizon = Math.min(horizon, pinned);
    return this.latest('generation', horizon)!;
  }

  /** A commit with all that came before folded into it. History must stand still meanwhile. */
  async folded(commit: Commit): Promise<Commit> {
    const [view, changes] = [this.view(commit.generation), [] as Change[]];
    await inTurns(view.keys(), (key) => {
      const value = view.get(key);
      if (value) changes.push([key, value]);
    });
    return { ...commit, changes };
  }

  /** Takes on the same history from a later base, once that is durable. Views from there on see no change. */
  async cutTo(commits: Commit[]): Promise<void> {
    this.#commits = commits;
    await inTurns(this.#chains, ([key, chain]) => {
      const seen = lastAtMost(chain, 'generation', this.horizon);
      chain.splice(0, chain[seen]?.value ? seen : seen + 1);
      if (chain.length > 0) return;
      this.#chains.delete(key);
      this.#sortedKeys?.delete(key);
    });
    this.#index = undefined;
  }

  *#range(low: string, high: string, descending = false): Iterable<string> {
    const keys = (this.#sortedKeys ??= this.#sortKeys());
    for (const [key] of descending ? keys.entriesReversed(high) : keys.entries(low)) {
      if (key < low || key > high) return;
      if (key !== low && key !== high) yield key;
    }
  }

  #sortKeys() {
    const keys = new BTree<string, undefined>();
    for (const key of this.#chains.keys()) keys.set(key, undefined);
    return keys;
  }

  #buildIndex(): GroupIndex {
    const index = new GroupIndex(this.grouping);
    for (const { changes } of this.#commits) index.add(changes);
    return index;
  }
}

async function inTurns<T>(items: Iterable<T>, job: (item: T) => void): Promise<void> {
  let done = 0;
  for (const item of items) {
    job(item);
    if (++done % KEYS_PER_TURN === 0) await new Promise((resume) => setImmediate(resume));
  }
}

/** The index of the last item whose field is at most `limit`, or -1. Items are in rising order. */
function lastAtMost<Field extends string>(
  items: readonly Record<Field, number>[],
  field: Field,
  limit: number,
): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (items[middle]![field] <= limit) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
