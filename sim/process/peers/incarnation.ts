/**
 * One run of the code of a peer. JavaScript cannot put a synchronous stack aside, so a process that
 * has to wait amid synchronous code is ended there. When its turn comes again, a new incarnation is
 * played the peer's tape, touching nothing, and goes on for real from the call at which the last stopped.
 */
import { ErrorInjector, type Injection } from '../../../fs-fault/faults/call-errors.js';
import type { Choose } from '../../../fs-fault/faults/choices.js';
import type { Situation } from '../../../fs-fault/faults/error-table.js';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import type { Trace } from '../../base/sites.js';
import type { Gate } from '../gate.js';
import { WAITED_TOO_LONG } from '../patience.js';
import type { Ending, ProcessOptions, SimulatedProcess } from '../process.js';
import { Aliases, isSameArgument, notSeparate } from './separation.js';
import type { Request, Taped, TapedCall, TapedMove, View } from './tape.js';

/** The peer, as its incarnations see it. Its methods are called only for what is not on the tape. */
export interface Owner {
  readonly tape: Taped[];
  readonly name: string;
  readonly hasTurn: boolean;
  readonly errors: ErrorInjector;
  readonly schedule: Choose | undefined;
  create(parts: Pick<ProcessOptions, 'gate' | 'onCall' | 'schedule'>): SimulatedProcess;
  /** Gives `false` if the process must wait, and `undefined` if it has no move to make. */
  beginMove(): TapedMove | false | undefined;
  mayCall(): boolean;
  beginCall(): View;
  record(call: Call, trace: Trace | undefined): void;
  endCall(): void;
  /** The process has to wait: between two moves, or amid synchronous code. */
  park(): void;
  suspend(): void;
  whenAllAreGone(cleanUp: () => void): void;
}

/** The request after which a process ends, as soon as it has run out of work. */
export const STOP: Request = { job: () => {}, settle: () => {} };

export class Incarnation implements Gate {
  readonly process: SimulatedProcess;
  readonly errors: ErrorInjector;
  readonly #aliases = new Aliases();
  /** How much of the tape this incarnation has been played, or has written. */
  #position = 0;
  /** The machine has agreed to the next system call that is not on the tape. */
  #mayCall: boolean;
  #isCallTaped = false;
  #stop: () => void = () => {};

  /** A rehearsal only plays the tape, to show that the process does the same with no other beside it. */
  constructor(
    private readonly owner: Owner,
    private readonly isRehearsal = false,
  ) {
    const { schedule } = owner;
    this.#mayCall = owner.tape.length > 0;
    this.errors = new SharedErrors(owner.errors, this);
    this.process = owner.create({
      gate: this,
      schedule: schedule && ((...question) => this.once(() => schedule(...question))),
      onCall: (call, trace) => this.#isCallTaped || owner.record(call, trace),
    });
  }

