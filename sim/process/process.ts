/**
 * One simulated process: a kernel, a clock, a scheduler and a random stream, from start to death.
 * When it ends, nothing that it left running is ever scheduled again.
 */
import { ErrorInjector } from '../../fs-fault/faults/call-errors.js';
import { Kernel } from '../../fs-fault/kernel/kernel.js';
import { type Call, Recorder } from '../../fs-fault/kernel/recorder.js';
import type { Host, Steps, Target } from '../../fs-fault/disk/syscalls.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { LIMITS } from '../base/limits.js';
import { locate } from '../base/mount.js';
import type { Random } from '../base/random.js';
import { callSite } from '../base/sites.js';
import { hasSandbox } from './ambient/sandbox.js';
import { Amender } from './amender.js';
import { CallDriver, type Done } from './call-driver.js';
import { Clock, type Timer } from './clock.js';
import { currentContext, currentWatch, inContext } from './context.js';
import { type Ending, ProcessEnded } from './ending.js';
import { Exit } from './exit.js';
import { type Gate, gated } from './gate.js';
import { halt } from './halt.js';
import type { Look } from './looks.js';
import { Loop } from './loop.js';
import type { Machine } from './machine.js';
import type { OwnGlobals } from './own-globals.js';
import type { ProcessOptions } from './process-options.js';
import { ProcFs } from './procfs.js';
import { protectRealCwd } from './real-cwd.js';
import { CALL_MS } from './scheduler.js';
import { Tracer } from './tracer.js';
import { nextTurn } from './turns.js';
import { EscapeError, ownerWatch, type Watch } from './watch.js';

export type { Ending, ProcessOptions };

/** So many calls after its end show that a subject catches every error and tries again. */
const STUBBORN_CALLS = 32;

/**
 * The simulated process that the running code belongs to, if any. Every hook asks here, so code
 * outside a simulation keeps the real disk and clock even while simulations are under way.
 */
export function currentProcess(): SimulatedProcess | undefined {
  const context = currentContext();
  return context instanceof SimulatedProcess ? context : undefined;
}

export class SimulatedProcess implements Host {
  readonly dir: string;
  readonly pid: number;
  readonly isInSandbox = hasSandbox();
  machine: Machine;
  readonly gate: Gate | undefined;
  /** Set for a process that has loaded its modules anew, beside other processes. */
  globals: OwnGlobals | undefined;
  readonly looks = new Set<Look>();
  stream: Random;
  readonly clock: Clock;
  readonly kernel: Kernel;
  readonly syscalls: Recorder;
  readonly errors: ErrorInjector;
  readonly loop: Loop;
  readonly isPoolQuick: (() => boolean) | undefined;
  readonly exit = new Exit();
  /** A process that is not ambient cannot escape, and has none. */
  readonly watch: Watch | undefined;
  cwd: string | undefined;
  ending: Ending | undefined;
  /** Its ending has been reported. Whatever it does now has escaped the simulation. */
  isGone = false;
  /** Says what `process.exit` amounts to before the main function has ended. By default, a failure. */
  onEarlyExit: ((code: number, how: string) => Ending | undefined) | undefined;
  /** The watchdog had to stop it, which costs seconds of real time. */
  spun = false;
  /** It has loaded WebAssembly, so the watchdog is more patient with it. */
  hasWasm = false;

  readonly #options: ProcessOptions;
  readonly #driver: CallDriver;
  readonly #cleanUps: (() => void)[] = [];
  #report: (ending: Ending) => void = () => {};
  /** How its main function ended. Background work may still be going on. */
  #outcome: Ending | undefined;
  #callsAfterEnd = 0;
  #procFs: ProcFs | undefined;

