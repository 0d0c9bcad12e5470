/** One of several simulated processes on a machine. It does what it is asked, until it is stopped or dies. */
import type { ErrorInjector } from '../../../fs-fault/faults/call-errors.js';
import type { Choose } from '../../../fs-fault/faults/choices.js';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import type { Trace } from '../../base/sites.js';
import { inContext } from '../context.js';
import type { Machine } from '../machine.js';
import { type Ending, type ProcessOptions, SimulatedProcess } from '../process.js';
import { Incarnation, type Owner, STOP } from './incarnation.js';
import { Polling } from './polling.js';
import type { Request, Taped, TapedMove, View } from './tape.js';

/** A process whose clock is so far ahead of the machine's has slept, or has computed for that long. */
const LEAST_SLEEP_MS = 1;

/** The machine, as a peer sees it. */
export interface Dispatcher {
  /** Holds the disk, the time and the errors of the machine. */
  readonly host: SimulatedProcess;
  readonly machine: Machine;
  readonly running: Peer | undefined;
  readonly schedule: Choose | undefined;
  optionsFor(peer: Peer): Omit<ProcessOptions, 'onCall'>;
  /** These two decide whether the running peer goes on. */
  mayMove(peer: Peer): boolean;
  mayCall(peer: Peer): boolean;
  /** The running peer gives up its turn. */
  park(): void;
  /** Tells the caller of a request how it went, once no peer is running. */
  deliver(news: () => void): void;
  record(call: Call, trace: Trace | undefined): void;
  afterCall(peer: Peer, call: Call | undefined): void;
  /** An incarnation is gone. Without an `ending`, the peer lives on. */
  afterIncarnation(peer: Peer, process: SimulatedProcess, ending: Ending | undefined): void;
  wake(): void;
}

/** What a request rejects with if its process ends first. */
export class PeerEnded extends Error {
  constructor(readonly ending: Ending | 'killed') {
    super(ending === 'killed' ? 'its process was killed' : 'its process ended');
  }
}

export class Peer implements Owner {
  readonly tape: Taped[] = [];
  readonly polling = new Polling();
  /** The system calls that it has made. */
  readonly calls: Call[] = [];
  /** How many times it has passed its gate for a call, and has given way since. */
  passed = 0;
  gaveWay = 0;
  /** It does not run before then: it is stalled, or between two polls. */
  pausedUntilMs = 0;
  /** It waits amid synchronous code, so to run it takes a new incarnation. */
  isSuspended = false;
  ending: Ending | 'killed' | undefined;
  readonly ended: Promise<void>;
  prepare: ((process: SimulatedProcess) => void) | undefined;

  #incarnation: Incarnation | undefined;
  /** The incarnation that last made a call for real. Its descriptors are the peer's. */
  #holder: SimulatedProcess | undefined;
  readonly #inbox: Request[] = [];
  readonly #pending = new Set<Request>();
  #isStopping = false;
  /** The time on its own clock at which it came to a system call that it has yet to make. */
  #atCallMs: number | undefined;
  /** When it last passed its gate. */
  #passedMs = Infinity;
  #call: Call | undefined;
  #onEnded: () => void = () => {};

