import type { Act } from './scene.js';

/** The likely cause of a failure, and its cure. */
export interface Diagnosis {
  readonly mistake: string;
  /** The call to blame. */
  readonly culprit?: Act | undefined;
  /** What to say beside the call to blame. */
  readonly note?: string;
  readonly fix?: string;
}
