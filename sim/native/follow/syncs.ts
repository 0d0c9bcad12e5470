/**
 * Follows the syncs. One covers what was written before it began, and counts from when it returns.
 * On a real disk that takes a while, so a sync is held for as long as other threads have work to do.
 */
import { statSync } from 'node:fs';
import type { RealCall } from '../../record/transcript.js';
import { PROCESSOR } from '../ptrace/calls.js';
import { type Family, poll } from '../ptrace/family.js';
import type { StoppedCall } from '../ptrace/stopped-call.js';
import type { Mirror } from './mirror.js';
import { descriptorInfo, descriptorPath, O_PATH, procText, statsBehind } from './places.js';

/** The syncs of one recording are held for so long in all, and each for a share of what is left. */
const HOLD_MS = 1000;
const SHARE = 0.25;

interface Held {
  readonly call: StoppedCall;
  readonly sync: RealCall;
  /** How many calls had been played when it began. */
  readonly count: number;
  readonly sinceMs: number;
}

export class Syncs {
  readonly #held: Held[] = [];
  #leftMs = HOLD_MS;

  constructor(
    private readonly mirror: Mirror,
    private readonly family: Family,
  ) {}

  get areUnderWay(): boolean {
    return this.#held.length > 0;
  }

  /** Gives whether the call is a sync of the directory's files. If so, it is resumed from here. */
  begin(call: StoppedCall): boolean {
    const sync = this.#syncFor(call);
    if (!sync) return false;
    this.mirror.catchUp();
    this.#held.push({ call, sync, count: this.mirror.count, sinceMs: performance.now() });
    return true;
  }

  /** Lets the oldest sync return if its time is up or, when `isQuiet`, nobody could overtake it. Gives whether it did. */
  endOne(isQuiet: boolean): boolean {
    const [oldest] = this.#held;
    if (!oldest) return false;
    const heldMs = performance.now() - oldest.sinceMs;
    if (heldMs < this.#leftMs * SHARE && !(isQuiet && this.#areOthersIdle())) return false;
    this.#leftMs -= Math.min(heldMs, this.#leftMs * SHARE);
    this.#end(this.#held.shift()!);
    return true;
  }

  endAll(): void {
    for (const held of this.#held.splice(0)) this.#end(held);
  }

  #syncFor(call: StoppedCall): RealCall | undefined {
    if (call.name === 'sync') return { call: 'sync' };
    // The kernel refuses to sync through such a descriptor.
    if (descriptorInfo(call, call.int('fd')).flags & O_PATH) return undefined;
    if (call.name === 'syncfs') {
      const device = statsBehind(descriptorPath(call, call.int('fd')))?.dev;
      return device === statSync(this.mirror.dir, { bigint: true }).dev
        ? { call: 'sync' }
        : undefined;
    }
    const opened = this.mirror.opened(call);
    return opened && { call: call.name === 'fsync' ? 'fsync' : 'fdatasync', file: opened.file };
  }

  /** The real directory is only scratch, so the real call is never made. */
  #end({ call, sync, count }: Held): void {
    const overtaken = this.mirror.count - count;
    const outcome = this.mirror.play(overtaken > 0 ? ({ ...sync, overtaken } as RealCall) : sync);
    if (typeof outcome === 'string') call.fail(outcome);
    else call.answer(0);
    call.resume();
  }

  #areOthersIdle(): boolean {
    const { threads, events } = this.family;
    const isHeld = (id: number): boolean => this.#held.some(({ call }) => call.thread.id === id);
    if ([...threads].some((id) => !isHeld(id) && willGoOn(id))) return false;
    poll();
    return this.family.events === events;
  }
}

/** Whether a thread runs, or merely sleeps for a while. One that waits for anything else may wait for the sync. */
function willGoOn(thread: number): boolean {
  const [number, first] = procText(`/proc/${thread}/syscall`).trim().split(' ');
  if (number === 'running' || number === '-1') return true;
  const isEmptySelect = PROCESSOR.selects.includes(Number(number)) && first === '0x0';
  return isEmptySelect || PROCESSOR.sleeps.includes(Number(number));
}
