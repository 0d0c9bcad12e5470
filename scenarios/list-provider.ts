import type { VersionedIndexProvider } from '../engine/index.js';

/** An index with no approximation, so that a wrong neighbour can only come from what it was fed. */
export function listProvider(): VersionedIndexProvider {
  const puts: { generation: number; id: string; vector: number[] | null }[] = [];
  return {
    put: (generation, id, vector) => void puts.push({ generation, id, vector }),
    search(generation, [x, y], limit, accept) {
      const vectors = new Map(
        puts.filter((put) => put.generation <= generation).map(({ id, vector }) => [id, vector]),
      );
      const score = ([a, b]: number[]): number => (a! * x! + b! * y!) / Math.hypot(a!, b!);
      const ids = [...vectors.keys()].filter((id) => vectors.get(id) && accept(id));
      return ids
        .toSorted((a, b) => score(vectors.get(b)!) - score(vectors.get(a)!))
        .slice(0, limit);
    },
  };
}
