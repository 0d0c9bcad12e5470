/**
 * Ways to a simulated file that do not pass through the hooked `node:fs`. Each would find no such
 * file, or a real one, so each is refused: the subject might swallow the error and seem to hold.
 */
import Module from 'node:module';
import { dirname, isAbsolute, resolve } from 'node:path';
import { fsBinding, isUnhooked } from '../../../fs-fault/kernel/node-fs/real.js';
import { locate, mentionsMount, withoutMount } from '../../base/mount.js';
import { LOAD_FIRST } from '../load-first.js';
import { currentProcess, type SimulatedProcess } from '../process.js';
import type { Patches } from './patch.js';
import { simulatedTarget } from './strays.js';

export function hookBypasses(patches: Patches): void {
  hookRequire(patches);
  hookImport(patches);
  hookBinding(patches);
}

function refuseModule(process: SimulatedProcess, path: string): never {
  return process.refuse(
    `The subject loads ${withoutMount(path)} from the simulated directory with require or import.`,
    "Node's module loader cannot see the simulated disk. Read the file through node:fs, with JSON.parse if it is JSON.",
  );
}

function hookRequire(patches: Patches): void {
  patches.hook(Module, '_resolveFilename', (process, args, original) => {
    const [request, parent] = args;
    if (request.startsWith('.') || isAbsolute(request)) {
      const path = resolve(dirname(parent?.filename ?? '.'), request);
      if (locate(path) !== undefined) refuseModule(process, path);
    }
    return original(...args);
  });
}

/**
 * Node 20 has no hook for `import()` short of moving all loading to another thread. Its resolver
 * does read the `pathname` of the module's URL, though, before it looks for the file.
 */
function hookImport(patches: Patches): void {
  const { get, set } = Object.getOwnPropertyDescriptor(URL.prototype, 'pathname') ?? {};
  function pathname(this: URL): string {
    const path: string = get?.call(this);
    const process = mentionsMount(path) ? currentProcess() : undefined;
    if (process && isCalledByResolver(pathname)) refuseModule(process, path);
    return path;
  }
  if (get) patches.define(URL.prototype, 'pathname', { get: pathname, set });
}

function isCalledByResolver(callee: () => unknown): boolean {
  const holder = { stack: '' };
  Error.captureStackTrace(holder, callee);
  return String(holder.stack).includes('node:internal/modules/esm/resolve');
}

/** A function of `node:fs` that was captured before the hooks went in still calls Node's C++ through this object. */
function hookBinding(patches: Patches): void {
  for (const name of Object.keys(fsBinding).filter((key) => /^[a-z]/.test(key))) {
    patches.hook(fsBinding, name, (process, args, original) => {
      const [first, second] = args;
      const located = process.cwd && typeof first === 'string' ? resolve(first) : first;
      const target = isUnhooked() ? undefined : simulatedTarget(name, [located, second]);
      if (target === undefined) return original(...args);
      const what = typeof target === 'string' ? withoutMount(target) : 'a simulated descriptor';
      return process.refuse(
        `The subject gets round the simulator: it calls Node's own ${name} on ${what}.`,
        `It may have taken that function from node:fs before powercut was loaded. ${LOAD_FIRST}`,
      );
    });
  }
}
