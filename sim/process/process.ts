/**
 * One simulated process: a kernel, a clock, a scheduler and a random stream, from start to death.
 * When it ends, nothing that it left running is ever scheduled again.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { clearTimeout, setTimeout } from 'node:timers';
import { ErrorInjector, type ErrorPlan } from '../../fs-fault/faults/call-errors.js';
import type { Choose } from '../../fs-fault/faults/choices.js';
import type { Disk } from '../../fs-fault/disk/disk.js';
import { Kernel } from '../../fs-fault/kernel/kernel.js';
import { type Call, Recorder } from '../../fs-fault/kernel/recorder.js';
import type { Host, Steps } from '../../fs-fault/disk/syscalls.js';
import { Clock, type Timer } from './clock.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { LIMITS } from '../base/limits.js';
import { locate } from '../base/mount.js';
import type { Random } from '../base/random.js';
import { heartbeat, summonWatchdog } from './heartbeat.js';
import { CALL_MS, Scheduler } from './scheduler.js';
import { callSite, type Trace } from '../base/sites.js';
import { type SyncAudit, Tracer } from './tracer.js';
import { nextTurn } from './turns.js';

// The named imports follow the hooks once those are installed. These stay real.
const real = { setTimeout, clearTimeout };

/** After its last operation, a process gets this long, and this many timers, to finish its work. */
const LINGER_MS = 5 * 60_000;
const LINGER_TIMERS = 50;
const STUBBORN_CALLS = 1000;

export type Ending =
  | { readonly kind: 'finished' }
  /** Its main function threw, or something threw that nobody caught. */
  | { readonly kind: 'threw' | 'crashed'; readonly error: unknown }
  | { readonly kind: 'exited' | 'hung'; readonly how: string }
  | { readonly kind: 'refused'; readonly error: InconclusiveError };

export interface ProcessOptions {
  readonly dir: string;
  readonly pid: number;
  readonly disk: Disk;
  readonly startMs: number;
  readonly stream: Random;
  /** Whether the subject reaches the disk and the clock through Node's globals. */
  readonly ambient: boolean;
  readonly realWaitMs: number;
  readonly schedule?: Choose | undefined;
  readonly error?: ErrorPlan | undefined;
  /** Whether to find the source line behind each call. That is slow. */
  readonly sites?: boolean | undefined;
  readonly syncAudit?: SyncAudit | undefined;
  readonly onCall: (call: Call, trace: Trace | undefined) => void;
}

const running = new AsyncLocalStorage<SimulatedProcess>();

/**
 * The simulated process that the running code belongs to, if any. Every hook asks here, so code
 * outside a simulation keeps the real disk and clock even while simulations are under way.
 */
export function currentProcess(): SimulatedProcess | undefined {
  return running.getStore();
}

/** Thrown through the stack of a subject whose process has ended. */
class ProcessEnded extends Error {
  override readonly message = 'The simulated process has ended.';
}

export class SimulatedProcess implements Host {
  readonly dir: string;
  readonly pid: number;
  stream: Random;
  readonly clock: Clock;
  readonly kernel: Kernel;
  readonly syscalls: Recorder;
  readonly errors: ErrorInjector;
  readonly locate = locate;
  cwd: string | undefined;
  ending: Ending | undefined;
  steps = 0;
  /** The watchdog had to stop it, which costs seconds of real time. */
  spun = false;

  readonly #options: ProcessOptions;
  readonly #scheduler: Scheduler;
  readonly #tracer: Tracer;
  #events: EventEmitter | undefined;
  #report: (ending: Ending) => void = () => {};
  /** How its main function ended. Background work may still be going on. */
  #outcome: Ending | undefined;
  #progressMs: number;
  #stepLimit: number = LIMITS.steps;
  readonly #lingered: Timer[] = [];
  #exitHooks = ['beforeExit', 'exit'];
  #realWork = 0;
  #callsAfterEnd = 0;
  #asleep: NodeJS.Timeout | undefined;
  #subjectRan = false;

