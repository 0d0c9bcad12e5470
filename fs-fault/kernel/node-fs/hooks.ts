/**
 * Patches `node:fs` and `node:fs/promises` in place, so that inside a simulation every call is
 * simulated, passed on as a harmless read, or refused. Outside one, nothing changes.
 */
import fs from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { FIRST_FD, type Host, type Steps } from '../../disk/syscalls.js';
import { Calls, type Form, type Work } from './calls.js';
import { runCallback, runPromise, runSync } from './drivers.js';
import { HANDLE_METHODS, SimulatedFileHandle } from './file-handle.js';
import { NATIVE_REALPATH, type Operation, type OperationName, OPERATIONS } from './operations.js';
import { isUnhooked, unhooked } from './real.js';
import { guardDescriptor, guardUnsupported, route, serverOf } from './routing.js';

type Fn = (this: unknown, ...args: unknown[]) => unknown;

/** What a hooked function does inside a simulation. `original` is bound to the caller's `this`. */
type Handler = (host: Host, args: unknown[], original: Fn, self: unknown) => unknown;

/** How the hooks learn who is calling. */
export interface Callers {
  /** The simulated process that the running code belongs to, if any. */
  current(): Host | undefined;
  /** Hears of each call before it is made, from inside a simulation or outside. It may throw. */
  screen?(host: Host | undefined, name: string, args: readonly unknown[]): void;
}

let callers: Callers | undefined;

/**
 * Installs the hooks, for good: libraries keep the functions that they find when they load.
 * Calling this again only replaces the {@link Callers}.
 */
export function installFsHooks(given: Callers): void {
  const installed = callers !== undefined;
  callers = given;
  if (installed) return;

  hook(fs.realpath, 'native', callbackForm('realpath', NATIVE_REALPATH));
  hook(fs.realpathSync, 'native', syncForm('realpath', NATIVE_REALPATH));
  for (const key of functionNames(fs)) {
    const name = key.replace(/Sync$/, '');
    if (key === 'createReadStream' || key === 'createWriteStream') hook(fs, key, streamForm(key));
    else hook(fs, key, handler(name, key, name === key ? callbackForm : syncForm));
  }
  watchForRealHandles();
  for (const key of functionNames(fs.promises)) {
    // Where there is no `lchmod`, its promise form only rejects.
    if (key === 'lchmod' && !Reflect.get(fs, key)) continue;
    hook(fs.promises, key, handler(key, `promises.${key}`, promiseForm));
  }
  syncBuiltinESMExports();
}

/** Classes such as `WriteStream` are left out: they do their work through these functions. */
function functionNames(module: object): string[] {
  return Object.keys(module).filter(
    (key) => /^[a-z]/.test(key) && typeof Reflect.get(module, key) === 'function',
  );
}

function handler(name: string, key: string, form: typeof syncForm): Handler {
  if (Object.hasOwn(OPERATIONS, name)) {
    const operation: Operation = OPERATIONS[name as OperationName];
    const perform = form(name, operation);
    return (host, args, original, self) =>
      perform(serverOf(host, operation, args), args, original, self);
  }
  return (host, args, original) => {
    // No simulated file can be watched, but libraries call `unwatchFile` just in case.
    if (name !== 'unwatchFile') guardUnsupported(host, key, args);
    return original(...args);
  };
}

/** The arguments of a method of a real handle name no file, so such a call is not screened. */
function hook(owner: object, key: string, inside: Handler, isMethod = false): void {
  replace(owner, key, (original) => {
    return function (...args) {
      if (isUnhooked()) return original.apply(this, args);
      const host = callers?.current();
      if (!isMethod) callers?.screen?.(host, key, args);
      if (host === undefined) return original.apply(this, args);
      return inside(host, args, original.bind(this), this);
    };
  });
}

/** The replacement takes over the name, the length and all else that hangs on the original. */
function replace(owner: object, key: string, wrap: (original: Fn) => Fn): void {
  const original = Reflect.get(owner, key) as Fn;
  const value = wrap(original);
  for (const property of Reflect.ownKeys(original)) {
    const descriptor = Object.getOwnPropertyDescriptor(original, property) as PropertyDescriptor;
    if (descriptor.value === original) descriptor.value = value;
    Reflect.defineProperty(value, property, descriptor);
  }
  Object.defineProperty(owner, key, { value, writable: true, configurable: true });
}

