/** What a real process did, as plain data. It need not do the same twice, so a plan carries this. */
import { z } from 'zod';
import type { Recorder } from '../../fs-fault/kernel/recorder.js';

const natural = z.int().min(0);
const path = z.string();
/** Counts the opens of the transcript, from 0. */
const file = natural;

const realCall = z.discriminatedUnion('call', [
  z.strictObject({ call: z.literal('open'), path, flags: natural, mode: natural }),
  z.strictObject({
    call: z.literal('write'),
    file,
    base64: z.base64(),
    position: natural,
    whole: z.literal(true).optional(),
  }),
  z.strictObject({ call: z.literal(['fsync', 'fdatasync']), file }),
  z.strictObject({ call: z.literal('ftruncate'), file, size: natural }),
  z.strictObject({ call: z.literal(['rename', 'link', 'symlink']), from: path, to: path }),
  z.strictObject({ call: z.literal(['unlink', 'rmdir']), path }),
  z.strictObject({ call: z.literal('mkdir'), path, mode: natural }),
]);

/** Among the calls, in order, is each thing that the process said: a reply, or a line that it printed. */
export const transcript = z.strictObject({
  /** Of the workload and the state that it began with. */
  key: z.string(),
  entries: z.array(z.union([realCall, z.strictObject({ said: z.string() })])),
});

export type RealCall = z.infer<typeof realCall>;
export type Transcript = z.infer<typeof transcript>;

/** Makes real calls again on a simulated disk, which puts them into its journal. */
export class Player {
  readonly #descriptors: number[] = [];

  constructor(private readonly syscalls: Recorder) {}

  descriptor(of: number): number {
    return this.#descriptors[of]!;
  }

  /** Gives the number of the file, if it opens one. */
  play(real: RealCall): number {
    const { syscalls } = this;
    switch (real.call) {
      case 'open':
        return this.#descriptors.push(syscalls.open(real.path, real.flags, real.mode)) - 1;
      case 'write':
        syscalls.write(
          this.descriptor(real.file),
          Buffer.from(real.base64, 'base64'),
          real.position,
          real.whole,
        );
        break;
      case 'fsync':
      case 'fdatasync':
        syscalls[real.call](this.descriptor(real.file));
        break;
      case 'ftruncate':
        syscalls.ftruncate(this.descriptor(real.file), real.size);
        break;
      case 'mkdir':
        syscalls.mkdir(real.path, real.mode);
        break;
      case 'unlink':
      case 'rmdir':
        syscalls[real.call](real.path);
        break;
      default:
        syscalls[real.call](real.from, real.to);
    }
    return -1;
  }
}

/** How many calls of each kind. That is equal for two records of a program that has not changed. */
export function shapeOf({ entries }: Transcript): string {
  return entries
    .flatMap((entry) => ('call' in entry && entry.call !== 'open' ? [entry.call] : []))
    .toSorted()
    .join();
}
