/** The functions and classes of `powercut`, which `index.ts` hands out. */
export { defineAdapter } from './properties/adapters/adapter.js';
export { fromKeyv, fromLevel, fromUnstorage } from './properties/adapters/bridges.js';
export { checkAdapter } from './properties/adapters/check-adapter.js';
export { defineModel } from './properties/adapters/model.js';
export { InconclusiveError } from './sim/base/inconclusive.js';
export { crashTest } from './sim/campaign/crash-test.js';
export { ViolationError } from './sim/campaign/violation-error.js';
