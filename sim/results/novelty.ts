/**
 * How many different disks a campaign had seen after each run, in bounded memory. It keeps the
 * smallest hashes, each with the first run that had it. Up to {@link KEPT} disks that is exact.
 * Beyond, those are an even sample, and how small they are says what share they are.
 */
export type Novelty = readonly (readonly [hash: number, run: number])[];

const KEPT = 400;
const HASHES = 2 ** 32;
const MAX_POINTS = 60;

export function mergeNovelty(...parts: Novelty[]): Novelty {
  const firstRuns = new Map(parts.flat().toSorted((a, b) => b[1] - a[1]));
  return [...firstRuns].toSorted((a, b) => a[0] - b[0]).slice(0, KEPT);
}

interface Curve {
  readonly isEstimate: boolean;
  readonly points: readonly (readonly [runs: number, disks: number])[];
}

export function curveOf(novelty: Novelty, runs: number): Curve {
  const isEstimate = novelty.length === KEPT;
  const scale = isEstimate ? (HASHES / novelty.at(-1)![0] / KEPT) * (KEPT - 1) : 1;
  const last = Math.max(runs, ...novelty.map(([, run]) => run + 1));
  const count = Math.min(last, MAX_POINTS);
  const points = Array.from({ length: count + 1 }, (_, i) => {
    const upTo = Math.round((i * last) / Math.max(1, count));
    return [upTo, Math.round(scale * novelty.filter(([, run]) => run < upTo).length)] as const;
  });
  return { isEstimate, points };
}
