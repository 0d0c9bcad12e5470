import type { Failure } from './failure.js';
import { storiesText } from './story/text.js';

/** An invariant was violated. The message is the story of each failure. */
export class ViolationError extends Error {
  override readonly name = 'ViolationError';

  constructor(failures: readonly Failure[], seed: number) {
    const replay = `run this test again: with seed ${seed}, it fails the same way each time`;
    super(`${storiesText(failures.map(({ story }) => ({ story, replay })))}\n`);
  }
}
