/**
 * Starts a shell that waits to be seized. Node's own `spawn` will not do: it waits for its child,
 * which would take the tracer's events, and it copies this whole process, which takes milliseconds.
 */
import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { getSystemErrorName } from 'node:util';
import { checked, libc, unterminated } from './libc.js';

const O_CLOEXEC = 0o2000000;
const MFD_CLOEXEC = 1;
/** `POSIX_SPAWN_` SETSIGDEF, SETSIGMASK and SETSID. In its own session, Ctrl-C does not look like its crash. */
const SPAWN_FLAGS = 0x8c;
/** More than any C library needs for one of its opaque structures. */
const OPAQUE_BYTES = 512;
const GATE_FD = 9;
/** On the line of the command, so that the shell's messages keep their line numbers. */
const GATE = `read POWERCUT_GATE <&${GATE_FD}; unset POWERCUT_GATE; exec ${GATE_FD}<&-; :; `;

/**
 * `fds` become the shell's descriptors from 0 on. It runs `command` once `seize` has returned.
 * `args` are its `$1` and so on.
 */
export function spawnShell(
  [command, ...args]: readonly string[],
  env: readonly string[],
  fds: readonly number[],
  seize: (pid: number) => void,
): void {
  const c = libc();
  const [actions, attributes, signals] = [0, 1, 2].map(() => Buffer.alloc(OPAQUE_BYTES));
  const [gate, opener] = pipe();
  c.initActions(actions);
  for (const [i, fd] of fds.entries()) c.addDup2(actions, fd, i);
  c.addDup2(actions, gate, GATE_FD);
  c.initAttributes(attributes);
  c.sigfillset(signals);
  c.setDefaultSignals(attributes, signals);
  c.setFlags(attributes, SPAWN_FLAGS);
  try {
    const pid = Buffer.alloc(4);
    const argv = ['sh', '-c', GATE + command, 'sh', ...args, null];
    const errno = c.spawn(pid, '/bin/sh', actions, attributes, argv, [...env, null]);
    if (errno !== 0) throw new Error(`/bin/sh could not start: ${getSystemErrorName(-errno)}`);
    seize(pid.readInt32LE());
  } finally {
    c.destroyActions(actions);
    closeSync(gate);
    closeSync(opener);
  }
}

export function pipe(): [reading: number, writing: number] {
  const fds = Buffer.alloc(8);
  checked('pipe2', libc().pipe2(fds, O_CLOEXEC));
  return [fds.readInt32LE(0), fds.readInt32LE(4)];
}

/** A descriptor from which `text` can be read. */
export function inputWith(text: string): number {
  const fd = checked('memfd_create', libc().memfd('input', MFD_CLOEXEC));
  writeSync(fd, text, 0);
  return fd;
}

/** The two ends of a new pseudo-terminal. */
export function terminal(): [master: number, slave: number] {
  const flags = constants.O_RDWR | constants.O_NOCTTY;
  const master = openSync('/dev/ptmx', flags);
  const name = Buffer.alloc(OPAQUE_BYTES);
  checked('unlockpt', libc().unlockpt(master));
  libc().ptsname(master, name, name.length);
  return [master, openSync(unterminated(name), flags)];
}
