/**
 * `powercut/register`: installs the hooks for good, before any library can capture the real
 * functions. Load it with `node --import`, or list it in vitest's `setupFiles`.
 */
import { holdGlobalsForGood } from './process/ambient/hooks.js';

holdGlobalsForGood();
