import type { History } from '../core/history.js';
import { ENTITY, type Entity } from '../graph/records.js';
import { compare } from '../query/values.js';

/**
 * One vector index that serves every generation. It only proposes ids: the engine looks each up in
 * the view and scores it itself, so a provider can cost recall but never show the wrong version.
 */
export interface VersionedIndexProvider {
  /** From this generation on, the entity has this vector, or none. Generations never fall. */
  put(generation: number, id: string, vector: number[] | null): void;
  /**
   * Up to `limit` ids that `accept` allows, whose vectors at that generation are nearest to the
   * query by cosine. If it gives too few, the engine compares every vector instead.
   */
  search(
    generation: number,
    query: number[],
    limit: number,
    accept: (id: string) => boolean,
  ): string[];
}

interface Fed {
  readonly provider: VersionedIndexProvider;
  readonly vectors: Map<string, number[] | undefined>;
  readonly horizon: number;
  generation: number;
}

/**
 * Keeps a provider level with history. It catches up when a search needs it, from the commits
 * themselves, so the write path knows nothing of indexes and no commit can be missed.
 */
export class ProviderFeed {
  #fed: Fed | undefined;

  constructor(
    private readonly history: History,
    private readonly create: () => VersionedIndexProvider,
  ) {}

  current(): VersionedIndexProvider {
    const { horizon } = this.history;
    // Starting afresh after a compaction is what frees the vectors that it dropped.
    const fed: Fed =
      this.#fed?.horizon === horizon
        ? this.#fed
        : { provider: this.create(), vectors: new Map(), horizon, generation: -1 };
    // A provider that throws has seen half a commit, and is not used again.
    this.#fed = undefined;
    for (const { generation, changes } of this.history.between(fed.generation, Infinity)) {
      for (const [key, value] of changes) {
        if (!key.startsWith(ENTITY)) continue;
        const id = key.slice(ENTITY.length);
        const vector = (value as Entity | null)?.vector;
        if (compare(fed.vectors.get(id), vector) === 0) continue;
        fed.vectors.set(id, vector);
        fed.provider.put(generation, id, vector ? [...vector] : null);
      }
      fed.generation = generation;
    }
    this.#fed = fed;
    return fed.provider;
  }
}
