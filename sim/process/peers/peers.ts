/**
 * Several processes on one machine, of which one runs at a time. By default the running process goes
 * on until it has to wait, and then the one that has waited longest runs. A chooser can have it give
 * way before any system call, stall it there, or kill it.
 *
 * The `host` is the process of the oracle. It makes no system call, and runs only between the peers.
 */
import { Numbering } from '../../../fs-fault/disk/serials.js';
import type { Choose } from '../../../fs-fault/faults/choices.js';
import type { Fault } from '../../../fs-fault/faults/faults.js';
import type { Call } from '../../../fs-fault/kernel/recorder.js';
import type { Trace } from '../../base/sites.js';
import { type Machine, without, withSubject } from '../machine.js';
import type { Ending, ProcessOptions, SimulatedProcess } from '../process.js';
import { MAX_STALL_MS } from '../scheduler.js';
import { nextTurn } from '../turns.js';
import { type Dispatcher, Peer } from './peer.js';
import { notSeparate } from './separation.js';

/** How long a process stalls. The usual lock counts as stale by then. */
export const STALL_MS = 90_000;
/** How long into a stall another process comes to the stalled one's lock. */
export const LATE_MS = 60_000;
/** The pids of one life's peers lie so far apart, which leaves room for those of later lives. */
const PID_STEP = 1000;
/** A process that waits for a stalled or dead one polls ever more rarely, so that its wait is cheap. */
const PAUSE = { leastMs: 1, mostMs: 4000, shareOfWait: 1 / 8 };

/** One system call of a peer, or one look at the table of processes, and what else could have run. */
export interface Passage {
  /** The place of a `switch` question about it. */
  readonly place: readonly [process: number, call: number, times: number];
  /** The peers to which the answers from 1 on would give the turn. */
  readonly others: readonly number[];
  call?: Call | undefined;
}

/** The life that the peers are part of. */
interface Surroundings {
  readonly choose: Choose;
  /** Orders the calls that one peer has in flight together. */
  readonly schedule: Choose | undefined;
  /** Whether each peer loads its own copy of the subject's modules. */
  readonly isSeparate: boolean;
  optionsFor(peer: Peer): Pick<ProcessOptions, 'dir' | 'stream' | 'realWaitMs'>;
  record(call: Call, trace: Trace | undefined): void;
  /** The operation that the oracle has just begun, if any. */
  newOperation(): { by?: number } | undefined;
  strike(fault: Fault, text?: string): void;
  /** Leaves only the first part of a write on the disk. Gives how a story tells of that, if it can be done. */
  tear(call: Call): string | undefined;
}

interface Alarm {
  readonly atMs: number;
  ring(): void;
}

export class Peers implements Dispatcher {
  readonly all: Peer[] = [];
  readonly passages: Passage[] = [];
  madeAsyncCall = false;
  machine: Machine;
  running: Peer | undefined;
  /** The peer that ran last. */
  latest: Peer | undefined;
  /** Whether a peer has been stalled or killed. */
  isTroubled = false;
  onStall: (() => void) | undefined;

  readonly #alarms: Alarm[] = [];
  readonly #news: (() => void)[] = [];
  /** The peer to which the chooser has just given the turn, and the peer that gave it up with no call since. */
  #chosen: Peer | undefined;
  #gaveWay: Peer | undefined;
  #others: readonly number[] = [];
  #stepsOfTheGone = 0;
  #isAwake = false;
  #isOver = false;
  readonly #resumeHost: () => void;

  constructor(
    readonly host: SimulatedProcess,
    private readonly life: Surroundings,
  ) {
    this.#resumeHost = host.loop.standStill();
    this.machine = without(host.machine, host.pid);
    host.kernel.numbering = new Numbering(() => this.#alive.flatMap((peer) => peer.openInodes));
  }

  get schedule(): Choose | undefined {
    return this.life.schedule;
  }

  /** The steps of all incarnations so far. */
  get steps(): number {
    const living = this.all.flatMap(({ process }) => (process?.isGone === false ? process : []));
    return living.reduce((sum, { steps }) => sum + steps, this.#stepsOfTheGone);
  }

  /** `prepare` is shown each incarnation before it runs. */
  start(prepare?: (process: SimulatedProcess) => void): Peer {
    const { host, all } = this;
    const peer = new Peer(this, all.length, host.pid + all.length * PID_STEP, host.clock.nowMs);
    peer.prepare = prepare;
    all.push(peer);
    this.machine = withSubject(this.machine, peer.pid, peer.startMs);
    return peer;
  }

  /** For the operation that the oracle has just begun: gives the way to note which peer takes it. */
  dealing(): (peer: Peer) => void {
    const operation = this.life.newOperation() ?? {};
    return ({ number }) => void (operation.by ??= number);
  }

  /** Resolves after so much simulated time, in which the peers go on. */
  rest(forMs: number): Promise<void> {
    return new Promise((ring) => {
      this.#alarms.push({ atMs: this.host.clock.nowMs + forMs, ring });
      this.#alarms.sort((a, b) => a.atMs - b.atMs);
      this.wake();
    });
  }

  /** Ends every peer where it is. Resolves once they are gone. */
  async disband(): Promise<void> {
    this.#isOver = true;
    const gone = this.#alive.flatMap(({ process }) => {
      if (!process || process.isGone) return [];
      process.end({ kind: 'finished' });
      return new Promise<void>((resolve) => process.whenGone(() => nextTurn(resolve)));
    });
    await Promise.all(gone);
  }

