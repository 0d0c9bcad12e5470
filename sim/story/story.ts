/** The story of a failure, as plain data. It speaks of the subject's operations, files and lines. */
import type { Fault } from '../../fs-fault/faults.js';
import type { DiskModel } from '../../fs-fault/name-changes.js';

export interface Story {
  readonly invariant: string;
  readonly statement: string;
  readonly faults: readonly Fault[];
  readonly timeline: readonly Line[];
  readonly expected: string;
  readonly found: string;
  /** The disks on which this case was seen to fail. */
  readonly disks: readonly DiskModel[];
  /** Equal for failures that have one cause. */
  readonly cause: string;
  readonly fix?: string | undefined;
  /** Where a package made the call to blame, the line outside that package that led to it. */
  readonly caller?: string | undefined;
}

export interface Line {
  readonly kind: 'settled' | 'operation' | 'call' | 'fault';
  readonly text: string;
  /** `file:line` in the subject's own code. */
  readonly site?: string | undefined;
  readonly note?: string | undefined;
}
