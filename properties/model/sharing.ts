/** What an oracle must know of a store that is open in several processes. */

export interface Sharing {
  /** How many calls have thrown so far. */
  readonly failures: number;
  /** Hears that a process has died, and with it all that it held only in memory. */
  onDeath: (() => void) | undefined;
  /** Runs `action` once for each process that has the store open, with all calls dealt to that process. */
  inEach(action: () => Promise<void>): Promise<void>;
}

/** An error for which a store is not to blame: another process held its lock, or was stalled or killed. */
export class Refusal extends Error {
  constructor(error: unknown) {
    const { name = 'Error', message = String(error) } = Object(error) as Partial<Error>;
    super(message);
    this.name = name;
  }
}

export const SHARING_PROBES = {
  'open-in-several': 'Two processes had the store open at once.',
  'second-process-refused': 'A process could not open the store, because another had it open.',
};
