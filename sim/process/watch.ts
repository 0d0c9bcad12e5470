/**
 * Watches over one simulation, which is all the processes of a campaign, for work that escapes them.
 * Several simulations may be under way at once, so each has directory names and descriptors of its
 * own, by which a call that comes from nowhere is traced to the simulation that it was meant for.
 */
import { FIRST_FD, type Target } from '../../fs-fault/disk/syscalls.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { FIXED_DIR, ownerOf } from '../base/mount.js';
import type { Ending } from './ending.js';

/** Numbers are used again after this many simulations, so that descriptors stay within 31 bits. */
const MAX_WATCHES = 8000;
const FDS_PER_WATCH = 2 ** 17;

/** Work for a simulated process was done, or begun, outside that process. */
export class EscapeError extends InconclusiveError {
  constructor(reason: string) {
    super(
      reason,
      'Such work belongs to no simulated process, so it cannot be crashed or judged. It mostly comes from a ' +
        'loop, queue, timer or open file that a module keeps for all its callers. Create that inside the ' +
        'function under test, or in `open`. An adapter that is checked as a file may keep it: its modules are loaded anew.',
    );
  }
}

interface Member {
  readonly dir: string;
  end(ending: Ending): void;
}

const open = new Map<number, Watch>();
/** The numbers of the simulations whose user has been told of an escape. */
const told = new Set<number>();
let opened = 0;

export class Watch {
  /** From 1. The number 0 stands for the fixed directory name, which all simulations share. */
  readonly id = 1 + (opened++ % MAX_WATCHES);
  readonly firstFd = FIRST_FD + this.id * FDS_PER_WATCH;
  usesFixedDir = false;
  readonly #members = new Set<Member>();
  #escape: InconclusiveError | undefined;

  constructor() {
    open.set(this.id, this);
    told.delete(this.id);
  }

  get isOpen(): boolean {
    return open.get(this.id) === this;
  }

  join(member: Member): void {
    this.#members.add(member);
    this.usesFixedDir ||= member.dir === FIXED_DIR;
  }

  /** Gives the escape, if there was one, that the ending of `member` is to report. */
  leave(member: Member): InconclusiveError | undefined {
    this.#members.delete(member);
    return this.#takeEscape();
  }

  /** Ends the processes that are running. The next to leave, or else `close`, reports `error`. */
  fail(error: InconclusiveError): void {
    if (!this.isOpen) return;
    told.add(this.id);
    this.#escape ??= error;
    for (const member of this.#members) member.end({ kind: 'refused', error });
  }

  /** Gives an escape that no process has reported. */
  close(): InconclusiveError | undefined {
    open.delete(this.id);
    return this.#takeEscape();
  }

  #takeEscape(): InconclusiveError | undefined {
    const escape = this.#escape;
    this.#escape = undefined;
    return escape;
  }
}

/** The open simulations that a simulated path or descriptor may belong to. */
export function watchesOver(target: Target): Watch[] {
  const id = idOf(target);
  return [...open.values()].filter((watch) => (id === 0 ? watch.usesFixedDir : watch.id === id));
}

/** The open simulation that a simulated path is known to belong to. */
export function ownerWatch(path: string): Watch | undefined {
  return open.get(ownerOf(path));
}

/** Gives `true` the first time that work escapes the simulation which `target` belonged to. */
export function isFirstEscape(target: Target): boolean {
  const id = idOf(target);
  return !told.has(id) && Boolean(told.add(id));
}

function idOf(target: Target): number {
  if (typeof target === 'string') return ownerOf(target);
  return Math.floor((target - FIRST_FD) / FDS_PER_WATCH);
}