function begin(
  host: Host,
  form: Form,
  name: string,
  operation: Operation,
  args: unknown[],
): [Calls, Work<unknown>] {
  const calls = new Calls(host, form, name, args);
  return [calls, operation.work(calls, ...args)];
}

function syncForm(name: string, operation: Operation): Handler {
  return (host, args, original) => {
    const way = route(host, name, operation, 'sync', args);
    if (way === 'simulated') return runSync(...begin(host, 'sync', name, operation, args));
    return way === 'real' ? unhooked(() => original(...args)) : original(...args);
  };
}

function callbackForm(name: string, operation: Operation): Handler {
  return (host, given, original) => {
    const at = given.findLastIndex((arg) => typeof arg === 'function');
    const args = at < 0 ? given : given.slice(0, at);
    const callback = (given[at] ?? (name === 'close' ? rethrow : undefined)) as Fn | undefined;
    const way = route(host, name, operation, 'callback', args);
    if (way === 'invalid' || (way === 'real' && operation.compound)) return original(...given);
    // `fsync` throws Node's own error for a missing callback. The real function might start work first.
    if (!callback) return unhooked(() => fs.fsync(FIRST_FD, given.at(-1) as never));
    if (way === 'real') return awaitCallback(host, (done) => original(...args, done), callback);

    const complete = operation.complete?.(args) ?? args;
    return runCallback(...begin(host, 'callback', name, operation, complete), (error, value) => {
      if (operation.counts) callback(error, value ?? 0, complete[1]);
      else if (name === 'exists') callback(value === true);
      else if (value === undefined) callback(error);
      else callback(null, value);
    });
  };
}

function rethrow(error: unknown): void {
  if (error) throw error;
}

function promiseForm(name: string, operation: Operation): Handler {
  return async (host, args, original) => {
    const [file, ...rest] = args;
    if (file instanceof SimulatedFileHandle && operation.takes[0] === 'file') {
      return Reflect.apply(Reflect.get(file, name), file, rest);
    }
    if (route(host, name, operation, 'promise', args) !== 'simulated') {
      return awaitPromise(host, () => original(...args));
    }
    const value = await runPromise(...begin(host, 'promise', name, operation, args));
    return name === 'open' ? new SimulatedFileHandle(host, value as number) : value;
  };
}

/** Node's streams need no help, except that they do not know our handles. */
function streamForm(key: 'createReadStream' | 'createWriteStream'): Handler {
  return (host, args, original) => {
    // The stream makes its calls later, from Node's own code. This lets the host note the subject's line.
    host.runSync(noSteps());
    const options = args[1] as { fd?: unknown } | undefined;
    return options?.fd instanceof SimulatedFileHandle
      ? options.fd[key](options)
      : original(...args);
  };
}

// oxlint-disable-next-line require-yield
function* noSteps(): Steps<void> {}

function awaitCallback(host: Host, start: (done: Fn) => unknown, callback: Fn): void {
  const finish = host.awaitReal();
  try {
    start((...results) => finish(() => callback(...results)));
  } catch (error) {
    finish(() => {});
    throw error;
  }
}

function awaitPromise(host: Host, start: () => unknown): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const pending = Promise.resolve(start());
    const finish = host.awaitReal();
    pending.then(
      (value) => finish(() => resolve(value)),
      (error: unknown) => finish(() => reject(error)),
    );
  });
}

/** Node does not export the class of real handles, so it is hooked when the first one appears. */
function watchForRealHandles(): void {
  let classHooked = false;
  const hookMethod = (owner: object, key: string, inside: Handler): void =>
    hook(owner, key, inside, true);
  function hookHandle(handle: FileHandle): FileHandle {
    // Each handle has a `close` of its own.
    hookMethod(handle, 'close', (host, _args, original) => awaitPromise(host, original));
    if (classHooked) return handle;
    classHooked = true;
    for (const [method, name] of Object.entries(HANDLE_METHODS)) {
      hookMethod(Object.getPrototypeOf(handle), method, async (host, args, original, self) => {
        const { fd } = self as FileHandle;
        if (fd !== -1) guardDescriptor(host, name, OPERATIONS[name], fd);
        return awaitPromise(host, () => original(...args));
      });
    }
    return handle;
  }
  replace(fs.promises, 'open', (original) => {
    return (...args) => (original(...args) as Promise<FileHandle>).then(hookHandle);
  });
}
