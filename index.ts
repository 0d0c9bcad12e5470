/** `powercut`: crash tests for a function, and checks for a store. */
import * as own from './api.js';
import { isSandboxed, requireOutside } from './sim/outside.js';
import { hookModules } from './sim/process/ambient/hooks.js';

export { default as fc } from 'fast-check';
export type { Fault } from './fs-fault/faults/faults.js';
export type { DiskModel } from './fs-fault/disk/name-changes.js';
export type {
  Adapter,
  BatchWrite,
  Branching,
  KeyValueStore,
  OpenContext,
  Snapshot,
} from './properties/adapters/adapter.js';
export type { Model, Operation } from './properties/adapters/model.js';
export type { CheckOptions } from './properties/adapters/check-adapter.js';
export type { CrashTestOptions, CrashTestResult } from './sim/campaign/crash-test.js';
export type { TestOptions } from './sim/campaign/in-test.js';
export type { Story } from './sim/explain/story/story.js';
export type { Results, ViolationResult } from './sim/results/results.js';

const api = isSandboxed ? (requireOutside(import.meta.url, './index.js') as typeof own) : own;
export const crashTest = api.crashTest;
export const checkAdapter = api.checkAdapter;
export const defineAdapter = api.defineAdapter;
export const defineModel = api.defineModel;
export const fromKeyv = api.fromKeyv;
export const fromLevel = api.fromLevel;
export const fromUnstorage = api.fromUnstorage;
export const InconclusiveError = api.InconclusiveError;
export const ViolationError = api.ViolationError;
export type InconclusiveError = own.InconclusiveError;
export type ViolationError = own.ViolationError;

// Now, so that whatever is imported after powercut captures the hooked functions.
if (!isSandboxed) hookModules();