  constructor(options: ProcessOptions) {
    this.#options = options;
    ({ dir: this.dir, pid: this.pid, machine: this.machine, stream: this.stream } = options);
    const { ambient, gate, sites = false, syncAudit, amendments } = options;
    this.gate = gate;
    this.clock = new Clock(options.startMs);
    this.watch = ambient ? currentWatch() : undefined;
    this.loop = new Loop(this, options.schedule, options.realWaitMs, gate);
    this.isPoolQuick = this.loop.reorders ? this.loop.toss : undefined;
    // A subject that uses only what it is handed cannot tell a turn from a microtask.
    const queuesCalls = ambient || this.loop.reorders;
    const tracer = new Tracer(
      sites || (syncAudit !== undefined && queuesCalls),
      syncAudit,
      amendments,
    );
    this.#driver = new CallDriver(this.loop, tracer, queuesCalls, () => this.ending !== undefined);
    this.kernel = new Kernel(options.disk, () => this.clock.coarseMs, this.watch?.firstFd);
    this.errors = gate?.errors ?? new ErrorInjector(options.error);
    const record = (call: Call): void => options.onCall(call, tracer.current);
    const recorder = new Recorder(this.kernel, this.errors, {
      admit: (fileBytes) => this.#admit(fileBytes),
      ignoresSync: () => tracer.ignoresSync(),
      ...(amendments?.length ? new Amender(amendments, this, tracer, record) : { record }),
    });
    this.syscalls = gate ? gated(recorder, gate) : recorder;
  }

