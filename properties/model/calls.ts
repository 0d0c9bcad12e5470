/** Calls on a subject: they go into the journal, and some of their errors are excused. */
import { describeError } from '../../sim/base/describe.js';
import type { Life } from '../../sim/record/subject.js';

/** What a call gives when it threw. */
export const FAILED = Symbol('failed');

/**
 * A call threw. After an I/O error the store may refuse anything, and on damaged bytes an error is
 * a right answer. Otherwise it violates `invariant`.
 */
export function blame(
  life: Life<unknown>,
  invariant: string,
  call: string,
  error: unknown,
): typeof FAILED {
  life.observe(`${call} fails`);
  if (!life.metError && !life.faults.includes('corruption')) {
    life.check(invariant, { expected: `${call} to succeed`, found: describeError(error) });
  }
  return FAILED;
}

/** Runs a call that is no write, as an operation of the story. */
export async function perform<T>(
  life: Life<unknown>,
  text: string,
  call: () => T,
  invariant = 'recovery',
): Promise<Awaited<T> | typeof FAILED> {
  const returned = life.invoke(text, true);
  try {
    const result = await call();
    returned();
    return result;
  } catch (error) {
    returned(describeError(error));
    return blame(life, invariant, text, error);
  }
}
