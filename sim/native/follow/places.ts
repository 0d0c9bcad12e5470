/**
 * Where the paths and descriptors of a stopped call lead. The kernel itself is asked, through `/proc`,
 * so nothing here has to keep track of working directories, links or duplicated descriptors.
 */
import { type BigIntStats, closeSync, openSync, readSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { decodePath, encodePath } from '../../base/file-names.js';
import { AT_FDCWD, libc, terminated, unterminated } from '../ptrace/libc.js';
import type { StoppedCall } from '../ptrace/stopped-call.js';

export const O_PATH = 0o10000000;

const MAX_LINKS = 40;
const AF_UNIX = 1;
const PAGE = Buffer.allocUnsafe(4096);

export function descriptorPath({ thread }: StoppedCall, fd: number): string {
  return `/proc/${thread.id}/fd/${fd}`;
}

/** A path by which this process reaches what the call names. `which` is `'2'` for a second name. */
export function routeOf(call: StoppedCall, which: '' | '2' = ''): string | undefined {
  const given = givenPath(call, which);
  const own = `/proc/${call.thread.id}`;
  if (given === undefined) return undefined;
  if (given.startsWith('/')) {
    return given
      .replace(
        /^\/dev\/std(in|out|err)$/,
        (_, name) => `/dev/fd/${['in', 'out', 'err'].indexOf(name)}`,
      )
      .replace(/^\/proc\/(thread-)?self(?=\/)|^\/dev(?=\/fd\/)/, own);
  }
  const fd = call.int(`dir${which}`, call.int('fd', AT_FDCWD));
  const base = fd === AT_FDCWD ? `${own}/cwd` : descriptorPath(call, fd);
  return given === '' ? base : `${base}/${given}`;
}

/** Empty for a call on a descriptor, and `undefined` for the address of a socket that is no file. */
export function givenPath(call: StoppedCall, which: '' | '2' = ''): string | undefined {
  if (!call.has('address')) {
    const address = call.long(`path${which}`);
    return address === 0 ? '' : decodePath(call.thread.readString(address));
  }
  const address = socketAddress(call);
  if (address.length < 3 || address.readUInt16LE() !== AF_UNIX || address[2] === 0)
    return undefined;
  return decodePath(unterminated(terminated(address.subarray(2))));
}

export function socketAddress(call: StoppedCall): Buffer {
  const length = Math.max(0, Math.min(call.int('length'), PAGE.length));
  return call.thread.read({ address: call.long('address'), length });
}

/** The path with no link or dots left in it. Its last name need not exist, and is followed only on request. */
export function realPathOf(
  route: string | undefined,
  follow: boolean,
  links = 0,
): string | undefined {
  if (route === undefined) return undefined;
  const name = basename(route);
  const whole = follow || name === '.' || name === '..' ? resolved(route) : undefined;
  if (whole !== undefined) return whole;
  const parent = resolved(dirname(route));
  if (parent === undefined) return undefined;
  const real = `${parent === '/' ? '' : parent}/${name}`;
  const target = follow && links < MAX_LINKS ? linkTarget(real) : undefined;
  if (target === undefined) return real;
  return realPathOf(target.startsWith('/') ? target : `${parent}/${target}`, true, links + 1);
}

/** For a descriptor, this is what `/proc` calls its file. */
export function linkTarget(route: string): string | undefined {
  const length = libc().readlink(terminated(encodePath(route)), PAGE, PAGE.length);
  return length < 0 ? undefined : decodePath(PAGE.subarray(0, length));
}

export function statsBehind(route: string): BigIntStats | undefined {
  try {
    return statSync(encodePath(route), { bigint: true, throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** The position and the flags of a descriptor. */
export function descriptorInfo(
  { thread }: StoppedCall,
  fd: number,
): { position: number; flags: number } {
  const [, position = '0', flags = '0'] =
    /^pos:\s*(\d+)\nflags:\s*(\d+)/.exec(procText(`/proc/${thread.id}/fdinfo/${fd}`)) ?? [];
  return { position: Number(position), flags: parseInt(flags, 8) };
}

/** The first page of a file in `/proc`. It is empty if its process has died. */
export function procText(path: string): string {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    return PAGE.toString('latin1', 0, readSync(fd, PAGE));
  } catch {
    return '';
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function resolved(route: string): string | undefined {
  const found = libc().realpath(terminated(encodePath(route)), PAGE);
  return found ? decodePath(unterminated(PAGE)) : undefined;
}
