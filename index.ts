/** `powercut`: crash tests for a function, and checks for a store. */
import { hookFs } from './sim/ambient/hooks.js';

export type { Fault } from './fs-fault/faults.js';
export type { DiskModel } from './fs-fault/name-changes.js';
export { defineAdapter } from './properties/adapter.js';
export type {
  Adapter,
  BatchWrite,
  Branching,
  KeyValueStore,
  OpenContext,
  Snapshot,
} from './properties/adapter.js';
export { fromKeyv, fromLevel, fromUnstorage } from './properties/bridges.js';
export { checkAdapter, type CheckOptions } from './properties/check-adapter.js';
export { crashTest, type CrashTestOptions, type CrashTestResult } from './sim/crash-test.js';
export { InconclusiveError } from './sim/inconclusive.js';
export type { Results } from './sim/results.js';
export { ViolationError } from './sim/violation-error.js';

// Now, so that whatever is imported after powercut captures the hooked functions.
hookFs();
