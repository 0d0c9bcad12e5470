/** Runs a program under strace, and reads what that prints. */
import { spawnSync } from 'node:child_process';
import { InconclusiveError } from '../base/inconclusive.js';
import { LIMITS } from '../base/limits.js';

/** A `?` marks a call that some architectures lack. */
const TRACED =
  `?open,openat,?creat,close,dup,?dup2,dup3,fcntl,lseek,read,readv,write,writev,pwrite64,pwritev,pwritev2,
  fsync,fdatasync,sync,syncfs,truncate,ftruncate,fallocate,?rename,?renameat,renameat2,?link,linkat,?symlink,symlinkat,
  ?unlink,unlinkat,?mkdir,mkdirat,?rmdir,mmap,chdir,fchdir,clone,?clone3,?fork,?vfork`.replaceAll(
    /\s/g,
    '',
  );

/** These move bytes that strace cannot show. A program that is denied them falls back on read and write. */
const DENIED = 'copy_file_range,sendfile,splice,?io_uring_setup';

/** The trace comes out on descriptor 3, with every string in hex and every descriptor with its path. */
export function underStrace(command: readonly string[], calls = TRACED): [string, string[]] {
  const filter = [
    '-e',
    `trace=${calls},${DENIED}`,
    '-e',
    `inject=${DENIED}:error=ENOSYS`,
    '-e',
    'raw=read,readv',
    '-e',
    'signal=none',
  ];
  const form = ['-qq', '-xx', '-y', '-s', String(LIMITS.fileBytes), '-o', '|cat >&3'];
  return ['strace', ['-f', '--seccomp-bpf', ...filter, ...form, '--', ...command]];
}

export function checkStrace(): void {
  const cure =
    'Native stores and `trace` need Linux with strace 5.3 or later (Debian: apt install strace), and leave to use ptrace.';
  if (process.platform !== 'linux')
    throw new InconclusiveError(`System calls cannot be recorded on ${process.platform}.`, cure);
  const { error, status, stderr } = spawnSync(...underStrace(['true']), {
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
  });
  if (error) throw new InconclusiveError('strace is not installed, or not on the PATH.', cure);
  if (status !== 0)
    throw new InconclusiveError(`strace does not work here: ${String(stderr).trim()}`, cure);
}

export interface TracedCall {
  readonly pid: number;
  readonly name: string;
  /** As strace printed them. A structure or an array is one. */
  readonly args: readonly string[];
  /** With its path, if it is a descriptor. */
  readonly result: string;
}

/**
 * These count from when they begin. A sync covers only what was written by then, and the number of
 * a descriptor that is being closed can come back from another thread's open before the close ends.
 */
const AT_ENTRY = ['fsync', 'fdatasync', 'close'];

/** Puts the halves of interleaved calls together. It leaves out those that failed. */
export class TraceParser {
  readonly #unfinished = new Map<number, string>();

  parse(line: string): TracedCall | undefined {
    const start = /^(\d+) +(?:<\.\.\. (\w+) resumed>)?/.exec(line);
    if (!start) return undefined;
    const [pid, resumed] = [Number(start[1]), start[2]];
    if (resumed && AT_ENTRY.includes(resumed)) return undefined;
    let text = (resumed ? this.#unfinished.get(pid) : '') + line.slice(start[0].length);
    const name = text.slice(0, text.indexOf('('));
    if (text.endsWith(' <unfinished ...>')) {
      text = text.slice(0, text.lastIndexOf(' <unfinished'));
      if (!AT_ENTRY.includes(name)) return void this.#unfinished.set(pid, text);
      text += ') = 0';
    }
    const equals = text.lastIndexOf(' = ');
    const result = text.slice(equals + 3);
    if (equals < 0 || !/^\d/.test(result)) return undefined;
    return {
      pid,
      name,
      args: splitArguments(text.slice(name.length + 1, text.lastIndexOf(')', equals))),
      result,
    };
  }
}

function splitArguments(text: string): string[] {
  const args: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: mark, index } of text.matchAll(/[[\]{},]/g)) {
    depth += Number('[{'.includes(mark)) - Number(']}'.includes(mark));
    if (mark !== ',' || depth > 0) continue;
    args.push(text.slice(start, index).trim());
    start = index + 1;
  }
  return [...args, text.slice(start).trim()];
}

/** All the strings in an argument, end to end. */
export function bytesIn(arg: string): Buffer {
  return Buffer.concat(arg.split('"').flatMap((part, i) => (i % 2 === 1 ? [unescape(part)] : [])));
}

/** The path that strace gives beside a descriptor. */
export function pathBeside(arg: string): string | undefined {
  const path = /<([\\x0-9a-f]+)>/.exec(arg)?.[1];
  return (
    path &&
    unescape(path)
      .toString()
      .replace(/ \(deleted\)$/, '')
  );
}

function unescape(hex: string): Buffer {
  return Buffer.from(hex.replaceAll('\\x', ''), 'hex');
}
