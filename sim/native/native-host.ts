/** Runs a store in a real Node process that answers requests, and mirrors its calls onto the simulated disk. */
import { settle } from '../../fs-fault/disk/disk.js';
import { LIMITS } from '../base/limits.js';
import type { Life } from '../record/subject.js';
import type { Transcript } from '../record/transcript.js';
import { BootIds } from './boot-id.js';
import { InodeTies } from './inode-ties.js';
import { Program, TOO_LATE } from './program.js';
import { type IsScratch, treeOf } from './read-tree.js';
import { directoryWith, removeDirectory, withoutScratch } from './real-directory.js';
import { endAs, inRealTime, isRecorded, keyOf, savedFor, TimeLimit } from './real-life.js';
import { type Listener, NativeRecorder, playBack, RECORDED } from './recorder.js';

export interface Request {
  readonly target: number;
  readonly method: string;
  readonly args: readonly unknown[];
}

export interface Reply {
  readonly value?: unknown;
  readonly error?: { readonly name: string; readonly message: string };
}

export type Ask = (request: Request) => Promise<unknown>;

/** A store that was not closed leaks descriptors and threads. A child is replaced after so many. */
const MAX_LEAKS = 100;
const MAX_CHILDREN = 6;

interface Child {
  readonly program: Program;
  /** The life that it serves, or served last. */
  life: Life<unknown>;
  leaks: number;
}

/** Keeps one child that is recorded and one that is not. A store that reads the boot id gets two for each boot. */
export class NativeHost {
  readonly #children = new Map<string, Child>();
  readonly #boots = new BootIds();
  readonly #ties = new InodeTies();
  readonly #limit = new TimeLimit(LIMITS.nativeCallMs);

  constructor(
    /** The script that serves the requests, and its arguments. */
    private readonly command: readonly string[],
    private readonly isScratch: IsScratch,
  ) {}

  /** Lives one life. `work` gives all that decides what `job` will ask, so that a saved transcript can stand in. */
  live(
    life: Life<unknown>,
    work: () => unknown,
    job: (ask: Ask, dir: string) => Promise<void>,
  ): Promise<void> {
    const key = isRecorded(life) ? keyOf(life, work()) : undefined;
    const saved = key === undefined ? undefined : savedFor(life, key);
    const kind = `${key !== undefined} ${this.#boots.shownIn(life)}`;
    if (saved) return liveAgain(life, saved, job);
    const transcript = key === undefined ? undefined : (life.transcript = { key, entries: [] });
    return inRealTime(life, async () => {
      const child = this.#child(kind, life);
      const dir = directoryWith(life.process.kernel.disk.tree);
      const recorder =
        transcript &&
        new NativeRecorder(life, child.program, transcript.entries, dir, this.isScratch);
      let isOpen = false;
      const ask: Ask = async (request) => {
        const value = await this.#ask(life, child.program, recorder, request);
        isOpen = request.method === 'open' || (isOpen && request.method !== 'close');
        return value;
      };
      try {
        // With no recording, this stands for the store's look at its files.
        if (!recorder) life.process.syscalls.readdir('/');
        await job(ask, dir);
        if (!life.process.ending) this.#conclude(life, recorder, dir);
      } finally {
        this.#boots.noteIn(life);
        if (life.process.ending || (isOpen && ++child.leaks >= (recorder ? 1 : MAX_LEAKS))) {
          this.#children.delete(kind);
          await child.program.stop();
        }
        recorder?.close();
        removeDirectory(dir);
      }
    });
  }

  async #ask(
    life: Life<unknown>,
    program: Program,
    recorder: Listener | undefined,
    request: Request,
  ): Promise<unknown> {
    if (life.process.ending) throw new Error('The process has ended.');
    const startMs = performance.now();
    program.send(`${JSON.stringify(request)}\n`);
    const line = await program.within(this.#limit.ms, recorder?.next() ?? program.nextLine());
    this.#limit.noteEnd(startMs, line === TOO_LATE);
    if (line === TOO_LATE) {
      const how = `${request.method} took more than ${LIMITS.nativeCallMs / 1000} seconds`;
      return endAs(life, { kind: 'hung', how });
    }
    if (line === undefined) {
      await program.stop();
      return endAs(life, {
        kind: 'exited',
        how: withoutScratch((await program.ended) ?? 'it exited'),
      });
    }
    const reply: Reply = JSON.parse(line);
    if (reply.error && request.method === 'open')
      this.#ties.blame(life, withoutScratch(reply.error.message));
    return valueOf(reply);
  }

  #conclude(life: Life<unknown>, recorder: NativeRecorder | undefined, dir: string): void {
    const { kernel } = life.process;
    recorder?.finish();
    if (recorder && life.isCalm) this.#ties.search(dir, this.isScratch);
    if (life.stage === 'recover') kernel.disk = settle(kernel.disk, treeOf(dir, this.isScratch));
  }

  #child(kind: string, life: Life<unknown>): Child {
    const known = this.#children.get(kind);
    if (known && !known.program.isOver) return Object.assign(known, { life });
    for (const [oldKind, { program }] of [...this.#children].slice(0, 1 - MAX_CHILDREN)) {
      this.#children.delete(oldKind);
      program.kill();
    }
    const records = isRecorded(life);
    const program = new Program({
      command: ['exec "$@"', process.execPath, ...this.command],
      stopsAt: records ? RECORDED : this.#boots.isRead ? ['open'] : [],
      onCall: (call) => !this.#boots.intercept(call, child.life) && records,
    });
    const child: Child = { program, life, leaks: 0 };
    this.#children.set(kind, child);
    return child;
  }
}

async function liveAgain(
  life: Life<unknown>,
  saved: Transcript,
  job: (ask: Ask, dir: string) => Promise<void>,
): Promise<void> {
  const listener = playBack(life, saved);
  await job(async () => {
    const line = await listener.next();
    if (line !== undefined) return valueOf(JSON.parse(line));
    if (saved.ending) endAs(life, saved.ending);
    throw new Error('The saved journal ends here.');
  }, '');
  while ((await listener.next()) !== undefined);
}

function valueOf({ value, error }: Reply): unknown {
  if (error) throw Object.assign(new Error(withoutScratch(error.message)), { name: error.name });
  return value;
}