  constructor(options: ProcessOptions) {
    this.#options = options;
    ({ dir: this.dir, pid: this.pid, stream: this.stream } = options);
    this.clock = new Clock(options.startMs);
    this.#progressMs = options.startMs;
    this.#scheduler = new Scheduler(this.clock, options.schedule);
    const { sites = false, syncAudit } = options;
    this.#tracer = new Tracer(sites || (syncAudit !== undefined && this.#queuesCalls), syncAudit);
    this.kernel = new Kernel(options.disk, () => this.clock.nowMs);
    this.errors = new ErrorInjector(options.error);
    this.syscalls = new Recorder(this.kernel, this.errors, {
      admit: (fileBytes) => this.#admit(fileBytes),
      ignoresSync: () => this.#tracer.ignoresSync(),
      record: (call) => options.onCall(call, this.#tracer.current),
    });
  }

  /** Stands in for the listeners on `process`. */
  get events(): EventEmitter {
    return (this.#events ??= new EventEmitter().setMaxListeners(0));
  }

  run(main: () => Promise<unknown>): Promise<Ending> {
    const settle = (outcome: Ending): void => {
      this.#outcome = outcome;
      this.progress();
      this.#wake();
    };
    this.#scheduler.enqueue(() => {
      this.#subjectRan = true;
      main().then(
        () => settle({ kind: 'finished' }),
        (error: unknown) => settle({ kind: 'threw', error }),
      );
    });
    return new Promise((resolve) => {
      this.#report = resolve;
      if (this.#options.ambient) nextTurn(this.#turn);
      else this.#work();
    });
  }

  /** The subject has got somewhere, so it has not been waiting in vain. */
  progress(): void {
    this.#progressMs = this.clock.nowMs;
  }

  /** The limit on steps is for one operation, so that a long workload is no hang. */
  endOperation(): void {
    this.progress();
    this.#stepLimit = this.steps + LIMITS.steps;
  }

  end(ending: Ending): void {
    if (this.ending) return;
    this.ending = ending;
    real.clearTimeout(this.#asleep);
    // A turn later, so that whatever the subject throws on its way out is still traced to it.
    if (this.#options.ambient || ending.kind !== 'finished') nextTurn(() => this.#report(ending));
    else this.#report(ending);
  }

  /** Ends the process from within a call by the subject, and unwinds the subject's stack. */
  abort(ending: Ending): never {
    this.end(ending);
    throw new ProcessEnded();
  }

  refuse(cause: string, cure: string): never {
    const site = callSite();
    const error = new InconclusiveError(site ? `${cause} (at ${site})` : cause, cure);
    return this.abort({ kind: 'refused', error });
  }

  random(): number {
    return this.stream.next();
  }

  runSync<T>(steps: Steps<T>): T {
    this.#tracer.current = this.#tracer.take();
    for (;;) {
      const step = steps.next();
      if (step.done) return step.value;
    }
  }

  runAsync<T>(steps: Steps<T>, done: (error: unknown, value?: T) => void): void {
    if (this.ending) return;
    if (!this.#queuesCalls) return this.#runAtOnce(steps, done);
    const traced = this.#tracer.take();
    const advance = (): void => {
      this.#tracer.current = traced;
      let step: IteratorResult<void, T>;
      try {
        step = steps.next();
      } catch (error) {
        return this.#complete(() => done(error));
      }
      if (step.done) this.#complete(() => done(null, step.value));
      else this.#scheduler.enqueue(advance);
    };
    const first = steps.next();
    if (first.done) this.defer(() => done(null, first.value));
    else this.#scheduler.enqueue(advance);
    this.#wake();
  }

  /** Calls the subject back in a later turn. */
  defer(callback: () => void): void {
    this.#scheduler.enqueue(() => {
      this.#subjectRan = true;
      callback();
    });
    this.#wake();
  }

  /** Calls the subject back at a moment of the chooser's, which may be after timers. */
  hold(callback: () => void, nth: number): void {
    this.#scheduler.hold(() => ((this.#subjectRan = true), callback()), nth);
    this.#wake();
  }

  awaitReal(): (then: () => void) => void {
    // Its place in the queue is taken now: real work finishes in no repeatable order.
    let finish: () => void;
    this.#realWork++;
    this.defer(() => finish());
    return (then) => {
      finish = then;
      this.#realWork--;
      this.#wake();
    };
  }

  setTimer(timer: Timer, delayMs: number): void {
    this.clock.arm(timer, delayMs);
    this.#wake();
  }

  /** What Node does with an error that nobody caught. */
  uncaught(event: 'uncaughtException' | 'unhandledRejection', error: unknown): void {
    const handled = [event, 'uncaughtException'].find((name) => this.events.listenerCount(name));
    if (handled) this.defer(() => this.events.emit(handled, error));
    else this.end({ kind: 'crashed', error });
  }

  /** A subject that uses only what it is handed cannot tell a turn from a microtask, which is cheaper. */
  get #queuesCalls(): boolean {
    return this.#options.ambient || this.#scheduler.reorders;
  }

  #runAtOnce<T>(steps: Steps<T>, done: (error: unknown, value?: T) => void): void {
    let value: T;
    try {
      value = this.runSync(steps);
    } catch (error) {
      return this.ending ? undefined : done(error);
    }
    done(null, value);
  }

