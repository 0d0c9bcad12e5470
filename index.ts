/** `powercut`: crash tests for a function, and checks for a store. */
import { hookFs } from './sim/process/ambient/hooks.js';

export { default as fc } from 'fast-check';
export type { Fault } from './fs-fault/faults/faults.js';
export type { DiskModel } from './fs-fault/disk/name-changes.js';
export { defineAdapter } from './properties/adapters/adapter.js';
export type {
  Adapter,
  BatchWrite,
  Branching,
  KeyValueStore,
  OpenContext,
  Snapshot,
} from './properties/adapters/adapter.js';
export { defineModel, type Model, type Operation } from './properties/adapters/model.js';
export { fromKeyv, fromLevel, fromUnstorage } from './properties/adapters/bridges.js';
export { checkAdapter, type CheckOptions } from './properties/adapters/check-adapter.js';
export {
  crashTest,
  type CrashTestOptions,
  type CrashTestResult,
} from './sim/campaign/crash-test.js';
export { InconclusiveError } from './sim/base/inconclusive.js';
export type { TestOptions } from './sim/campaign/in-test.js';
export type { Story } from './sim/explain/story/story.js';
export type { Results, ViolationResult } from './sim/results/results.js';
export { ViolationError } from './sim/campaign/violation-error.js';

// Now, so that whatever is imported after powercut captures the hooked functions.
hookFs();
