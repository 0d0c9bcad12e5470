import type { ScenarioName } from '../names.js';

/** The old text must occur once in the file, layout and comments aside. */
type Patch = readonly [file: string, oldText: string, newText: string];

export interface Bug {
  /** What is wrong, in a sentence. */
  readonly flaw: string;
  /**
   * Invariants that the bug violates, each with a scenario that shows it. Their failure files are
   * kept in `failures/`. The hunt in `mutants.ts` never looks at this.
   */
  readonly caughtBy: Readonly<Record<string, ScenarioName>>;
  readonly patches: readonly Patch[];
}

/** Bugs by their names. */
export type Bugs = Readonly<Record<string, Bug>>;
