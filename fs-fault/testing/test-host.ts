/** The plainest {@link Host}: one kernel, one step for each turn of the event loop, and no faults. */
import { emptyDisk } from '../disk/disk.js';
import { Kernel } from '../kernel/kernel.js';
import { installFsHooks } from '../kernel/node-fs/hooks.js';
import type { Host, Steps, Syscalls } from '../disk/syscalls.js';
import { FIXED_DIR, locate } from '../../sim/base/mount.js';

export class Refusal extends Error {}

/** Comes before each system call. It may throw, or give other arguments for the call. */
export type Tamper = (name: keyof Syscalls, args: unknown[]) => unknown[] | void;

let current: TestHost | undefined;

export class TestHost implements Host {
  readonly dir = FIXED_DIR;
  readonly syscalls: Syscalls;
  /** The name of every system call so far. */
  readonly trace: string[] = [];
  readonly refusals: string[] = [];
  /** How many pieces of real work have been started, and how many are still under way. */
  readonly realWork = { started: 0, pending: 0 };
  tamper: Tamper | undefined;
  #draws = 0;

  constructor() {
    this.syscalls = new Proxy(new Kernel(emptyDisk('posix'), () => 1_700_000_000_000), {
      get:
        (kernel, name: keyof Syscalls) =>
        (...args: unknown[]) => {
          this.trace.push(name);
          return Reflect.apply(kernel[name], kernel, this.tamper?.(name, args) ?? args);
        },
    });
  }

  locate(path: string): string | undefined {
    return locate(path);
  }

  runSync<T>(steps: Steps<T>): T {
    for (;;) {
      const step = steps.next();
      if (step.done) return step.value;
    }
  }

  runAsync<T>(steps: Steps<T>, done: (error: unknown, value?: T) => void): void {
    let step = steps.next();
    const advance = (): void => {
      if (step.done) return done(null, step.value);
      try {
        step = steps.next();
      } catch (error) {
        return done(error);
      }
      setImmediate(advance);
    };
    setImmediate(advance);
  }

  awaitReal(): (then: () => void) => void {
    this.realWork.started++;
    this.realWork.pending++;
    return (then) => {
      this.realWork.pending--;
      setImmediate(then);
    };
  }

  random(): number {
    return (++this.#draws * 0.6180339887) % 1;
  }

  refuse(cause: string): never {
    this.refusals.push(cause);
    throw new Refusal(cause);
  }
}

/** Runs `body` with `node:fs` on a new simulated disk. */
export async function simulate<T>(body: (host: TestHost) => T | Promise<T>): Promise<T> {
  installFsHooks({ current: () => current });
  current = new TestHost();
  try {
    return await body(current);
  } finally {
    current = undefined;
  }
}
