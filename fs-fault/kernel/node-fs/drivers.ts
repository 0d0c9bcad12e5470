/** Runs the work of a `node:fs` call in each of the three forms: sync, callback and promise. */
import { resolve } from 'node:path';
import type { Steps } from '../../disk/syscalls.js';
import { BadArgument, pathText } from './arguments.js';
import type { Calls, Work } from './calls.js';
import { Failure, systemError } from './errors.js';
import { real, unhooked } from './real.js';

export function runSync<T>(calls: Calls, work: Work<T>): T {
  try {
    // Only the asynchronous forms wait for promises.
    return calls.host.runSync(work as Steps<T>);
  } catch (thrown) {
    const error = toError(calls, thrown);
    if (thrown instanceof Failure) Error.captureStackTrace(error as Error, runSync);
    throw error;
  }
}

/** Throws on bad arguments, and reports all else to `done`. */
export function runCallback<T>(
  calls: Calls,
  work: Work<T>,
  done: (error: unknown, value?: T) => void,
): void {
  try {
    calls.host.runAsync(untilWait(work), (error, stop) => {
      if (!stop) done(toError(calls, error));
      else if (stop.done) done(null, stop.value);
      else void stop.value?.then(resume);
    });
  } catch (error) {
    throw toError(calls, error);
  }

  function resume(): void {
    try {
      runCallback(calls, work, done);
    } catch (error) {
      done(error);
    }
  }
}

export function runPromise<T>(calls: Calls, work: Work<T>): Promise<T> {
  return new Promise((fulfil, reject) => {
    runCallback(calls, work, (error, value) =>
      error === null ? fulfil(value as T) : reject(error),
    );
  });
}

/** The steps of `work` up to its end, or up to the next promise that it waits for. */
function* untilWait<T>(work: Work<T>): Steps<IteratorResult<void | Promise<void>, T>> {
  for (;;) {
    const next = work.next();
    if (next.done || next.value) return next;
    yield;
  }
}

function toError(calls: Calls, thrown: unknown): unknown {
  if (thrown instanceof Failure) {
    const error = systemError(thrown.code, thrown.syscall, thrown.path, thrown.dest);
    calls.host.errors?.handOver(error);
    return error;
  }
  return thrown instanceof BadArgument ? argumentError(calls, thrown) : thrown;
}

/**
 * Hands bad arguments to Node, for its own error. Should it accept them, no harm is done: no real
 * file has a simulated path or descriptor.
 */
function argumentError({ host, name, args }: Calls, { example }: BadArgument): unknown {
  // A relative path must not be left to Node, whose working directory is a real one.
  const paths = ['copyFile', 'cp', 'symlink'].includes(name) ? 2 : 1;
  const absolute = args.map((arg, i) => {
    const path = i < paths ? pathText(arg) : undefined;
    return path === undefined ? arg : resolve(path);
  });
  try {
    unhooked(
      example ?? (() => Reflect.apply(Reflect.get(real, `${name}Sync`), undefined, absolute)),
    );
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code?.startsWith('ERR_') || syscall === undefined) return error;
  }
  return host.refuse(
    `fs.${name} was given arguments that the simulated disk does not support`,
    'Pass the arguments in a form that the documentation of Node describes.',
  );
}
