/** The ways in which a simulated process comes to an end. */
import type { InconclusiveError } from '../base/inconclusive.js';

export type Ending =
  | { readonly kind: 'finished' }
  /** Its main function threw, or something threw that nobody caught. */
  | { readonly kind: 'threw' | 'crashed'; readonly error: unknown }
  | { readonly kind: 'exited' | 'hung'; readonly how: string }
  | { readonly kind: 'refused'; readonly error: InconclusiveError };

/** Thrown through the stack of a subject whose process has ended. It has no stack trace, which would be slow to take. */
export class ProcessEnded extends Error {
  constructor() {
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super('The simulated process has ended.');
    Error.stackTraceLimit = stackTraceLimit;
  }
}
