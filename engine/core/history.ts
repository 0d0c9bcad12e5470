import { GenerationCompactedError, InvalidInputError } from '../errors.js';
import { replay, type Commit, type Stamp } from './commit.js';
import { GroupIndex, type Grouping, type View } from './view.js';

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
  #chains = new Map<string, Version[]>();
  /** Built on first use, so that opening a store does not pay for it. */
  #index: GroupIndex | undefined;
  readonly #pinCounts = new Map<number, number>();

  constructor(
    commits: readonly Commit[],
    private readonly grouping: Grouping,
  ) {
    this.replace(commits);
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

  append(commit: Commit): void {
    this.#commits.push(commit);
    for (const [key, value] of commit.changes) {
      const version = { generation: commit.generation, value };
      const chain = this.#chains.get(key);
      if (chain) chain.push(version);
      else this.#chains.set(key, [version]);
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

  /**
   * This history with its horizon moved as close to `wanted` as the pins allow. Everything up to
   * there is folded into a new base, so each view from there on sees just what it saw before.
   */
  compacted(wanted: number): Commit[] {
    let horizon = Math.max(wanted, this.horizon);
    for (const pinned of this.#pinCounts.keys()) horizon = Math.min(horizon, pinned);
    const folded = this.between(-1, horizon);
    const base = { ...folded.at(-1)!, changes: [...replay(folded)] };
    return [base, ...this.#commits.slice(folded.length)];
  }

  /** Takes on the result of {@link compacted}, once that is durable. */
  replace(commits: readonly Commit[]): void {
    this.#commits = [];
    this.#chains = new Map();
    this.#index = undefined;
    for (const commit of commits) this.append(commit);
  }

  #buildIndex(): GroupIndex {
    const index = new GroupIndex(this.grouping);
    for (const { changes } of this.#commits) index.add(changes);
    return index;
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
