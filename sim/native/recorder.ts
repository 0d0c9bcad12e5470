/** Mirrors a traced program onto a simulated process, as it goes, and keeps the transcript. */
import { SyscallError } from '../../fs-fault/disk/syscalls.js';
import { walk } from '../../fs-fault/disk/tree.js';
import type { Life } from '../record/subject.js';
import type { Program } from './program.js';
import { firstDifference, treeOf } from './real-directory.js';
import { bytesIn, pathBeside, type TracedCall, TraceParser } from './strace.js';
import { Threads } from './threads.js';
import { Player, type RealCall, type Transcript } from '../record/transcript.js';
import { type Mirror, translate } from './translate.js';

const CURE =
  'Turn memory mapping off, and have it build each file inside its directory. A file that holds no data, such as a lock table, can be listed in `scratch`.';

/** What must outlast one recording when the program does. */
export class Trace {
  readonly parser = new TraceParser();
  readonly threads = new Threads(process.cwd());

  /** Whatever the program writes to the file `voice` is something that it says. */
  constructor(
    readonly program: Program,
    readonly voice: string,
  ) {}
}

/** Gives the next thing that the program said, or `undefined` after the last, having made the calls before it. */
export interface Listener {
  next(): Promise<string | undefined>;
}

export class NativeRecorder implements Mirror, Listener {
  readonly #player: Player;
  readonly #entries: Transcript['entries'] = [];
  /** What has been said, and not yet passed on. */
  readonly #said: string[] = [];

  constructor(
    private readonly life: Life<unknown>,
    private readonly trace: Trace,
    readonly dir: string,
    readonly isScratch: (name: string) => boolean,
    key: string,
  ) {
    this.#player = new Player(life.process.syscalls);
    life.transcript = { key, entries: this.#entries };
  }

  async next(): Promise<string | undefined> {
    const { program, parser, threads } = this.trace;
    while (this.#said.length === 0) {
      const line = await program.nextLine();
      if (line === undefined) return undefined;
      const call = parser.parse(line);
      if (call)
        threads.follow(call, (one, thread) => this.#take(one, () => translate(one, thread, this)));
    }
    return this.#said.shift();
  }

  /** The journal, applied in full, must be the real directory. Gives the first path at which it is not. */
  difference(): string | undefined {
    return firstDifference(this.life.process.kernel.disk.tree, treeOf(this.dir, this.isScratch));
  }

  refuseDifference(path: string): never {
    return this.refuse(`The recorded calls do not explain what is in ${path}.`);
  }

  refuse(cause: string): never {
    return this.life.refuse(cause, CURE);
  }

  play(call: RealCall): number {
    this.#entries.push(call);
    try {
      return this.#player.play(call);
    } catch (error) {
      if (!(error instanceof SyscallError)) throw error;
      return this.refuseDifference(
        ('path' in call ? call.path : 'from' in call ? call.from : '/a file').slice(1),
      );
    }
  }

  sizeOf(file: number): number {
    return this.life.process.kernel.stat(this.#player.descriptor(file), true).size;
  }

  paths(): string[] {
    const entries = walk(this.life.process.kernel.disk.tree).filter(
      ({ inode }) => inode.kind !== 'symlink',
    );
    return [...entries.map(({ path }) => `/${path}`), '/'];
  }

  #take({ name, args, result }: TracedCall, mirror: () => void): void {
    if (!name.includes('write') || pathBeside(args[0]!) !== this.trace.voice) return mirror();
    const said = String(bytesIn(args[1]!).subarray(0, parseInt(result)));
    this.#entries.push({ said });
    this.#said.push(said);
  }
}

/** Lives a recording again, with no real process. */
export function playBack(life: Life<unknown>, { entries }: Transcript): Listener {
  const player = new Player(life.process.syscalls);
  let at = 0;
  return {
    async next() {
      for (let entry; (entry = entries[at++]);) {
        if ('said' in entry) return entry.said;
        try {
          player.play(entry);
        } catch {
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
