/**
 * All that one process has taken in from its machine, in order. A process does the same whenever it
 * takes in the same, so the tape can bring a new run of its code to where an earlier run stopped.
 */
import type { Disk } from '../../../fs-fault/disk/disk.js';
import type { Machine } from '../machine.js';
import type { SimulatedProcess } from '../process.js';

/** The machine, as a process finds it on passing its gate. */
export interface View {
  readonly disk: Disk;
  readonly machine: Machine;
  readonly nowMs: number;
  /** For how long the process has been kept from running. */
  readonly lateMs: number;
  /** The process polls for something, so the time for which it was kept from running is part of its wait. */
  readonly isWaiting: boolean;
}

/** Work that a process is given from outside. `job` is run again whenever the process is. */
export interface Request {
  job(process: SimulatedProcess): unknown;
  /** Hears how the job went, or that the process has died. Only the first news counts. */
  settle(outcome: { value: unknown } | { error: unknown }): void;
}

export interface TapedMove {
  readonly kind: 'move';
  readonly view: View;
  readonly requests: readonly Request[];
  /** The process had been given nothing to do, so its background work is no sign of a hang. */
  readonly isIdle: boolean;
}

export interface TapedCall {
  readonly kind: 'call';
  readonly view: View;
  readonly name: string;
  readonly args: readonly unknown[];
}

/** Any other thing that was done or decided outside the process, and must not be so twice. */
interface TapedValue {
  readonly kind: 'value';
  readonly value: unknown;
}

export type Taped = TapedMove | TapedCall | TapedValue;
