/** The sandbox of a test runner (see `sim/outside.ts`), whose copies of Node's objects need the hooks too. */
import vm from 'node:vm';
import { withoutWarnings } from '../../../fs-fault/kernel/node-fs/real.js';
import { InconclusiveError } from '../../base/inconclusive.js';
import { LOAD_FIRST } from '../load-first.js';

export interface Sandbox {
  readonly global: typeof globalThis;
  /** `import()`, as the code in the sandbox has it. */
  import(name: string): Promise<unknown>;
}

/** The globals that have hooks, and of which a sandbox has its own. */
const COPIED = ['globalThis', 'process', 'Date', 'Math', 'Atomics', 'WebAssembly'];
/** The modules of Node that export a hooked function by name. */
const HOOKED_MODULES = [
  'child_process',
  'crypto',
  'fs',
  'fs/promises',
  'os',
  'process',
  'timers',
  'timers/promises',
  'worker_threads',
];

/** A runner gives one thread its test files in turn, so only the latest sandbox is in use. */
let sandbox: Sandbox | undefined;
/** What the sandbox's ES modules get when they import a module of Node: a copy of its exports at that time. */
const copies = new Set<vm.SyntheticModule>();

/** Gives whether the sandbox is new. */
export function adopt(latest: Sandbox): boolean {
  if (latest.global === sandbox?.global) return false;
  sandbox = latest;
  copies.clear();
  return true;
}

export function hasSandbox(): boolean {
  return sandbox !== undefined;
}

/** An object, and the sandbox's copy of it if there is one. */
export function withCopy<T extends object>(owner: T): T[] {
  const name = sandbox && COPIED.find((one) => Reflect.get(globalThis, one) === owner);
  const copy: T | undefined = name && Reflect.get(sandbox?.global ?? {}, name);
  return copy && copy !== owner ? [owner, copy] : [owner];
}

/**
 * Finds the copies. A sandbox shows only their namespaces, but Node asks each copy for its namespace
 * when that is imported. Where Node has no `SyntheticModule`, a sandbox has no ES modules.
 */
export function findCopiedModules(): Promise<void> | undefined {
  return sandbox && vm.SyntheticModule ? importEach(sandbox) : undefined;
}

async function importEach(from: Sandbox): Promise<void> {
  const { prototype } = vm.SyntheticModule;
  const asked = new Map<unknown, vm.SyntheticModule>();
  function get(this: vm.SyntheticModule): object {
    const namespace: object = Reflect.get(vm.Module.prototype, 'namespace', this);
    asked.set(namespace, this);
    return namespace;
  }
  Object.defineProperty(prototype, 'namespace', { get, configurable: true });
  try {
    for (const name of HOOKED_MODULES.flatMap((one) => [one, `node:${one}`])) {
      const copy = asked.get(await from.import(name));
      if (copy) copies.add(copy);
      else throw cannotHook(name);
    }
  } finally {
    Reflect.deleteProperty(prototype, 'namespace');
  }
}

/** Does for the copies what `syncBuiltinESMExports` does for Node's own modules. */
export function syncCopiedModules(): void {
  for (const copy of copies) {
    const namespace: Record<string, unknown> = Object(copy.namespace);
    const source = Object(namespace['default']);
    for (const name of Object.keys(namespace)) {
      if (name !== 'default') withoutWarnings(() => copy.setExport(name, source[name]));
    }
  }
}

function cannotHook(name: string): InconclusiveError {
  return new InconclusiveError(
    `The test runner gives tests a copy of ${name}, which powercut cannot hook.`,
    LOAD_FIRST,
  );
}
