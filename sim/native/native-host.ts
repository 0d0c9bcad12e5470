/** Runs a store in a real Node process that answers requests, and mirrors its calls onto the simulated disk. */
import { rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { settle } from '../../fs-fault/disk/disk.js';
import { LIMITS } from '../base/limits.js';
import { Program, TOO_LATE } from './program.js';
import { directoryWith, scratchRoot, treeOf, withoutScratch } from './real-directory.js';
import { inRealTime, isRecorded, keyAndTranscript } from './real-life.js';
import { type Listener, NativeRecorder, playBack, Trace } from './recorder.js';
import { underStrace } from './strace.js';
import type { Life } from '../record/subject.js';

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
/** How often, and how long, the directory gets to come to rest before it must match the journal. */
const RESTS = 5;
const REST_MS = 50;

let voices = 0;

/** Keeps one child under strace and one without, each for as long as it lives. */
export class NativeHost {
  readonly #children = new Map<boolean, { trace: Trace; leaks: number }>();

  constructor(
    /** The script that serves the requests, and its arguments. A traced one also gets the file to reply to. */
    private readonly command: readonly string[],
    private readonly isScratch: (name: string) => boolean,
  ) {}

  /** Lives one life. `work` gives all that decides what `job` will ask, so that a saved transcript can stand in. */
  live(
    life: Life<unknown>,
    work: () => unknown,
    job: (ask: Ask, dir: string) => Promise<void>,
  ): Promise<void> {
    const isTraced = isRecorded(life);
    const [key, saved] = isTraced ? keyAndTranscript(life, work()) : [''];
    if (saved) {
      const listener = playBack(life, saved);
      return job(async () => valueOf(await listener.next()), '').then(() => drain(listener));
    }
    return inRealTime(life, async () => {
      const child = this.#child(isTraced);
      const dir = directoryWith(life.process.kernel.disk.tree);
      const recorder = isTraced
        ? new NativeRecorder(life, child.trace, dir, this.isScratch, key)
        : undefined;
      const { program } = child.trace;
      let isOpen = false;
      const ask: Ask = async (request) => {
        if (life.process.ending) throw new Error('The process has ended.');
        program.send(`${JSON.stringify(request)}\n`);
        const line = await program.within(
          LIMITS.nativeCallMs,
          recorder?.next() ?? program.nextLine(),
        );
        if (line === TOO_LATE)
          life.process.abort({
            kind: 'hung',
            how: `${request.method} took more than ${LIMITS.nativeCallMs / 1000} seconds`,
          });
        if (line === undefined)
          life.process.abort({
            kind: 'exited',
            how: withoutScratch((await program.ended) ?? 'it exited'),
          });
        const value = valueOf(line as string);
        isOpen = request.method === 'open' || (isOpen && request.method !== 'close');
        return value;
      };
      try {
        // With no trace, this stands for the store's look at its files.
        if (!isTraced) life.process.syscalls.readdir('/');
        await job(ask, dir);
        if (life.process.ending) return;
        if (recorder) await checkRecording(recorder, ask);
        else if (life.stage === 'recover') this.#readBack(life, dir);
      } finally {
        if (life.process.ending || (isOpen && ++child.leaks >= (isTraced ? 1 : MAX_LEAKS))) {
          program.kill();
          this.#children.delete(isTraced);
        }
        if (isTraced) truncateSync(child.trace.voice);
        rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
      }
    });
  }

  #readBack({ process: { kernel } }: Life<unknown>, dir: string): void {
    kernel.disk = settle(kernel.disk, treeOf(dir, this.isScratch));
  }

  #child(isTraced: boolean): { trace: Trace; leaks: number } {
    let child = this.#children.get(isTraced);
    if (child) return child;
    const voice = join(scratchRoot(), `replies-${++voices}`);
    writeFileSync(voice, '');
    const program = new Program(
      isTraced
        ? underStrace([process.execPath, ...this.command, voice])
        : [process.execPath, [...this.command]],
    );
    this.#children.set(isTraced, (child = { trace: new Trace(program, voice), leaks: 0 }));
    return child;
  }
}

/** A thread in the background may still be writing, so a difference gets a moment to go away. */
async function checkRecording(recorder: NativeRecorder, ask: Ask): Promise<void> {
  for (let rests = 0, path; (path = recorder.difference()); rests++) {
    if (rests === RESTS) recorder.refuseDifference(path);
    await setTimeout(REST_MS);
    await ask({ target: 0, method: 'ping', args: [] });
  }
}

async function drain(listener: Listener): Promise<void> {
  while ((await listener.next()) !== undefined);
}

function valueOf(line: string | undefined): unknown {
  const { value, error }: Reply = JSON.parse(
    line ?? '{ "error": { "name": "Error", "message": "The saved journal ends here." } }',
  );
  if (error) throw Object.assign(new Error(withoutScratch(error.message)), { name: error.name });
  return value;
}