  /** Peers are numbered from 0, in the order in which they start. */
  constructor(
    private readonly dispatcher: Dispatcher,
    readonly number: number,
    readonly pid: number,
    readonly startMs: number,
  ) {
    this.ended = new Promise((resolve) => (this.#onEnded = resolve));
  }

  get name(): string {
    return `process ${this.number + 1}`;
  }

  get hasTurn(): boolean {
    return this.dispatcher.running === this;
  }

  get errors(): ErrorInjector {
    return this.dispatcher.host.errors;
  }

  get schedule(): Choose | undefined {
    return this.dispatcher.schedule;
  }

  get process(): SimulatedProcess | undefined {
    return this.#incarnation?.process;
  }

  get openInodes(): number[] {
    return this.#holder?.kernel.openInodes ?? [];
  }

  /** How many requests it has yet to answer. */
  get load(): number {
    return this.#pending.size;
  }

  /** When the process itself would go on. It may be paused for longer. */
  get dueMs(): number {
    const { process } = this;
    if (!process) return this.startMs;
    const ownMs = this.#atCallMs ?? process.clock.nowMs;
    const dueMs = this.#atCallMs ?? (this.#inbox.length > 0 ? ownMs : process.loop.dueMs);
    const { nowMs } = this.dispatcher.host.clock;
    const isOnlyAhead = dueMs < nowMs + LEAST_SLEEP_MS && dueMs <= ownMs;
    return isOnlyAhead ? Math.min(dueMs, nowMs) : dueMs;
  }

  /** Has the process run `job`. That must do the same each time, and leave all else to `Gate.once`. */
  ask<T>(job: (process: SimulatedProcess) => T): Promise<Awaited<T>> {
    if (this.ending) return Promise.reject(new PeerEnded(this.ending));
    return new Promise((resolve, reject) => {
      const request: Request = {
        job,
        settle: (outcome) => {
          if (!this.#pending.delete(request)) return;
          this.dispatcher.deliver(() =>
            'value' in outcome ? resolve(outcome.value as Awaited<T>) : reject(outcome.error),
          );
        },
      };
      this.#pending.add(request);
      this.#send(request);
    });
  }

  /** Lets the process end as a real one does, when it has run out of work. */
  stop(): Promise<void> {
    if (!this.#isStopping && !this.ending) this.#send(STOP);
    this.#isStopping = true;
    return this.ended;
  }

  /** Takes the turn. */
  run(): void {
    if (this.#incarnation && !this.isSuspended) return this.#incarnation.process.loop.turn();
    this.isSuspended = false;
    const incarnation = (this.#incarnation = new Incarnation(this));
    void incarnation.run().then((ending) => {
      const livesOn = this.isSuspended && ending.kind !== 'refused';
      this.dispatcher.afterIncarnation(this, incarnation.process, livesOn ? undefined : ending);
    });
  }

  /** Runs the process again from its start to its end, alone. */
  rehearse(): Promise<Ending> {
    return new Incarnation(this, true).run();
  }

  finish(ending: Ending): void {
    this.ending ??= ending;
    for (const request of this.#pending) request.settle({ error: new PeerEnded(this.ending) });
    this.dispatcher.deliver(this.#onEnded);
  }

  create(parts: Parameters<Owner['create']>[0]): SimulatedProcess {
    const { dispatcher } = this;
    // The name of its directory, too, says which simulation a process belongs to.
    const process = inContext(
      dispatcher.host.watch,
      () => new SimulatedProcess({ ...dispatcher.optionsFor(this), ...parts }),
    );
    this.prepare?.(process);
    return process;
  }

  beginMove(): TapedMove | false | undefined {
    this.#atCallMs = undefined;
    const isIdle = this.#pending.size === this.#inbox.length && !this.#isStopping;
    if (!isIdle && this.dueMs === Infinity) return undefined;
    if (!this.dispatcher.mayMove(this)) return false;
    const view = this.#view();
    // The first move starts the process, and must not race with its first request.
    const requests = this.tape.length === 0 ? [] : this.#inbox.splice(0);
    return { kind: 'move', view, requests, isIdle };
  }

  mayCall(): boolean {
    this.#atCallMs = this.process?.clock.nowMs;
    return this.dispatcher.mayCall(this);
  }

  beginCall(): View {
    const view = this.#view();
    this.#holder = this.process;
    if (this.#holder) this.#holder.kernel.numbering = this.dispatcher.host.kernel.numbering;
    this.#call = undefined;
    this.#atCallMs = undefined;
    return view;
  }

  record(call: Call, trace: Trace | undefined): void {
    this.#call ??= call;
    this.calls.push(call);
    this.dispatcher.record(call, trace);
  }

  endCall(): void {
    if (!this.process?.ending) this.dispatcher.afterCall(this, this.#call);
    this.passed++;
    this.gaveWay = 0;
  }

  park(): void {
    this.dispatcher.park();
  }

  /** The peer keeps its turn until this incarnation is gone. */
  suspend(): void {
    this.isSuspended = true;
  }

  whenAllAreGone(cleanUp: () => void): void {
    this.dispatcher.host.whenGone(cleanUp);
  }

  #send(request: Request): void {
    this.#inbox.push(request);
    this.polling.reset();
    this.dispatcher.wake();
  }

  #view(): View {
    const { host, machine } = this.dispatcher;
    const { dueMs } = this;
    host.clock.advanceTo(Math.max(dueMs, this.pausedUntilMs));
    const { nowMs } = host.clock;
    if (this.load > 0 && dueMs >= this.#passedMs + LEAST_SLEEP_MS) this.polling.noteSleep();
    this.#passedMs = nowMs;
    const { isWaiting } = this.polling;
    return { disk: host.kernel.disk, machine, nowMs, lateMs: nowMs - dueMs, isWaiting };
  }
}
