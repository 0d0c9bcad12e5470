/** How simulated processes show the watchdog's thread that they still give way. */

/**
 * Memory that both threads see:
 * 0. The count of beats.
 * 1. The answer to the watcher: 1 to unwind the running code, 2 to leave it alone.
 */
export const shared = new Int32Array(new SharedArrayBuffer(8));
let latest: object | undefined;

export function heartbeat(process: object): void {
  shared[0]!++;
  latest = process;
}

/** For an oracle that computes for long within a process. That is no loop of the subject's. */
export function showProgress(): void {
  shared[0]!++;
}

/** Whether the last beat came from `process`. */
export function beatLast(process: object): boolean {
  return process === latest;
}