  run(main: () => Promise<unknown>): Promise<Ending> {
    const { loop } = this;
    const settle = (outcome: Ending): void => {
      this.#outcome = outcome;
      loop.patience.linger();
      loop.wake();
    };
    this.watch?.join(this);
    loop.defer(() => {
      main().then(
        () => settle({ kind: 'finished' }),
        (error: unknown) => settle({ kind: 'threw', error }),
      );
    });
    return new Promise((resolve) => {
      this.#report = resolve;
      if (this.#options.ambient) nextTurn(loop.turn);
      else loop.turn();
    });
  }

  get steps(): number {
    return this.loop.patience.steps;
  }

  get madeAsyncCall(): boolean {
    return this.#driver.madeAsyncCall;
  }

  progress(): void {
    this.loop.patience.progress();
  }

  endOperation(): void {
    this.loop.patience.endOperation();
  }

  enter(work: () => void): void {
    if (!this.#options.ambient) return work();
    this.exit.borrowExitCode();
    if (this.cwd) protectRealCwd(this.cwd);
    inContext(this, work);
  }

  runOut(): boolean {
    const outcome = this.#outcome;
    if (!outcome) return false;
    const { exit } = this;
    const error = this.loop.looseWork.leftBehind();
    const event = exit.nextEvent;
    if (error) this.end({ kind: 'refused', error });
    else if (!event) this.end(exit.judge(outcome));
    else {
      this.defer(() => {
        exit.emit(event);
        if (event === 'exit') this.end(exit.judge(outcome));
      });
    }
    return true;
  }

  end(ending: Ending): void {
    if (this.ending) return;
    this.ending = ending;
    this.loop.wake();
    // A turn later, so that whatever the subject throws on its way out is still traced to it.
    if (this.#options.ambient || ending.kind !== 'finished') nextTurn(() => this.#leave(ending));
    else this.#leave(ending);
  }

  /** Ends the process from within a call by the subject, and unwinds the subject's stack. */
  abort(ending: Ending): never {
    this.end(ending);
    throw new ProcessEnded();
  }

  refuse(cause: string, cure: string): never {
    const refusal = this.refusal(cause, cure);
    if (this.isGone) this.watch?.fail(refusal.error);
    return this.abort(refusal);
  }

  refusal(cause: string, cure: string): Extract<Ending, { kind: 'refused' }> {
    const site = callSite();
    const error = new InconclusiveError(site ? `${cause} (at ${site})` : cause, cure);
    return { kind: 'refused', error };
  }

  /** What `process.exit` does once the listeners have run. `how` says where it was called. */
  quit(how: string): never {
    const { code } = this.exit;
    if (this.#outcome && code === 0) this.abort(this.#outcome);
    const early = this.#outcome ? undefined : this.onEarlyExit?.(code, how);
    return this.abort(early ?? { kind: 'exited', how });
  }

  whenGone(cleanUp: () => void): void {
    this.#cleanUps.push(cleanUp);
  }

  /** Every name of the directory is valid in every process, but not in another simulation. */
  locate(path: string): string | undefined {
    const located = locate(path);
    if (located === undefined || path.startsWith(this.dir) || this.ending) return located;
    const owner = ownerWatch(path);
    if (!owner || owner === this.watch) return located;
    const error = new EscapeError('One simulation did work on the directory of another.');
    owner.fail(error);
    return this.abort({ kind: 'refused', error });
  }

  delegateFor(target: Target): Host | undefined {
    if (!ProcFs.mayServe(target)) return undefined;
    this.#procFs ??= new ProcFs(this);
    return this.#procFs.prepare(target) ? this.#procFs : undefined;
  }

  noteLook(look: Look): void {
    this.looks.add(look);
    // Another process may end just before this one asks about it.
    if (look === 'liveness') this.gate?.call(look, [], () => {});
  }

  /** Loads code, leaving the clock and the random stream as they would be had it been loaded before. */
  async load<T>(loader: () => Promise<T>): Promise<T> {
    const { stream } = this;
    const { nowMs } = this.clock;
    this.stream = stream.fork('load');
    const loaded = await loader();
    this.stream = stream;
    this.clock.nowMs = nowMs;
    return loaded;
  }

  /** Throws, as each system call does once the process has ended. */
  rebuff(): never {
    // A loop that catches every error and tries again cannot be ended by throwing.
    if (++this.#callsAfterEnd % STUBBORN_CALLS === 0) halt();
    throw new ProcessEnded();
  }

  random(): number {
    return this.stream.next();
  }

  runSync<T>(steps: Steps<T>): T {
    return this.#driver.runSync(steps);
  }

  runAsync<T>(steps: Steps<T>, done: Done<T>): void {
    if (this.isGone) this.#noteLate('made a file call');
    else this.#driver.runAsync(steps, done);
  }

  /** Calls the subject back in a later turn. */
  defer(callback: () => void): void {
    if (this.isGone) this.#noteLate('began asynchronous work');
    else this.loop.defer(callback);
  }

  /** Calls the subject back at a moment of the chooser's, which may be after timers. */
  hold(callback: () => void, nth: number): void {
    this.loop.hold(callback, nth);
  }

  awaitReal(): (then: () => void) => void {
    // Its place in the queue is taken now: real work finishes in no repeatable order.
    let finish: () => void;
    const resume = this.loop.standStill();
    this.defer(() => finish());
    return (then) => {
      finish = then;
      resume();
    };
  }

  setTimer(timer: Timer, delayMs: number): void {
    if (this.isGone) return this.#noteLate('set a timer');
    this.clock.arm(timer, delayMs);
    this.loop.wake();
  }

  /** Resolves after so much simulated time. */
  rest(forMs: number): Promise<void> {
    return new Promise((fire) => this.setTimer({ dueMs: 0, repeatMs: undefined, fire }, forMs));
  }

  /** What Node does with an error that nobody caught. */
  uncaught(event: 'uncaughtException' | 'unhandledRejection', error: unknown): void {
    if (this.ending) return;
    const { events } = this.exit;
    const handled = [event, 'uncaughtException'].find((name) => events.listenerCount(name));
    if (handled) return this.defer(() => events.emit(handled, error));
    try {
      this.exit.emit('exit', 1);
    } catch {
      // Node ignores what an exit listener throws here.
    }
    this.end({ kind: 'crashed', error });
  }

  #admit(fileBytes: number): void {
    if (this.ending) this.rebuff();
    if (fileBytes > LIMITS.fileBytes) {
      this.refuse(
        `A file would grow to ${fileBytes} bytes, past the limit of ${LIMITS.fileBytes}.`,
        'Configure the subject with smaller files. Small ones find the same bugs sooner.',
      );
    }
    if (!this.loop.step()) throw new ProcessEnded();
    this.clock.nowMs += CALL_MS;
  }

  /** Work that a process begins when it is gone would never be done, nor missed. */
  #noteLate(deed: string): void {
    const { reason } = this.refusal(`A simulated process ${deed} after it had ended.`, '').error;
    this.watch?.fail(new EscapeError(reason));
  }

  /** Loose work runs out first, so that it is not taken for work that has escaped. */
  #leave(ending: Ending): void {
    const { looseWork } = this.loop;
    const leave = (): void => {
      this.isGone = true;
      looseWork.cancelTimers();
      for (const cleanUp of this.#cleanUps.splice(0)) cleanUp();
      const error = this.watch?.leave(this);
      this.#report(error ? { kind: 'refused', error } : ending);
    };
    if (looseWork.isUnderWay) looseWork.finish(leave);
    else leave();
  }
}
