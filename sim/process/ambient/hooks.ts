/**
 * The hooks that put code we did not write inside the simulation. Each acts only on code that
 * belongs to a simulated process, and leaves the rest to Node.
 */
import { syncBuiltinESMExports } from 'node:module';
import { installFsHooks } from '../../../fs-fault/kernel/node-fs/hooks.js';
import { currentProcess } from '../process.js';
import { hookEscapes } from './escapes.js';
import { Patches } from './patch.js';
import { catchUncaught, hookProcessObject } from './process-object.js';
import { hookRandomness } from './randomness.js';
import { hookThreadPool } from './thread-pool.js';
import { hookTime } from './time.js';
import { hookTimers } from './timers.js';
import { startWatchdog } from './watchdog.js';

/** Patches that stay in place while anybody holds them. */
function shared(install: (patches: Patches) => void): () => () => void {
  const patches = new Patches();
  let holders = 0;
  return () => {
    if (holders++ === 0) {
      install(patches);
      syncBuiltinESMExports();
    }
    return () => {
      if (--holders > 0) return;
      patches.restore();
      syncBuiltinESMExports();
    };
  };
}

/** These are never taken off: libraries capture `fs` functions as they load. */
export function hookFs(): void {
  installFsHooks(currentProcess);
}

/** Gives the function that lets go of them. */
export const holdGlobals = shared((patches) => {
  hookFs();
  hookTime(patches);
  hookTimers(patches);
  hookRandomness(patches);
  hookThreadPool(patches);
  hookProcessObject(patches);
  hookEscapes(patches);
});

const holdGuards = shared((patches) => {
  catchUncaught(patches);
  startWatchdog(patches);
});

export async function withHooks<T>(simulate: () => Promise<T>): Promise<T> {
  const releases = [holdGuards(), holdGlobals()];
  try {
    return await simulate();
  } finally {
    for (const release of releases.toReversed()) release();
  }
}
