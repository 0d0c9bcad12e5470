import type { StatLook } from '../../fs-fault/disk/syscalls.js';

/**
 * Something that a process has looked at, besides the names, bytes and modes on its disk. Two
 * states that differ only in what a subject never looks at need only one verdict.
 *
 * - `pid`: the process's own pid.
 * - `liveness`: whether some pid is alive.
 * - `start`: when some process started.
 * - `boot`: the boot id, or a clock that counts from the boot.
 */
export type Look = 'pid' | 'liveness' | 'start' | 'boot' | StatLook;
