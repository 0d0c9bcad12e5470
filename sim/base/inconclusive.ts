/** Powercut could not judge: the input was wrong, or the subject did what cannot be simulated. */
export class InconclusiveError extends Error {
  override readonly name: string = 'InconclusiveError';

  constructor(
    /** What happened. */
    readonly reason: string,
    /** What the user can do about it. */
    readonly cure: string,
  ) {
    super(`${reason}\n${cure}`);
  }
}

/** The same life, lived twice, went two ways. */
export class DivergenceError extends InconclusiveError {}

export function doesNotRepeat(where: string): DivergenceError {
  return new DivergenceError(
    `The run does not repeat. ${where}`,
    'Something other than the seed steers the subject. Look for state that outlives a process ' +
      '(a module-level or global variable), or for a source of time, randomness or ordering ' +
      'that is not simulated (the network, /dev/urandom, a timer or clock captured before ' +
      '`powercut/register` was loaded).',
  );
}

/** The subject fails when nothing has gone wrong, so a failure under a fault would mean nothing. */
export class BrokenSubjectError extends InconclusiveError {}
