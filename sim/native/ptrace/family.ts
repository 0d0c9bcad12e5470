/**
 * A process and all that it starts, under ptrace. No descendant can leave the family, not even as a
 * daemon, and the kernel kills them all if this process dies.
 */
import { constants } from 'node:os';
import { isMainThread } from 'node:worker_threads';
import { PROCESSOR } from './calls.js';
import { checked, lastError, libc } from './libc.js';
import { INFO, StoppedCall } from './stopped-call.js';
import { longAt, PTRACE, Thread, vectorOf } from './thread.js';

const { SIGKILL, SIGTRAP } = constants.signals;
/** `PTRACE_O_` TRACESYSGOOD, TRACEFORK, TRACEVFORK, TRACECLONE, TRACEEXEC, TRACESECCOMP and EXITKILL. */
const OPTIONS = 0x10009f;
const EVENT = { none: 0, clone: 3, exec: 4, seccomp: 7, stop: 128 };
const AT_CALL = SIGTRAP | 0x80;
const AT_ENTRY = 1;
const WNOHANG = 1;
/** `__WCLONE | __WNOTHREAD`: the tracees of this thread, and none of the children that Node waits for. */
const TRACEES = 0xa0000000 | 0;
const [PR_SET_NO_NEW_PRIVS, SECCOMP_SET_MODE_FILTER] = [38, 1];

interface Listener {
  /** The call waits until it is resumed. */
  stopped(call: StoppedCall): void;
  /** The first process has ended. `status` is as `waitpid` gives it. */
  exited(status: number): void;
  /** All processes have. */
  gone(): void;
}

const families = new Map<number, Family>();
/** The first stops of threads that were heard from before their parents were heard to have made them. */
const early = new Map<number, number>();
const lastStatus = Buffer.alloc(8);
let isListening = false;

export class Family {
  readonly threads = new Set<number>();
  /** Counts all that has been heard from the family. */
  events = 0;
  #isDoomed = false;

  constructor(
    private readonly first: number,
    private readonly listener: Listener,
  ) {}

  /** The first process must not have started another yet. With a `filter`, it stops where that says. */
  seize(filter: Buffer | undefined): void {
    const { ptrace, waitpid, kill } = libc();
    listen();
    if (ptrace(PTRACE.SEIZE, this.first, 0, OPTIONS) === 0) {
      this.#adopt(this.first);
      if (filter) this.#install(filter);
      return;
    }
    // A shell that meets a syntax error may be gone already.
    const code = lastError();
    if (waitpid(this.first, lastStatus, WNOHANG) > 0)
      return this.#leave(this.first, lastStatus.readInt32LE());
    kill(this.first, SIGKILL);
    throw new Error(`ptrace failed with ${code}`);
  }

  kill(): void {
    this.#isDoomed = true;
    for (const id of this.threads) libc().kill(id, SIGKILL);
  }

  hear(id: number, status: number): void {
    const { ptrace } = libc();
    const [signal, event] = [(status >> 8) & 0xff, status >> 16];
    this.events++;
    if (!isStop(status)) return this.#leave(id, status);
    if (event === EVENT.seccomp) {
      const thread = new Thread(id);
      const info = thread.callInfo();
      if (info) this.listener.stopped(new StoppedCall(thread, info, () => this.#runToCall(id)));
      return;
    }
    // A process that a signal has stopped must stay so, and still hear `SIGCONT`.
    if (event === EVENT.stop && signal !== SIGTRAP) return void ptrace(PTRACE.LISTEN, id, 0, 0);
    const other = event === EVENT.none || event === EVENT.stop ? undefined : messageOf(id);
    if (other && event <= EVENT.clone) this.#adopt(other);
    // A thread that calls `execve` takes over the id of its process.
    if (other && event === EVENT.exec && other !== id) this.#forget(other);
    ptrace(PTRACE.CONT, id, 0, event === EVENT.none && signal !== AT_CALL ? signal : 0);
  }

  #adopt(id: number): void {
    const first = early.get(id);
    early.delete(id);
    if (libc().kill(id, this.#isDoomed ? SIGKILL : 0) < 0 && lastError() === 'ESRCH') return;
    this.threads.add(id);
    families.set(id, this);
    if (first !== undefined) this.hear(id, first);
  }

  #forget(id: number): void {
    this.threads.delete(id);
    families.delete(id);
  }

  #leave(id: number, status: number): void {
    this.#forget(id);
    if (id === this.first) this.listener.exited(status);
    if (this.threads.size === 0) this.listener.gone();
  }

  /** Runs a stopped thread to the start or the end of a call. Gives `false` if something else befell it. */
  #runToCall(id: number): boolean {
    libc().ptrace(PTRACE.SYSCALL, id, 0, 0);
    const status = this.threads.has(id) ? waitFor(id) : undefined;
    if (status !== undefined && status >> 8 === AT_CALL) return true;
    if (status !== undefined) this.hear(id, status);
    return false;
  }