  /** For the host, when its work is done. To `rehearse` is to run each peer that has finished again, alone. */
  async dismiss(rehearses: boolean): Promise<void> {
    const finished = this.all.filter(({ ending }) => Object(ending).kind === 'finished');
    await this.disband();
    for (const peer of rehearses ? finished : []) {
      this.running = peer;
      const ending = await peer.rehearse();
      if (ending.kind === 'finished') continue;
      const error = notSeparate(`when ${peer.name} was run again by itself, it did not finish`);
      this.host.end(ending.kind === 'refused' ? ending : { kind: 'refused', error });
    }
    this.#resumeHost();
  }

  optionsFor(peer: Peer): Omit<ProcessOptions, 'onCall'> {
    const { pid, startMs } = peer;
    // Until its first move a process finds nothing, so it may begin with the machine of any moment.
    const found = { machine: this.machine, disk: this.host.kernel.disk };
    return { ...this.life.optionsFor(peer), ...found, pid, startMs, ambient: true };
  }

  mayMove(peer: Peer): boolean {
    return this.#news.length === 0 && this.#next() === peer;
  }

  park(): void {
    this.running = undefined;
    this.wake();
  }

  deliver(news: () => void): void {
    this.#news.push(news);
  }

  record(call: Call, trace: Trace | undefined): void {
    const { host, running } = this;
    host.kernel.disk = call.after;
    if (running?.process) host.clock.advanceTo(running.process.clock.nowMs);
    this.life.record(call, trace);
  }

