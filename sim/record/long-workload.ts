/**
 * A workload too long to write out: the first so many writes of an endless pattern. The simulator
 * chooses its length, and only the subject knows what the pattern means.
 */

export const MAX_OPERATIONS = 100_000;

/** What a user may choose about long workloads. */
export interface Size {
  /** How many writes. Left out, the workload grows until nothing new happens. */
  readonly operations?: number | undefined;
  /** The most keys that the writes go to. Left out, the pattern decides. */
  readonly keys?: number | undefined;
}

export interface LongWorkload<Pattern = unknown> extends Size {
  readonly pattern: Pattern;
  /** Whether the caller is idle now and then, so that the subject's timers come due. */
  readonly idles: boolean;
  /** So many of the writes are made by the setup, and have settled before the rest. */
  readonly settled?: number | undefined;
}

export function isLong(workload: unknown): workload is LongWorkload {
  return 'pattern' in Object(workload);
}

/** How many writes a long workload has. Any other workload counts as having none. */
export function depthOf(workload: unknown): number {
  return isLong(workload) ? (workload.operations ?? 0) : 0;
}