  /** Another call can take effect between a system call and the news of it. */
  #complete(callback: () => void): void {
    if (this.ending) return;
    if (this.#scheduler.reorders) return this.defer(callback);
    this.#subjectRan = true;
    callback();
  }

  #admit(fileBytes: number): void {
    if (this.ending) {
      // A loop that catches every error and tries again cannot be ended by throwing.
      if (++this.#callsAfterEnd === STUBBORN_CALLS) summonWatchdog();
      throw new ProcessEnded();
    }
    if (fileBytes > LIMITS.fileBytes) {
      this.refuse(
        `A file would grow to ${fileBytes} bytes, past the limit of ${LIMITS.fileBytes}.`,
        'Configure the subject with smaller files. Small ones find the same bugs sooner.',
      );
    }
    if (!this.#step()) throw new ProcessEnded();
    this.clock.nowMs += CALL_MS;
  }

  #step(): boolean {
    heartbeat(this);
    if (++this.steps <= this.#stepLimit) return true;
    this.end({ kind: 'hung', how: `it was still busy after ${LIMITS.steps} steps` });
    return false;
  }

  readonly #turn = (): void => {
    if (this.#options.ambient) running.run(this, this.#work);
    else this.#work();
  };

  /** Goes on until the subject's own code has run. That must come to rest before the next move. */
  readonly #work = (): void => {
    for (this.#subjectRan = false; !this.#subjectRan;) {
      if (this.ending || !this.#step()) return;
      if (this.#realWork > 0) return this.#sleep(LIMITS.waitMs);
      const next = this.#scheduler.next(this.#nextTimer());
      if (!next) return this.#idle();
      try {
        if (typeof next === 'function') next();
        else this.#fire(next);
      } catch (error) {
        this.uncaught('uncaughtException', error);
      }
    }
    nextTurn(this.#turn);
  };

  #nextTimer(): Timer | undefined {
    const { timers } = this.clock;
    if (timers.length === 0 || this.#lingered.length >= LINGER_TIMERS) return undefined;
    // An interval would linger for ever, so it gets one more go.
    const timer = timers.find((t) => t.repeatMs === undefined || !this.#lingered.includes(t));
    const patienceMs = this.#outcome ? LINGER_MS : LIMITS.waitMs;
    return timer && timer.dueMs <= this.#progressMs + patienceMs ? timer : undefined;
  }

  #fire(timer: Timer): void {
    if (this.#outcome) this.#lingered.push(timer);
    this.#subjectRan = true;
    this.clock.fire(timer);
  }

  #idle(): void {
    // It may be waiting for something real that cannot be seen from here, such as an import.
    if (!this.#outcome) return this.#sleep(this.#options.realWaitMs);
    const hook = this.#events && this.#exitHooks.shift();
    if (!hook) return this.end(this.#outcome);
    this.defer(() => {
      this.events.emit(hook, 0);
      if (hook === 'exit') this.end(this.#outcome!);
    });
    nextTurn(this.#turn);
  }

  #sleep(forMs: number): void {
    const how =
      this.clock.timers.length > 0
        ? `it was still waiting after ${LIMITS.waitMs / 60_000} simulated minutes`
        : 'it waits for something that will never happen';
    this.#asleep = real.setTimeout(() => this.end({ kind: 'hung', how }), forMs);
  }

  #wake(): void {
    if (!this.#asleep || this.ending) return;
    real.clearTimeout(this.#asleep);
    this.#asleep = undefined;
    nextTurn(this.#turn);
  }
}
