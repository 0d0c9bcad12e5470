/** What one simulated process may do. Past a limit it is refused, or reported as hung. */
export const LIMITS = {
  fileBytes: 64 * 1024 * 1024,
  /** System calls and turns of the event loop, with no operation finishing. */
  steps: 100_000,
  /** Simulated time that a process may wait, with no operation finishing. */
  waitMs: 10 * 60_000,
  /** Real time that a process may wait with nothing simulated left to wake it. */
  realWaitMs: 2000,
  /** Real time that a process may compute without making a system call or giving way. */
  spinMs: 5000,
  /** Processes that work on one directory at once. */
  processes: 4,
  /** Real time for one call on a native store, and for one shell command. */
  nativeCallMs: 10_000,
  commandMs: 60_000,
  /** Writes and changes of name in one recording of a real process. Each takes memory. */
  recordedChanges: 150_000,
  /** How much of the end of the acknowledgements a shell command finds in a variable. */
  ackedVariableLength: 30_000,
} as const;
