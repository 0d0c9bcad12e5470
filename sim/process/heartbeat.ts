/** How simulated processes show the watchdog's thread that they still give way. */

/** The count of beats; the answer to the watcher (1 to unwind, 2 to leave well alone); a call for the watcher. */
export const shared = new Int32Array(new SharedArrayBuffer(12));
let latest: object | undefined;

export function heartbeat(process: object): void {
  shared[0]!++;
  latest = process;
}

/** Whether the last beat came from `process`. */
export function beatLast(process: object): boolean {
  return process === latest;
}

/** Has the watcher step in now, for a subject that is known to be in an endless loop. */
export function summonWatchdog(): void {
  Atomics.store(shared, 2, 1);
}
