/** Runs the system calls behind one call of the subject: all at once, or as moves of its loop. */
import type { Steps } from '../../fs-fault/disk/syscalls.js';
import type { Loop } from './loop.js';
import type { Tracer } from './tracer.js';

export type Done<T> = (error: unknown, value?: T) => void;

export class CallDriver {
  madeAsyncCall = false;

  /** Without `queuesCalls`, an asynchronous call is made at once. That is cheaper, where nobody can tell. */
  constructor(
    private readonly loop: Loop,
    private readonly tracer: Tracer,
    private readonly queuesCalls: boolean,
    private readonly hasEnded: () => boolean,
  ) {}

  runSync<T>(steps: Steps<T>): T {
    this.tracer.current = this.tracer.take();
    for (;;) {
      const step = steps.next();
      if (step.done) return step.value;
    }
  }

  runAsync<T>(steps: Steps<T>, done: Done<T>): void {
    if (this.hasEnded()) return;
    this.madeAsyncCall = true;
    if (!this.queuesCalls) return this.#runAtOnce(steps, done);
    const { loop, tracer } = this;
    const traced = tracer.take();
    const advance = (): void => {
      if (loop.holdsUp(advance)) return;
      tracer.current = traced;
      let step: IteratorResult<void, T>;
      try {
        step = steps.next();
      } catch (error) {
        return this.#complete(() => done(error));
      }
      if (step.done) this.#complete(() => done(null, step.value));
      else loop.enqueue(advance);
    };
    const first = steps.next();
    if (first.done) loop.defer(() => done(null, first.value));
    else loop.enqueue(advance);
  }

  #runAtOnce<T>(steps: Steps<T>, done: Done<T>): void {
    let value: T;
    try {
      value = this.runSync(steps);
    } catch (error) {
      return this.hasEnded() ? undefined : done(error);
    }
    done(null, value);
  }

  /** Under `overlap`, another call can take effect between a system call and the news of it. */
  #complete(callback: () => void): void {
    if (this.hasEnded()) return;
    if (this.loop.reorders) this.loop.defer(callback);
    else this.loop.callSubject(callback);
  }
}
