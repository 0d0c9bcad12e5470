/** What a simulated process starts with. */
import type { Disk } from '../../fs-fault/disk/disk.js';
import type { ErrorPlan } from '../../fs-fault/faults/call-errors.js';
import type { Choose } from '../../fs-fault/faults/choices.js';
import type { Call } from '../../fs-fault/kernel/recorder.js';
import type { Amendment } from '../base/amendments.js';
import type { Random } from '../base/random.js';
import type { Trace } from '../base/sites.js';
import type { Gate } from './gate.js';
import type { Machine } from './machine.js';
import type { SyncAudit } from './tracer.js';

export interface ProcessOptions {
  readonly dir: string;
  readonly pid: number;
  readonly machine: Machine;
  readonly disk: Disk;
  readonly startMs: number;
  readonly stream: Random;
  /** Whether the subject reaches the disk and the clock through Node's globals. */
  readonly ambient: boolean;
  readonly realWaitMs: number;
  readonly schedule?: Choose | undefined;
  readonly error?: ErrorPlan | undefined;
  /** Whether to find the source line behind each call. That is slow. */
  readonly sites?: boolean | undefined;
  readonly syncAudit?: SyncAudit | undefined;
  readonly amendments?: readonly Amendment[] | undefined;
  readonly gate?: Gate | undefined;
  readonly onCall: (call: Call, trace: Trace | undefined) => void;
}
