/**
 * The story of a failure, as plain data. It speaks of the subject's operations, files and lines.
 * The types come from the schema. Import them with `import type`, since zod is slow to load.
 */
import { z } from 'zod';
import { ALL_FAULTS } from '../../../fs-fault/faults/faults.js';
import { DISK_MODELS } from '../../../fs-fault/disk/name-changes.js';
import { type DataOf, documented } from '../../base/saved-json.js';

const text = z.string();
const fate = z.enum(['kept', 'lost', 'torn']);

const line = documented({
  kind: z.enum(['settled', 'operation', 'call', 'fault']),
  text,
  /** `file:line` in the subject's own code. */
  site: text.optional(),
  note: text.optional(),
  /** For a call that changed the disk: what the faults made of that change. */
  fate: fate.optional(),
  /** Where several processes work side by side: the number of this line's process, from 1. */
  process: z.int().min(1).max(100).optional(),
});

const fileFate = documented({
  path: text,
  /** The size and the first bytes of the file before the fault. Absent if there was no such file. */
  before: text.optional(),
  /** The size and the first bytes of the file after the fault. Absent if there is no such file. */
  after: text.optional(),
  fate,
});

export const changeSchema = documented({
  kind: z.enum(['sync-file', 'sync-directory', 'finish-write', 'pass-error', 'omit', 'queue']),
  /** What to do, in a sentence or two. */
  text,
  /** The system call that the change is about, and for a sync on which side of that call it goes. */
  call: text.optional(),
  when: z.enum(['before', 'after']).optional(),
  /** The `file:line` that makes the call, and a line that called that one. */
  site: text.optional(),
  caller: text.optional(),
  /** For a real process or a stream, the files that the call is made on. A `*` stands for any part of a name. */
  files: text.optional(),
});

const remedy = z.enum(['sync', 'finish-write', 'pass-error', 'omit', 'queue']);
const outcome = z.enum(['holds', 'partial', 'none', 'not-tried']);

const cure = documented({
  /**
   * - `holds`: with the changes, the workload kept the invariant in a fresh exploration.
   * - `partial`: they rule this failure out, but the workload then fails in another way.
   * - `none`: no such change cures it. Any that are listed were tried in vain.
   * - `not-tried`: time ran out first. Those that are listed were to be tried.
   */
  outcome,
  changes: z.array(changeSchema),
  /** With `none`, the kinds of change that were seen not to cure it. */
  ruledOut: z.array(remedy).optional(),
  /** How many states that exploration judged. */
  crashStates: z.int().min(0).optional(),
  /** The changes were tried together with those of the stories before this one. */
  withOthers: z.boolean().optional(),
});

export const storySchema = documented({
  invariant: text,
  statement: text,
  faults: z.array(z.enum(ALL_FAULTS)),
  timeline: z.array(line),
  /** The files just before the last crash or corruption, and as that fault left them. */
  files: z.array(fileFate),
  expected: text,
  found: text,
  /** The disks on which these operations were seen to break the invariant. */
  disks: z.array(z.enum(DISK_MODELS)),
  /** The operations fail on ext4 too, but through other damage than the story tells. */
  differsOnExt4: z.boolean().optional(),
  /** Time ran out before other damage was tried on ext4. */
  untriedOnExt4: z.boolean().optional(),
  /** It takes an error that only some systems give, whichever disk they have. */
  needsRareError: z.boolean().optional(),
  /** Equal for failures that have one cause. */
  cause: text,
  /** The tested cure, in words, or else a guess that says it is one. */
  fix: text.optional(),
  cure: cure.optional(),
  /** Where a package or a helper with several uses made the call to blame, the line that led there. */
  caller: text.optional(),
});

export type Story = DataOf<typeof storySchema>;
export type Reach = Pick<Story, 'disks' | 'differsOnExt4' | 'untriedOnExt4'>;
export type Change = DataOf<typeof changeSchema>;
export type Remedy = DataOf<typeof remedy>;
export type Outcome = DataOf<typeof outcome>;
export type Line = DataOf<typeof line>;
export type Fate = DataOf<typeof fate>;
export type FileFate = DataOf<typeof fileFate>;
