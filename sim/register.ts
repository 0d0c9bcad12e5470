/**
 * `powercut/register`: installs the hooks for good, before any library can capture the real
 * functions. Load it with `node --import`, or list it in the `setupFiles` of Jest or vitest.
 */
import { isSandboxed, requireOutside } from './outside.js';
import { holdGlobalsForGood } from './process/ambient/hooks.js';

if (isSandboxed) requireOutside(new URL('../index.js', import.meta.url), './sim/register.js');
else holdGlobalsForGood();
