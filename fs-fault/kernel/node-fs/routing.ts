/** Decides whether a call goes to the simulated disk, goes to Node, or is refused. */
import { isUtf8 } from 'node:buffer';
import { devNull } from 'node:os';
import { resolve } from 'node:path';
import { FIRST_FD, type Host, type Target } from '../../disk/syscalls.js';
import { isInteger, pathText } from './arguments.js';
import type { Form } from './calls.js';
import type { Operation, Role } from './operations.js';
import { type Place, placeOf } from './places.js';
import { real } from './real.js';

/** `invalid`: an argument names no file at all, so Node will only raise its error. */
type Route = 'simulated' | 'real' | 'invalid';

export function route(
  host: Host,
  name: string,
  operation: Operation,
  form: Form,
  args: readonly unknown[],
): Route {
  let outside: Target | undefined;
  for (let i = 0; i < operation.takes.length; i++) {
    const role = operation.takes[i] as Role;
    const arg = args[i];
    const target = targetOf(role, form, arg);
    if (target === undefined) return 'invalid';
    if (role !== 'text' && role !== 'source' && place(host, target) !== 'simulated') {
      outside ??= target;
    } else if (arg instanceof Uint8Array && !isUtf8(arg)) {
      host.refuse(`fs.${name} was given a path that is not UTF-8`, 'Name files in UTF-8.');
    }
  }
  if (outside === undefined) return 'simulated';

  const where = place(host, outside);
  const { changes, climbs, outputs } = operation;
  if (changes === undefined || (changes !== true && !changes(args))) {
    return where === 'beside' || (where === 'ancestor' && climbs) ? 'simulated' : 'real';
  }
  if (outputs && isOutput(outside)) return 'real';
  if (name === 'mkdir' && where === 'ancestor') return 'simulated';
  if (name === 'mkdir' && real.existsSync(outside as string)) return 'real';
  return refuseChange(host, name, outside);
}

/** The host that answers a call: the caller's own, or for a call that only reads, its delegate. */
export function serverOf(host: Host, operation: Operation, args: readonly unknown[]): Host {
  const { changes, takes } = operation;
  if (changes === true || !host.delegateFor) return host;
  const target = targetOf(takes[0] as Role, 'sync', args[0]);
  const delegate = target === undefined ? undefined : host.delegateFor(target);
  return delegate && !changes?.(args) ? delegate : host;
}

/** Refuses a change through a real descriptor, unless it is output that may pass. */
export function guardDescriptor(host: Host, name: string, operation: Operation, fd: number): void {
  if (operation.changes === true && !(operation.outputs && isOutput(fd))) {
    refuseChange(host, name, fd);
  }
}

/** Refuses a call that we have no operation for, if anything that it is given is simulated. */
export function guardUnsupported(host: Host, name: string, args: readonly unknown[]): void {
  const cwds = args.map((arg) => (arg as { cwd?: unknown } | undefined)?.cwd);
  for (const arg of [...args.flat(), ...cwds]) {
    const target = targetOf('file', 'sync', arg) ?? handleDescriptor(arg);
    if (target !== undefined && place(host, target) === 'simulated') {
      host.refuse(
        `fs.${name} is not supported on the simulated disk, and was called on ${describe(target)}`,
        `Turn off the feature of the subject that calls fs.${name}.`,
      );
    }
  }
}

function refuseChange(host: Host, name: string, target: Target): never {
  const ofRunner = host.isInSandbox
    ? "If that is the test runner's cache, a module is being loaded for the first time: load it at the top of the test file. "
    : '';
  return host.refuse(
    `fs.${name} would change ${describe(target)}, which is outside the simulated directory`,
    `${ofRunner}Have the subject keep all its files, temporary ones too, under the directory that it is given.`,
  );
}

function targetOf(role: Role, form: Form, arg: unknown): Target | undefined {
  const fd = isInteger(arg, 0, 2 ** 31 - 1) ? arg : undefined;
  if (role === 'fd') return fd;
  const path = pathText(arg);
  if (role === 'file') return path ?? (form === 'promise' ? handleDescriptor(arg) : fd);
  return role === 'prefix' && path !== undefined ? `${path}XXXXXX` : path;
}

function handleDescriptor(arg: unknown): number | undefined {
  const fd = (arg as { fd?: unknown } | undefined)?.fd;
  return isInteger(fd, 0) ? fd : undefined;
}

function place(host: Host, target: Target): Place {
  if (typeof target === 'string') return placeOf(host, target);
  return target >= FIRST_FD ? 'simulated' : 'real';
}

function isOutput(target: Target): boolean {
  if (typeof target === 'string') return resolve(target) === devNull;
  if (target === 1 || target === 2) return true;
  try {
    const stats = real.fstatSync(target);
    return stats.isCharacterDevice() && stats.rdev === real.statSync(devNull).rdev;
  } catch {
    return false;
  }
}

function describe(target: Target): string {
  return typeof target === 'string' ? target : `the file with descriptor ${target}`;
}
