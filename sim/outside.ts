/**
 * A test runner such as Jest loads each test, with all that it imports, into a sandbox: a `vm` context
 * with globals, a `process` and a module loader of its own. The simulator needs Node's real ones, so
 * the entry points load it outside. The build also turns this file into CommonJS, for `require`.
 */
import { runInThisContext } from 'node:vm';
import type * as hooks from './process/ambient/hooks.js';

/** `node:vm` itself is never in a sandbox, so its "this context" is the real one. */
const real: typeof globalThis = runInThisContext('globalThis');

export const isSandboxed = real !== globalThis;

/** Loads `entry` with Node's own loader. It is relative to `root`, a file at the top of the built package. */
export function requireOutside(root: string | URL, entry: string): unknown {
  const load = real.process.getBuiltinModule('node:module').createRequire(root);
  if (isSandboxed) {
    const { hookSandbox }: typeof hooks = load('./sim/process/ambient/hooks.js');
    hookSandbox({ global: globalThis, import: (name) => import(name) });
  }
  return load(entry);
}
