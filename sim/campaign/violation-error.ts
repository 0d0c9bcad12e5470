import { reportOf } from '../../reports/words.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { exportImage, prepareExport } from '../explain/export-image.js';
import type { Failure } from '../explain/failure.js';
import { storiesText } from '../explain/story/text.js';
import type { Results, ViolationResult } from '../results/results.js';

/** An invariant was violated. The message is the story of each failure. */
export class ViolationError extends Error {
  override readonly name = 'ViolationError';
  /** Each failure as data, in the shape that `results.json` has. */
  readonly violations: readonly ViolationResult[];
  // These two are private, so that a test runner which prints the error's fields leaves them out.
  readonly #results: Results;
  readonly #failures: readonly Failure[];

  /** `failures` are those that `results.violations` tell of, in the same order. */
  constructor(results: Results, failures: readonly Failure[]) {
    super(`${storiesText(results.violations.map(reportOf))}\n`);
    this.violations = results.violations;
    // Or an uncaught error would print all this below the story.
    Object.defineProperty(this, 'violations', { enumerable: false });
    this.#results = results;
    this.#failures = failures;
  }

  /** All that `results.json` holds. */
  get results(): Results {
    return this.#results;
  }

  /** Writes the disk, as the last fault of `violations[index]` left it, to a new or empty directory. */
  exportImage(dir: string, index = 0): void {
    const failure = this.#failures[index];
    if (!failure) {
      throw new InconclusiveError(
        `There is no violation at index ${index}.`,
        `Give an index from 0 to ${this.#failures.length - 1}.`,
      );
    }
    prepareExport(dir);
    exportImage(failure, dir);
  }

  toJSON(): Pick<ViolationError, 'name' | 'message' | 'violations' | 'results'> {
    const { name, message, violations, results } = this;
    return { name, message, violations, results };
  }
}
