import type { ErrorInjector } from '../../fs-fault/faults/call-errors.js';

/**
 * What a process must pass when it shares its machine with others. Between two passages a process
 * touches nothing that another can see, so these are the only places where a switch matters.
 */
export interface Gate {
  /** Decides the errors of the process's calls, which count among those of the whole machine. */
  readonly errors: ErrorInjector;
  /** Asked before each move of the event loop. After a no, the loop waits for `Loop.turn`. */
  mayMove(): boolean;
  /** Asked before a system call that is a move of its own. A no has the same effect. */
  mayCall(): boolean;
  /** Has `make` make a system call. Where synchronous code has to wait, the process is ended instead. */
  call<T>(name: string, args: unknown[], make: (args: unknown[]) => T): T;
  /** Does something outside the process. When the process is run again, it gets the result, and nothing is done. */
  once<T>(action: () => T): T;
  /** Hears that the process has been given work. */
  stir(): void;
  /** Calls `cleanUp` once every process of the machine is gone. */
  whenAllAreGone(cleanUp: () => void): void;
}

/** Sends each call of a method of `syscalls` through the gate. */
export function gated<T extends object>(syscalls: T, gate: Gate): T {
  return new Proxy(syscalls, {
    get:
      (_, name: string) =>
      (...given: unknown[]): unknown =>
        gate.call(name, given, (args) => Reflect.apply(Object(syscalls)[name], syscalls, args)),
  });
}