  afterCall(peer: Peer, call: Call | undefined): void {
    const { number, passed, gaveWay, polling } = peer;
    const { nowMs } = this.host.clock;
    this.passages.push({ place: [number, passed, gaveWay], others: this.#others, call });
    this.#gaveWay = undefined;
    if (polling.note(call, nowMs, this.isTroubled))
      peer.pausedUntilMs = nowMs + this.#pauseOf(peer);
    if (!call || call.after === call.before) return;
    // What one poller does in its loop is no news to another.
    for (const other of this.all)
      if (other !== peer && polling.sinceMs === undefined) other.polling.reset();
    const death = this.life.choose({ topic: 'kill', place: [number, passed] }, 3);
    if (death === 0) return;
    peer.ending = 'killed';
    this.isTroubled = true;
    this.life.strike('kill', (death === 2 && this.life.tear(call)) || 'KILLED');
    peer.process?.abort({ kind: 'finished' });
  }

  afterIncarnation(peer: Peer, process: SimulatedProcess, ending: Ending | undefined): void {
    const { host } = this;
    process.globals?.hide();
    this.#stepsOfTheGone += process.steps;
    this.madeAsyncCall ||= process.madeAsyncCall;
    host.spun ||= process.spun;
    for (const look of process.looks) host.looks.add(look);
    if (ending) {
      this.machine = without(this.machine, peer.pid);
      peer.finish(ending);
      this.#judge(peer, ending);
    }
    if (this.running === peer) this.running = undefined;
    this.wake();
  }

  wake(): void {
    if (this.#isAwake) return;
    this.#isAwake = true;
    nextTurn(this.#dispatch);
  }

  get #alive(): Peer[] {
    return this.all.filter(({ ending }) => !ending);
  }

  /** A peer that fails ends the life, unless a fault explains the failure: to die is one way to report that. */
  #judge(peer: Peer, ending: Ending): void {
    const { host, life } = this;
    if (ending.kind === 'finished') return;
    const isBeside = this.#alive.some(({ load }) => load > 0);
    if (ending.kind === 'hung' && !life.isSeparate && isBeside && peer.dueMs === Infinity) {
      const error = notSeparate(`${peer.name} waits for something that is no call and no timer`);
      if (peer.process?.clock.timers.length === 0) return host.end({ kind: 'refused', error });
    }
    const isExplained = this.isTroubled || host.errors.struck;
    if (ending.kind === 'refused' || ending.kind === 'hung' || !isExplained) host.end(ending);
  }

  readonly #dispatch = (): void => {
    this.#isAwake = false;
    if (this.running || this.#isOver || this.host.ending) return;
    if (this.#news.length > 0) {
      for (const tell of this.#news.splice(0)) tell();
      return this.wake();
    }
    const next = this.#next();
    this.#chosen = undefined;
    if (!next) return;
    if (!(next instanceof Peer)) {
      this.host.clock.advanceTo(next.atMs);
      this.#alarms.shift()?.ring();
      return this.wake();
    }
    this.host.clock.advanceTo(this.#readyMs(next));
    if (next !== this.latest) this.latest?.process?.globals?.hide();
    this.latest = next;
    // To bring a suspended peer back is dear, so first see that it will make its call.
    if (next.isSuspended && !this.mayCall(next)) return this.wake();
    if (!next.isSuspended) next.process?.globals?.show();
    this.running = next;
    next.run();
  };

  #next(): Peer | Alarm | undefined {
    const { latest } = this;
    const { nowMs } = this.host.clock;
    if (this.#chosen) return this.#chosen;
    if (latest && !latest.ending && this.#readyMs(latest) <= nowMs) return latest;
    let next: Peer | Alarm | undefined = this.#alarms[0];
    let firstMs = next?.atMs ?? Infinity;
    for (const peer of this.#alive) {
      const readyMs = this.#readyMs(peer);
      if (readyMs < firstMs) [next, firstMs] = [peer, readyMs];
    }
    return next;
  }

  #readyMs(peer: Peer): number {
    const { dueMs, pausedUntilMs, polling, isSuspended } = peer;
    const readyMs = Math.max(dueMs, pausedUntilMs);
    // Two pollers that took turns would each be run again for every poll.
    const waitedMs = isSuspended && this.isTroubled ? readyMs - (polling.sinceMs ?? readyMs) : 0;
    return readyMs + waitedMs;
  }

  #pauseOf({ polling }: Peer): number {
    const { nowMs } = this.host.clock;
    const waitedMs = this.isTroubled ? nowMs - (polling.sinceMs ?? nowMs) : 0;
    return Math.min(PAUSE.mostMs, Math.max(PAUSE.leastMs, waitedMs * PAUSE.shareOfWait));
  }

  mayCall(peer: Peer): boolean {
    const { life } = this;
    const { number, passed } = peer;
    if (this.#next() !== peer) return false;
    const nowMs = Math.max(this.host.clock.nowMs, peer.dueMs, peer.pausedUntilMs);
    const stall = peer.gaveWay === 0 && life.choose({ topic: 'stall', place: [number, passed] }, 3);
    if (stall) {
      this.#stall(peer, nowMs, stall === 2);
      return false;
    }
    // To hand the turn straight back would be the order that there was before.
    const others = this.#alive.filter(
      (other) =>
        other !== peer && other !== this.#gaveWay && this.#readyMs(other) < nowMs + MAX_STALL_MS,
    );
    this.#others = others.map((other) => other.number);
    if (others.length === 0) return true;
    const question = { topic: 'switch', place: [number, passed, peer.gaveWay] } as const;
    const to = others[life.choose(question, others.length + 1) - 1];
    if (!to) return true;
    peer.gaveWay++;
    [this.#chosen, this.#gaveWay] = [to, peer];
    life.strike('overlap');
    return false;
  }

  /** A process that comes at once may give up before the lock looks stale, so the others may start late. */
  #stall(peer: Peer, nowMs: number, othersStartLate: boolean): void {
    const yetToStart = this.#alive.filter((other) => other !== peer && !other.process);
    const late = othersStartLate ? yetToStart : [];
    for (const other of late) other.pausedUntilMs = nowMs + LATE_MS;
    this.host.clock.advanceTo(nowMs);
    peer.gaveWay++;
    peer.pausedUntilMs = nowMs + STALL_MS;
    this.isTroubled = true;
    const starts = late.map(({ name }) => `, and ${name} starts after ${LATE_MS / 1000} s`);
    this.life.strike('overlap', `STALLS for ${STALL_MS / 1000} s${starts.join('')}`);
    this.deliver(() => this.onStall?.());
  }
}
