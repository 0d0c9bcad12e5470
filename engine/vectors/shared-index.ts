import type { View } from '../core/view.js';
import { entities } from '../graph/records.js';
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

  of(view: View): Index {
    const { graph, vectors } = this.#built;
    const fresh = new Set<string>();
    let kept = 0;
    for (const { id, vector } of entities(view)) {
      if (!vector) continue;
      if (vectors.get(id) === vector) kept++;
      else fresh.add(id);
    }
    if (Math.max(fresh.size, vectors.size - kept) > MAX_STALE * vectors.size) {
      this.#built = build(view);
      return this.#built.graph;
    }
    return {
      search(generation, query, limit, accept) {
        const ids = graph.search(generation, query, limit, (id) => !fresh.has(id) && accept(id));
        // The fresh ones must not hide that the graph gave too few.
        return ids.length < limit ? [] : [...ids, ...fresh];
      },
    };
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
