/** Turns the traced calls on one real directory into calls on the simulated disk. */
import { constants } from 'node:fs';
import { basename, resolve } from 'node:path';
import { bytesIn, pathBeside, type TracedCall } from './strace.js';
import type { Opened, Thread } from './threads.js';
import type { RealCall } from '../record/transcript.js';

/** `O_TMPFILE` is not among them, so such a file is not followed. */
const FLAGS = [
  'O_WRONLY',
  'O_RDWR',
  'O_CREAT',
  'O_EXCL',
  'O_TRUNC',
  'O_APPEND',
  'O_SYNC',
  'O_DSYNC',
] as const;

/** The simulated side of a recording. */
export interface Mirror {
  /** The real directory. */
  readonly dir: string;
  isScratch(name: string): boolean;
  play(call: RealCall): number;
  sizeOf(file: number): number;
  /** Every file and directory there is. */
  paths(): string[];
  refuse(cause: string): never;
}

export function translate(
  { name, args, result }: TracedCall,
  thread: Thread,
  mirror: Mirror,
): void {
  const inside = (real: string | undefined): string | undefined => {
    if (real === mirror.dir) return '/';
    return real?.startsWith(`${mirror.dir}/`) && !mirror.isScratch(basename(real))
      ? real.slice(mirror.dir.length)
      : undefined;
  };
  // The calls that end in "at" give a directory before each path.
  const stride = /at2?$/.test(name) && name !== 'creat' ? 2 : 1;
  const pathAt = (
    index: number,
    base = stride === 2 ? pathBeside(args[index - 1]!) : undefined,
  ): string | undefined => inside(resolve(base ?? thread.place.cwd, String(bytesIn(args[index]!))));
  const openFor = (path: string, flags: number): number =>
    mirror.play({ call: 'open', path, flags, mode: 0 });
  const base = stride === 2 ? name.replace(/at2?$/, '') : name;
  const first = stride - 1;

  switch (base) {
    case 'open':
    case 'creat': {
      const [words, mode = '0'] =
        base === 'creat' ? ['O_WRONLY|O_CREAT|O_TRUNC', args[1]] : args.slice(first + 1);
      const path = words!.includes('O_TMPFILE') ? undefined : inside(pathBeside(result));
      if (path === undefined) return void thread.descriptors.delete(parseInt(result));
      const flags = FLAGS.filter((flag) => words!.split('|').includes(flag)).reduce(
        (all, flag) => all | constants[flag],
        0,
      );
      const file = mirror.play({ call: 'open', path, flags, mode: parseInt(mode, 8) });
      return void thread.descriptors.set(parseInt(result), {
        file,
        appends: words!.includes('O_APPEND'),
        position: 0,
      });
    }
    case 'rename':
    case 'link': {
      const [from, to] = [pathAt(first), pathAt(first + stride)];
      if (from && to) mirror.play({ call: base, from, to });
      else if (from && base === 'rename') mirror.play({ call: 'unlink', path: from });
      return;
    }
    case 'symlink': {
      const [target, to] = [String(bytesIn(args[0]!)), pathAt(stride)];
      return void (to && mirror.play({ call: base, from: inside(target) ?? target, to }));
    }
    case 'unlink':
    case 'rmdir':
    case 'mkdir':
    case 'truncate': {
      const [path, last] = [pathAt(first), args.at(-1)!];
      if (!path) return;
      if (base === 'mkdir') mirror.play({ call: base, path, mode: parseInt(last, 8) });
      else if (base === 'truncate')
        mirror.play({
          call: 'ftruncate',
          file: openFor(path, constants.O_WRONLY),
          size: Number(last),
        });
      else mirror.play({ call: last === 'AT_REMOVEDIR' ? 'rmdir' : base, path });
      return;
    }
    case 'sync':
    case 'syncfs':
      for (const path of mirror.paths()) mirror.play({ call: 'fsync', file: openFor(path, 0) });
      return;
    case 'mmap': {
      const path = inside(pathBeside(args[4]!));
      if (!path || !args[2]!.includes('PROT_WRITE') || !args[3]!.includes('MAP_SHARED')) return;
      return mirror.refuse(
        `The subject writes ${path.slice(1)} through a shared mapping, which no trace shows.`,
      );
    }
    default: {
      // The path decides, since a pipe or a socket may have taken over the number unseen.
      const opened = inside(pathBeside(args[0]!)) && thread.descriptors.get(parseInt(args[0]!));
      if (opened) onDescriptor(name, args, parseInt(result), opened, mirror);
    }
  }
}

function onDescriptor(
  name: string,
  args: readonly string[],
  result: number,
  opened: Opened,
  mirror: Mirror,
): void {
  const { file } = opened;
  const write = (bytes: Buffer, position: number, how: { whole?: true } = {}): unknown =>
    mirror.play({ call: 'write', file, base64: bytes.toString('base64'), position, ...how });

  if (name === 'fsync' || name === 'fdatasync') {
    mirror.play({ call: name, file });
  } else if (name === 'ftruncate') {
    mirror.play({ call: name, file, size: Number(args[1]) });
  } else if (name === 'fallocate') {
    const [mode, start, size] = [args[1]!, Number(args[2]), mirror.sizeOf(file)];
    const end = start + Number(args[3]);
    if (/PUNCH_HOLE|ZERO_RANGE/.test(mode) && start < size)
      write(Buffer.alloc(Math.min(end, size) - start), start, { whole: true });
    if (!mode.includes('KEEP_SIZE') && end > size)
      mirror.play({ call: 'ftruncate', file, size: end });
  } else if (name.includes('write') && result > 0) {
    const given = name.startsWith('p') ? Number(args[3]) : -1;
    const position = opened.appends ? mirror.sizeOf(file) : given < 0 ? opened.position : given;
    write(bytesIn(args[1]!).subarray(0, result), position);
    if (given < 0) opened.position = position + result;
    if (/RWF_D?SYNC/.test(args[4] ?? '')) mirror.play({ call: 'fdatasync', file });
  }
}
