import { createRequire } from 'node:module';
import type { VersionedIndexProvider } from './provider.js';

/** What is used of hnswlib-node. It is declared here so that the build does not need the module. */
interface Graph {
  initIndex(capacity: number, links: number, buildBreadth: number, seed: number): void;
  resizeIndex(capacity: number): void;
  getMaxElements(): number;
  addPoint(point: number[], label: number): void;
  setEf(breadth: number): void;
  searchKnn(query: number[], k: number, allow: (label: number) => boolean): { neighbors: number[] };
}

type GraphClass = new (space: 'cosine', dimensions: number) => Graph;

const LINKS = 24;
const BUILD_BREADTH = 100;
const SEARCH_BREADTH = 250;
const SEED = 1;

/** One vector of one entity, and the generations that see it: `from` on, and below `until`. */
interface Point {
  readonly id: string;
  readonly from: number;
  until: number;
}

/**
 * A {@link VersionedIndexProvider} on hnswlib-node. Every version of a vector is a point in one
 * graph, and a search skips those that its generation cannot see. Without the native module it
 * proposes nothing, so searches are exact.
 */
export function hnswProvider(): VersionedIndexProvider {
  const Graph = loadGraphClass();
  /** By length of vector, which a restore can change. A point's label is its place in `points`. */
  const spaces = new Map<number, { graph: Graph; points: Point[] }>();
  const latest = new Map<string, Point>();

  return {
    put(generation, id, vector) {
      const replaced = latest.get(id);
      if (replaced) replaced.until = generation;
      latest.delete(id);
      if (!vector || !Graph) return;

      let space = spaces.get(vector.length);
      if (!space) {
        space = { graph: new Graph('cosine', vector.length), points: [] };
        space.graph.initIndex(1024, LINKS, BUILD_BREADTH, SEED);
        spaces.set(vector.length, space);
      }
      const { graph, points } = space;
      if (points.length === graph.getMaxElements()) graph.resizeIndex(2 * points.length);
      graph.addPoint(vector, points.length);
      const point = { id, from: generation, until: Infinity };
      points.push(point);
      latest.set(id, point);
    },

    search(generation, query, limit, accept) {
      const space = spaces.get(query.length);
      if (!space) return [];
      const { graph, points } = space;
      const k = Math.min(limit, points.length);
      graph.setEf(Math.max(SEARCH_BREADTH, k));
      const { neighbors } = graph.searchKnn(query, k, (label) => {
        const { id, from, until } = points[label]!;
        return from <= generation && generation < until && accept(id);
      });
      return neighbors.map((label) => points[label]!.id);
    },
  };
}

/** With `require`, because `import()` would be real asynchronous work inside a simulation. */
function loadGraphClass(): GraphClass | undefined {
  try {
    const native = createRequire(import.meta.url)('hnswlib-node') as {
      HierarchicalNSW: GraphClass;
    };
    return native.HierarchicalNSW;
  } catch {
    // Not installed, or not built for this Node. Each search reports that it was exact.
    return undefined;
  }
}
