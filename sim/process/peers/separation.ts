/**
 * Processes whose modules cannot be loaded anew share those modules. That is harmless while the
 * modules keep no state of consequence. Where they do, no verdict would hold for real processes.
 */
import { posix } from 'node:path';
import { DivergenceError } from '../../base/inconclusive.js';
import { withoutMount } from '../../base/mount.js';

export function notSeparate(sign: string): DivergenceError {
  return new DivergenceError(
    `The simulated processes cannot be kept apart: ${sign}.`,
    'They seem to share a variable, such as a queue, a lock or a counter in a module, which real processes ' +
      'would each have to themselves. Create it inside `run` or `open`, or check the code as an adapter or ' +
      'model file: each process then loads its own copy of the modules.',
  );
}

/** Whether two runs of a process gave a system call the same argument. Each has its own name for the directory. */
export function isSameArgument(first: unknown, again: unknown): boolean {
  if (first instanceof Uint8Array && again instanceof Uint8Array) {
    return Buffer.compare(first, again) === 0 || textOf(first) === textOf(again);
  }
  if (typeof first === 'string' && typeof again === 'string') {
    return first === again || withoutMount(first) === withoutMount(again);
  }
  return typeof first === 'object' || typeof first === 'function' || first === again;
}

/**
 * A counter in a shared module gives a temporary file another name each time that a process is run
 * again. The file keeps its first name, which is sound while the subject cannot tell.
 */
export class Aliases {
  readonly #first = new Map<unknown, string>();

  add(again: string, first: string): void {
    this.#first.set(again, first);
  }

  /** Gives `undefined` for a call that would show the difference, or put a new name on the disk. */
  translate(name: string, args: unknown[]): unknown[] | undefined {
    if (this.#first.size === 0) return args;
    const written = name === 'write' ? textOf(args[1] as Uint8Array) : '';
    for (const path of this.#first.keys() as Iterable<string>) {
      const isListed = name === 'readdir' && posix.dirname(path) === posix.resolve(`${args[0]}`);
      if (isListed || written.includes(posix.basename(path))) return undefined;
    }
    return args.map((arg) => this.#first.get(arg) ?? arg);
  }
}

function textOf({ buffer, byteOffset, length }: Uint8Array): string {
  return withoutMount(Buffer.from(buffer, byteOffset, length).toString('latin1'));
}
