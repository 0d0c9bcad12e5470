/** How simulated processes show the watchdog's thread that they still give way. */

/**
 * Memory that both threads see:
 * 0. The count of beats.
 * 1. The answer to the watcher: 1 to unwind the running code, 2 to leave it alone.
 * 2. Set to have the watcher step in at once.
 */
export const shared = new Int32Array(new SharedArrayBuffer(12));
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

/** Has the watcher step in now, for a subject that is known to be in an endless loop. */
export function summonWatchdog(process: object): void {
  latest = process;
  Atomics.store(shared, 2, 1);
}
