/** Mirrors a traced program onto a simulated process as it goes, or lives such a recording again. */
import { StringDecoder } from 'node:string_decoder';
import type { Life } from '../record/subject.js';
import type { Transcript } from '../record/transcript.js';
import { Aio } from './follow/aio.js';
import { allocate, read, truncate, write } from './follow/bytes.js';
import { Mappings } from './follow/mappings.js';
import { Mirror } from './follow/mirror.js';
import { link, make, mount, open, remove, rename, set } from './follow/names.js';
import { descriptorPath, linkTarget } from './follow/places.js';
import { Syncs } from './follow/syncs.js';
import { Player } from './player.js';
import type { Program } from './program.js';
import { type Kind, SIGNATURES } from './ptrace/calls.js';
import { poll } from './ptrace/family.js';
import type { StoppedCall } from './ptrace/stopped-call.js';
import { firstDifference, type IsScratch } from './read-tree.js';

/** The calls at which a program that is recorded must stop. */
export const RECORDED: readonly Kind[] = [...SIGNATURES.values()]
  .map(({ kind }) => kind)
  .filter((kind) => kind !== 'look');

/** For the calls that need nothing but the mirror. */
const FOLLOWERS: Partial<Record<Kind, (call: StoppedCall, mirror: Mirror) => void>> = {
  open,
  read,
  truncate,
  allocate,
  make,
  remove,
  rename,
  link,
  set,
  mount,
};

/** How often the other threads are looked at while a sync is held. */
const HELD_POLL_MS = 1;
const POLLS_IN_A_ROW = 256;

/** Gives the next thing that the program said, or `undefined` after the last, having made the calls before it. */
export interface Listener {
  next(): Promise<string | undefined>;
}

/** A call that changes the directory is made while all others wait, so the journal has the true order. */
export class NativeRecorder implements Listener {
  /** The calls that could not be followed, and were answered as by a system that lacks them. */
  readonly denied = new Set<string>();
  /** How long the program has been held up by the recording of its changes. */
  busyMs = 0;
  readonly #mirror: Mirror;
  readonly #mappings: Mappings;
  readonly #syncs: Syncs;
  readonly #aio: Aio;
  readonly #decoder = new StringDecoder();
  #said: string | undefined;
  #polls = 0;

  constructor(
    private readonly life: Life<unknown>,
    private readonly program: Program,
    private readonly entries: Transcript['entries'],
    dir: string,
    isScratch: IsScratch,
  ) {
    const mirror = (this.#mirror = new Mirror(life, entries, dir, isScratch));
    this.#mappings = new Mappings(mirror, program.family.threads);
    this.#syncs = new Syncs(mirror, program.family);
    this.#aio = new Aio(mirror);
  }

  async next(): Promise<string | undefined> {
    const { program } = this;
    for (this.#said = undefined; this.#said === undefined;) {
      if (program.isOver) return undefined;
      if (this.#syncs.endOne(program.calls.length === 0)) continue;
      // The way through the event loop is slow, but timers and pipes need their turns.
      if (program.calls.length === 0 && ++this.#polls % POLLS_IN_A_ROW !== 0) poll();
      const call = program.calls.shift();
      if (program.isOver) return undefined;
      if (!call) await program.change(this.#syncs.areUnderWay ? HELD_POLL_MS : undefined);
      else this.#take(call);
    }
    return this.#said;
  }

  /** The journal, applied in full, must be the real directory. */
  finish(): void {
    const mirror = this.#mirror;
    mirror.catchUp();
    if (!this.program.isOver) this.#syncs.endAll();
    const path = firstDifference(this.life.process.kernel.disk.tree, mirror.dir, mirror.isScratch);
    if (path !== undefined) mirror.refuseDifference(path);
  }

  close(): void {
    this.#mappings.close();
  }

  #take(call: StoppedCall): void {
    const isSync = call.kind === 'sync' || call.kind === 'syncAll';
    if (isSync && this.#syncs.begin(call)) return;
    const [startMs, { changes }] = [performance.now(), this.#mirror];
    this.#follow(call);
    call.resume();
    // Only changes have a limit of their own, so an endless loop of other calls must use up its time.
    if (this.#mirror.changes > changes) this.busyMs += performance.now() - startMs;
  }

  #follow(call: StoppedCall): void {
    const mirror = this.#mirror;
    switch (call.kind) {
      case 'write':
      case 'copy':
        return this.#output(call);
      case 'map':
      case 'protect':
        return this.#mappings[call.kind](call);
      case 'syncMapped':
        return this.#mappings.sync(call);
      case 'submit':
        return this.#aio.submit(call);
      case 'ring':
        return this.#deny(call, 'ENOSYS');
      case 'foreign':
        return this.life.refuse(
          'The subject makes 32-bit system calls, which cannot be recorded.',
          'Use its 64-bit build.',
        );
      default:
        return FOLLOWERS[call.kind]?.(call, mirror);
    }
  }

  #deny(call: StoppedCall, code: string): void {
    this.denied.add(call.name);
    call.fail(code);
  }

  #output(call: StoppedCall): void {
    const fd = call.int('fd');
    const real = linkTarget(descriptorPath(call, fd));
    const isVoice = real !== undefined && real === this.program.voice;
    const opened = isVoice ? undefined : this.#mirror.opened(call, fd, real);
    if (!isVoice && !opened?.stats.isFile()) return;
    // A copy may block, and its bytes never pass through the process. Denied it, a program writes them.
    if (call.kind === 'copy')
      return this.#deny(call, call.name === 'copy_file_range' ? 'ENOSYS' : 'EINVAL');
    if (opened) return write(call, this.#mirror, this.#mappings, opened);
    const said = call.thread.read(...call.regions());
    this.#mirror.catchUp();
    call.answer(said.length);
    this.#said = this.#decoder.write(said);
    this.entries.push({ said: this.#said });
  }
}

/** Lives a recording again, with no real process. */
export function playBack(life: Life<unknown>, { entries }: Transcript): Listener {
  const player = new Player(life.process);
  let at = 0;
  return {
    async next() {
      for (let entry; (entry = entries[at++]);) {
        if ('said' in entry) return entry.said;
        life.process.endOperation();
        try {
          player.play(entry);
        } catch (error) {
          if (life.process.ending) throw error;
          // Where an experiment has left a call out, those that build on it fail.
          // A time stamp is then moot, as is all after the crash.
          const isMoot = entry.call === 'stamp' || life.isPastCrash;
          if (isMoot && life.amendments.some(({ kind }) => kind === 'omit')) continue;
          life.refuse(
            `The saved journal is damaged: its ${entry.call} cannot be made.`,
            'Run the check again.',
          );
        }
      }
      return undefined;
    },
  };
}