  run(): Promise<Ending> {
    return this.process.run(() => new Promise<void>((resolve) => (this.#stop = resolve)));
  }

  once<T>(action: () => T): T {
    if (this.process.ending) this.process.rebuff();
    const taped = this.#play('value');
    if (taped) return taped.value as T;
    const value = action();
    this.#write({ kind: 'value', value });
    return value;
  }

  mayMove(): boolean {
    const next = this.owner.tape[this.#position];
    const bringsWork = next?.kind === 'move' && next.requests.length > 0;
    // With no move to make, the process ends or waits for real work. Neither is on the tape.
    const isOnTape = next !== undefined || this.isRehearsal;
    if (isOnTape && !bringsWork && this.process.loop.dueMs === Infinity) return true;
    let move: TapedMove | false | undefined;
    try {
      move = this.#play('move');
    } catch {
      return false;
    }
    if (!move) {
      this.#mayCall = false;
      move = this.owner.beginMove();
      if (move === false) this.owner.park();
      if (!move) return move === undefined;
      this.#write(move);
    }
    this.#show(move.view);
    if (move.isIdle) this.process.endOperation();
    for (const request of move.requests) {
      if (request === STOP) this.#stop();
      else this.process.defer(() => void this.#serve(request));
    }
    return true;
  }

  mayCall(): boolean {
    const isOnTape = this.#position < this.owner.tape.length || this.isRehearsal;
    if (isOnTape || (this.#mayCall ||= this.owner.mayCall())) return true;
    this.owner.park();
    return false;
  }

  call<T>(name: string, given: unknown[], make: (args: unknown[]) => T): T {
    const { owner, process } = this;
    this.stir();
    if (process.ending) process.rebuff();
    const taped = this.#play('call');
    this.#isCallTaped = taped !== undefined;
    if (taped) {
      this.#show(taped.view);
      return make(this.#matched(taped, name, given));
    }
    if (!this.#mayCall && !owner.mayCall()) {
      owner.suspend();
      process.abort({ kind: 'finished' });
    }
    this.#mayCall = false;
    const args = this.#aliases.translate(name, given) ?? this.#diverges('named a file otherwise');
    const view = owner.beginCall();
    // A subject may use its buffer again, and what a read is given to fill is no input.
    const kept = args.map((arg) =>
      arg instanceof Uint8Array ? (name === 'write' ? Buffer.from(arg) : null) : arg,
    );
    this.#write({ kind: 'call', view, name, args: kept });
    this.#show(view);
    try {
      return make(args);
    } finally {
      owner.endCall();
    }
  }

  stir(): void {
    if (this.owner.hasTurn || this.process.ending) return;
    const error = notSeparate(`${this.owner.name} was set going by code of another`);
    this.process.end({ kind: 'refused', error });
  }

  whenAllAreGone(cleanUp: () => void): void {
    this.owner.whenAllAreGone(cleanUp);
  }

  async #serve(request: Request): Promise<void> {
    let outcome: Parameters<Request['settle']>[0];
    try {
      outcome = { value: await request.job(this.process) };
    } catch (error) {
      outcome = { error };
    }
    this.stir();
    if (this.process.ending) return;
    this.process.endOperation();
    request.settle(outcome);
  }

  #show({ disk, machine, nowMs, lateMs, isWaiting }: View): void {
    const { process } = this;
    process.kernel.disk = disk;
    process.machine = machine;
    process.clock.advanceTo(nowMs);
    const { patience } = process.loop;
    if (!isWaiting) patience.excuse(lateMs);
    else if (patience.isAtEnd) process.end({ kind: 'hung', how: WAITED_TOO_LONG });
  }

  /** Gives the next entry of the tape, or `undefined` past its end. */
  #play<Kind extends Taped['kind']>(kind: Kind): (Taped & { kind: Kind }) | undefined {
    const taped = this.owner.tape[this.#position];
    if (!taped) return this.isRehearsal ? this.#diverges('did more') : undefined;
    if (taped.kind !== kind) this.#diverges('did something else');
    this.#position++;
    return taped as Taped & { kind: Kind };
  }

  #write(taped: Taped): void {
    this.#position = this.owner.tape.push(taped);
  }

  /** The arguments with which to repeat a call of the tape. */
  #matched(taped: TapedCall, name: string, given: unknown[]): unknown[] {
    if (name !== taped.name) this.#diverges(`called ${name} in place of ${taped.name}`);
    return given.map((again, i) => {
      const first = taped.args[i];
      if (isSameArgument(first, again)) return again;
      // Without the pid in it, the name could clash with that of a real process's own counter.
      const isOwnName = typeof first === 'string' && this.process.looks.has('pid');
      if (!isOwnName) this.#diverges(`called ${name} with other arguments`);
      this.#aliases.add(String(again), first);
      return first;
    });
  }

  #diverges(deed: string): never {
    const error = notSeparate(`when ${this.owner.name} was run again by itself, it ${deed}`);
    return this.process.abort({ kind: 'refused', error });
  }
}

class SharedErrors extends ErrorInjector {
  constructor(
    private readonly shared: ErrorInjector,
    private readonly incarnation: Incarnation,
  ) {
    super(shared.plan);
  }

  override next(call: Situation): Injection | undefined {
    const injection = this.plan && this.incarnation.once(() => this.shared.next(call));
    this.struck ||= injection !== undefined;
    return injection;
  }

  override skip(): void {
    if (this.plan) this.incarnation.once(() => this.shared.skip());
  }

  override handOver(error: NodeJS.ErrnoException): void {
    this.shared.handOver(error);
  }
}
