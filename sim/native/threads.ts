/** Follows the threads and processes of a trace: which descriptors and which directory each has. */
import { resolve } from 'node:path';
import { bytesIn, pathBeside, type TracedCall } from './strace.js';

/** An open file. Duplicates of a descriptor, and a child's copy of it, share one. */
export interface Opened {
  readonly file: number;
  readonly appends: boolean;
  position: number;
}

export interface Thread {
  readonly descriptors: Map<number, Opened>;
  readonly place: { cwd: string };
}

export class Threads {
  readonly #threads = new Map<number, Thread>();
  /** A child can be heard from before its parent is heard to have made it. */
  readonly #early = new Map<number, TracedCall[]>();

  constructor(private readonly cwd: string) {}

  /** Keeps its own books for the calls that need no more, and hands each of the rest on. */
  follow(call: TracedCall, handle: (call: TracedCall, thread: Thread) => void): void {
    const { pid, name, args, result } = call;
    if (this.#threads.size === 0)
      this.#threads.set(pid, { descriptors: new Map(), place: { cwd: this.cwd } });
    const thread = this.#threads.get(pid);
    if (!thread) return void this.#early.set(pid, [...(this.#early.get(pid) ?? []), call]);
    const { descriptors, place } = thread;
    const [fd, outcome] = [parseInt(args[0]!), parseInt(result)];
    const opened = descriptors.get(fd);

    if (/^(clone|v?fork)/.test(name)) {
      const shares = (flag: string): boolean => args.some((arg) => arg.includes(flag));
      this.#threads.set(outcome, {
        descriptors: shares('CLONE_FILES') ? descriptors : new Map(descriptors),
        place: shares('CLONE_FS') ? place : { ...place },
      });
      const early = this.#early.get(outcome) ?? [];
      this.#early.delete(outcome);
      for (const one of early) this.follow(one, handle);
    } else if (name.startsWith('dup') || (name === 'fcntl' && args[1]!.startsWith('F_DUPFD'))) {
      if (opened) descriptors.set(outcome, opened);
      else descriptors.delete(outcome);
    } else if (name === 'close') {
      descriptors.delete(fd);
    } else if (name === 'lseek' || name.startsWith('read')) {
      if (opened) opened.position = outcome + (name === 'lseek' ? 0 : opened.position);
    } else if (name.endsWith('chdir')) {
      place.cwd = pathBeside(args[0]!) ?? resolve(place.cwd, String(bytesIn(args[0]!)));
    } else {
      handle(call, thread);
    }
  }
}