  /** Only a process itself can take on a filter, so it is made to, in place of its next call. */
  #install(filter: Buffer): void {
    const { ptrace } = libc();
    const thread = new Thread(this.first);
    const reachEntry = (): Buffer | undefined => {
      for (;;) {
        const status = waitFor(thread.id);
        if (status === undefined) return undefined;
        if (!isStop(status)) return void this.hear(thread.id, status);
        const info = thread.callInfo();
        if (!info && lastError() !== 'ESRCH') {
          this.kill();
          throw new Error('this kernel lacks PTRACE_GET_SYSCALL_INFO');
        }
        if (info?.[INFO.operation] === AT_ENTRY) return info;
        ptrace(PTRACE.SYSCALL, thread.id, 0, 0);
      }
    };
    ptrace(PTRACE.INTERRUPT, thread.id, 0, 0);
    const info = reachEntry();
    if (!info) return;
    const code = thread.push(longAt(info, INFO.stack), filter);
    // A `struct sock_fprog` has the two words of a vector, the other way round.
    const program = thread.push(code, vectorOf([{ address: filter.length / 8, length: code }]));
    const { numbers } = PROCESSOR;
    const install = (): number =>
      this.#callInstead(thread, numbers.seccomp, SECCOMP_SET_MODE_FILTER, 0, program);
    const again = (): unknown => (ptrace(PTRACE.SYSCALL, thread.id, 0, 0), reachEntry());
    let result = install();
    // Without privileges, a process must first give up gaining any.
    if (result === -constants.errno.EACCES && again()) {
      this.#callInstead(thread, numbers.prctl, PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
      if (again()) result = install();
    }
    if (result < 0 && this.threads.size > 0)
      throw new Error(`seccomp failed with errno ${-result}`);
    ptrace(PTRACE.CONT, thread.id, 0, 0);
  }

  /** Has a thread at the start of a call make another. It is left about to begin its own call again. */
  #callInstead(thread: Thread, number: number, ...args: number[]): number {
    const { registers: at, instructionBytes } = PROCESSOR;
    const own = thread.registers();
    const other = own.slice();
    for (const [i, arg] of args.entries()) other[at.args[i]!] = BigInt(arg);
    thread.setRegisters(other, number);
    if (!this.#runToCall(thread.id)) return -constants.errno.ESRCH;
    const result = Number(thread.registers()[at.result]);
    own[at.pc]! -= BigInt(instructionBytes);
    if (at.number !== undefined) own[at.result] = own[at.number]!;
    thread.setRegisters(own);
    return result;
  }
}

/** Passes on all that has happened to any family. */
export function poll(): void {
  for (let id; (id = libc().waitpid(-1, lastStatus, TRACEES | WNOHANG)) > 0;)
    deliver(id, lastStatus.readInt32LE());
}

/** Blocks until one thread is heard from. The others are served meanwhile, since its death may wait for theirs. */
function waitFor(wanted: number): number | undefined {
  while (families.has(wanted)) {
    const id = libc().waitpid(-1, lastStatus, TRACEES);
    if (id === wanted) return lastStatus.readInt32LE();
    if (id > 0) deliver(id, lastStatus.readInt32LE());
    else if (lastError() !== 'EINTR') checked('waitpid', id);
  }
  return undefined;
}

function deliver(id: number, status: number): void {
  const family = families.get(id);
  if (family) family.hear(id, status);
  else if (isStop(status)) early.set(id, status);
  else early.delete(id);
}

function listen(): void {
  if (isListening) return;
  isListening = true;
  // Only a main thread gets signals.
  if (isMainThread) process.on('SIGCHLD', poll);
  else setInterval(poll, 1).unref();
  // Before the scratch directories are removed, so that nothing writes to them meanwhile.
  process.prependListener('exit', () => new Set(families.values()).forEach((one) => one.kill()));
}

function isStop(status: number): boolean {
  return (status & 0xff) === 0x7f;
}

function messageOf(id: number): number | undefined {
  const word = Buffer.allocUnsafe(8);
  return libc().ptraceWith(PTRACE.GETEVENTMSG, id, 0, word) < 0 ? undefined : longAt(word, 0);
}
