/**
 * To learn which of a subject's lines ran, V8 is asked to count blocks of code. It then puts counters
 * into every function that it compiles, and by default it compiles a function on its first call. In
 * the simulator's own functions those counters would cost a fifth of a campaign's time.
 */
import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';

/** Compiles the whole simulator now. It must not have been loaded yet. */
export async function precompile(): Promise<void> {
  // These are large, and little of them runs often.
  createRequire(import.meta.url)('esbuild');
  await Promise.all([import('fast-check'), import('zod')]);
  setFlagsFromString('--no-lazy');
  try {
    await import('../sim/campaign/runs.js');
    await import('../properties/adapters/load-adapter.js');
  } finally {
    setFlagsFromString('--lazy');
  }
}
