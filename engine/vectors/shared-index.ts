import type { History } from '../core/history.js';
import type { View } from '../core/view.js';
import { entities, ENTITY, getEntity } from '../graph/records.js';
import { hnswProvider } from './hnsw.js';
import type { VersionedIndexProvider } from './provider.js';

export type Index = Pick<VersionedIndexProvider, 'search'>;

/** How much of a graph may be out of date before a new one is worth its cost. */
const MAX_STALE = 1 / 4;

interface Built {
  readonly graph: Index;
  readonly vectors: ReadonlyMap<string, number[]>;
}

/**
 * The default index. A graph takes as long to build as dozens of exact searches, so a view borrows
 * the last one that was built, and proposes besides every vector that the graph does not have.
 * No graph changes once it is built, so a view that keeps its index keeps its answers.
 */
export class SharedIndex {
  #built: Built = { graph: { search: () => [] }, vectors: new Map() };
  /** The generation that asked last, and the ids whose vectors there are not those of the graph. */
  #generation = -1;
  #stale: ReadonlySet<string> = new Set();

  constructor(private readonly history: History) {}

  of(view: View, generation: number): Index {
    const stale = new Set(this.#stale);
    for (const id of this.#changedIds(view, generation)) {
      if (getEntity(view, id)?.vector === this.#built.vectors.get(id)) stale.delete(id);
      else stale.add(id);
    }
    if (stale.size > MAX_STALE * this.#built.vectors.size) {
      this.#built = build(view);
      stale.clear();
    }
    [this.#generation, this.#stale] = [generation, stale];
    const { graph } = this.#built;
    return {
      search(at, query, limit, accept) {
        const ids = graph.search(at, query, limit, (id) => !stale.has(id) && accept(id));
        // The stale ones must not hide that the graph gave too few.
        return ids.length < limit ? [] : [...ids, ...stale];
      },
    };
  }

  /** The entities that may differ between this view and the last: all, if the commits between them are gone. */
  #changedIds(view: View, generation: number): string[] {
    const older = Math.min(generation, this.#generation);
    if (older < this.history.horizon) {
      const present = Array.from(entities(view), ({ id }) => id);
      return [...this.#stale, ...this.#built.vectors.keys(), ...present];
    }
    return this.history
      .between(older, Math.max(generation, this.#generation))
      .flatMap(({ changes }) => changes.filter(([key]) => key.startsWith(ENTITY)))
      .map(([key]) => key.slice(ENTITY.length));
  }
}

/** In order of id and from a fixed seed, so the graph depends on the view and not on its past. */
function build(view: View): Built {
  const [graph, vectors] = [hnswProvider(), new Map<string, number[]>()];
  for (const { id, vector } of entities(view)) {
    if (!vector) continue;
    graph.put(0, id, vector);
    vectors.set(id, vector);
  }
  return { graph, vectors };
}
