/** The story of a failure, as plain data. It speaks of the subject's operations, files and lines. */
import type { Fault } from '../../../fs-fault/faults/faults.js';
import type { DiskModel } from '../../../fs-fault/disk/name-changes.js';

export interface Reach {
  /** The disks on which these operations were seen to break the invariant. */
  readonly disks: readonly DiskModel[];
  /** ext4 is among them, but it takes other damage there than the story tells. */
  readonly differsOnExt4?: boolean | undefined;
}

export interface Story extends Reach {
  readonly invariant: string;
  readonly statement: string;
  readonly faults: readonly Fault[];
  readonly timeline: readonly Line[];
  /** The files just before the last crash or corruption, and as it left them. */
  readonly files: readonly FileFate[];
  readonly expected: string;
  readonly found: string;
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
  /** For a call that changed the disk: what the faults made of that change. */
  readonly fate?: Fate | undefined;
}

export type Fate = 'kept' | 'lost' | 'torn';

export interface FileFate {
  readonly path: string;
  /** The size and the first bytes. Absent where there is no such file. */
  readonly before?: string | undefined;
  readonly after?: string | undefined;
  readonly fate: Fate;
}
