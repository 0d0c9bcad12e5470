/** The seccomp filter that stops a program at the calls that matter, and lets all others run at full speed. */
import { constants } from 'node:os';
import { type Kind, LAST_KNOWN_CALL, PROCESSOR, SIGNATURES } from './calls.js';

type Instruction = readonly [code: number, ifTrue: number, ifFalse: number, operand: number];

const [LOAD, EQUALS, EXCEEDS, HAS_BITS, RETURN] = [0x20, 0x15, 0x25, 0x45, 0x06];
/** Offsets in `struct seccomp_data`. */
const [NUMBER, ARCHITECTURE, ARGS] = [0, 4, 16];
const [FICLONE, FICLONERANGE] = [0x40049409, 0x4020940d];

const MAP_SHARED = 1;
export const PROT_WRITE = 2;

const ALLOW: Instruction = [RETURN, 0, 0, 0x7fff0000];
const STOP: Instruction = [RETURN, 0, 0, 0x7ff00000];
const failWith = (errno: number): Instruction => [RETURN, 0, 0, 0x50000 + errno];
const load = (offset: number): Instruction => [LOAD, 0, 0, offset];

/** Runtimes map and protect memory all the time, so these calls stop only with a bit in an argument. */
const ONLY_WITH: Partial<Record<Kind, [parameter: string, bit: number]>> = {
  map: ['flags', MAP_SHARED],
  protect: ['protection', PROT_WRITE],
};

/**
 * Where writes stop, whatever would change a file with no stop is denied, as an older kernel or a
 * plainer filesystem denies it: clones of files, and calls newer than the table. Programs fall back.
 */
export function filterFor(kinds: readonly Kind[]): Buffer {
  const { ENOSYS, EOPNOTSUPP } = constants.errno;
  const { audit, numbers } = PROCESSOR;
  const stops = [...SIGNATURES].flatMap(([number, { kind, parameters }]) => {
    if (!kinds.includes(kind)) return [];
    const only = ONLY_WITH[kind];
    if (!only) return when(EQUALS, number, STOP);
    const argument = load(ARGS + 8 * parameters.indexOf(only[0]));
    return when(EQUALS, number, argument, ...when(HAS_BITS, only[1], STOP), ALLOW);
  });
  const clones = [FICLONE, FICLONERANGE].flatMap((one) => when(EQUALS, one, failWith(EOPNOTSUPP)));
  const denials = [
    ...when(EXCEEDS, LAST_KNOWN_CALL, failWith(ENOSYS)),
    ...when(EQUALS, numbers.ioctl, load(ARGS + 8), ...clones, ALLOW),
  ];
  return assemble([
    load(ARCHITECTURE),
    [EQUALS, 1, 0, audit],
    STOP,
    load(NUMBER),
    ...(kinds.includes('write') ? denials : []),
    ...stops,
    ALLOW,
  ]);
}

function when(test: number, operand: number, ...body: Instruction[]): Instruction[] {
  return [[test, 0, body.length, operand], ...body];
}

function assemble(instructions: readonly Instruction[]): Buffer {
  const bytes = Buffer.alloc(8 * instructions.length);
  for (const [i, [code, ifTrue, ifFalse, operand]] of instructions.entries()) {
    bytes.set([code, 0, ifTrue, ifFalse], 8 * i);
    bytes.writeUInt32LE(operand, 8 * i + 4);
  }
  return bytes;
}
