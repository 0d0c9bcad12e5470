import type { Amendment } from '../../base/amendments.js';
import type { Act, Scene } from './scene.js';

/** A scene, and what experiments have shown about its calls. */
export interface Evidence extends Scene {
  /** For each call that was left out, whether everything held without it. */
  readonly needs: ReadonlyMap<Act, boolean>;
  /** A power loss takes nothing back, and yet a kill in its place does no harm. */
  readonly needsBoot: boolean;
  /** Whether all held when the process died of its first error, if that was tried. */
  readonly needsHandling: boolean | undefined;
}

/** The likely cause of a failure, and its cure. */
export interface Diagnosis {
  readonly mistake: string;
  /** The call to blame. */
  readonly culprit?: Act | undefined;
  /** What to say beside the call to blame. */
  readonly note?: string;
  readonly fix?: string;
}

/** A diagnosis whose cure the simulator can try. */
export interface Suspicion extends Diagnosis {
  readonly amendment: Amendment;
  /** The call at the amendment's spot, where that is not the culprit. */
  readonly amended?: Act;
  /** The amendment, as a sentence that tells the user what to do. */
  readonly fix: string;
}
