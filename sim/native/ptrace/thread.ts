/** One traced thread: its registers and its memory. A thread can be killed at any time, so nothing here throws. */
import { PROCESSOR } from './calls.js';
import { libc } from './libc.js';

export const PTRACE = {
  POKEDATA: 5,
  CONT: 7,
  SYSCALL: 24,
  GETEVENTMSG: 0x4201,
  GETREGSET: 0x4204,
  SETREGSET: 0x4205,
  SEIZE: 0x4206,
  INTERRUPT: 0x4207,
  LISTEN: 0x4208,
  GET_SYSCALL_INFO: 0x420e,
} as const;

const NT_PRSTATUS = 1;
const NT_ARM_SYSTEM_CALL = 0x404;
const SYSCALL_INFO_BYTES = 88;
/** A function may keep data so far below the stack pointer. */
const RED_ZONE = 128;
const PAGE_BYTES = 4096;

/** A stretch of a thread's memory. */
export interface Region {
  readonly address: number;
  readonly length: number;
}

export class Thread {
  constructor(readonly id: number) {}

  /** The `struct ptrace_syscall_info` of a thread that is stopped. */
  callInfo(): Buffer | undefined {
    const info = Buffer.allocUnsafe(SYSCALL_INFO_BYTES);
    const size = libc().ptraceWith(PTRACE.GET_SYSCALL_INFO, this.id, info.length, info);
    return size < 0 ? undefined : info;
  }

  registers(): BigInt64Array {
    const registers = new BigInt64Array(PROCESSOR.registers.count);
    this.#registerSet(PTRACE.GETREGSET, NT_PRSTATUS, registers);
    return registers;
  }

  /** With `call`, the thread makes the call of that number in place of its own. -1 is none. */
  setRegisters(registers: BigInt64Array, call?: number): void {
    const { number } = PROCESSOR.registers;
    if (call !== undefined) {
      if (number !== undefined) registers[number] = BigInt(call);
      else this.#registerSet(PTRACE.SETREGSET, NT_ARM_SYSTEM_CALL, Int32Array.of(call));
    }
    this.#registerSet(PTRACE.SETREGSET, NT_PRSTATUS, registers);
  }

  /** The bytes of the regions, end to end, as far as they can be read. */
  read(...regions: readonly Region[]): Buffer {
    const { address, readMemory } = libc();
    const bytes = Buffer.allocUnsafe(lengthOf(regions));
    if (bytes.length === 0) return bytes;
    const local = vectorOf([{ address: Number(address(bytes)), length: bytes.length }]);
    const count = readMemory(this.id, local, 1, vectorOf(regions), regions.length, 0);
    return bytes.subarray(0, Math.max(0, count));
  }

  /** Reads a C string. The page after it need not exist, so each page is a region of its own. */
  readString(address: number): Buffer {
    const rest = PAGE_BYTES - (address % PAGE_BYTES);
    let bytes = this.read({ address, length: rest });
    if (!bytes.includes(0))
      bytes = this.read({ address, length: rest }, { address: address + rest, length: PAGE_BYTES });
    return bytes.subarray(0, Math.max(0, bytes.indexOf(0)));
  }

  /** Reads an array of `struct iovec`. */
  readVector(address: number, count: number): Region[] {
    const bytes = this.read({ address, length: 16 * Math.max(0, Math.min(count, 1024)) });
    return Array.from({ length: bytes.length >> 4 }, (_, i) => ({
      address: longAt(bytes, 16 * i),
      length: longAt(bytes, 16 * i + 8),
    }));
  }

  writeWord(address: number, word: number | bigint): void {
    libc().ptrace(PTRACE.POKEDATA, this.id, address, word);
  }

  /** Puts bytes and a zero on the unused part of a stack, and gives their address. */
  push(stack: number, bytes: Buffer): number {
    const words = Buffer.concat([bytes], bytes.length + 8 - (bytes.length % 8));
    const address = stack - (stack % 8) - RED_ZONE - words.length;
    for (let i = 0; i < words.length; i += 8) this.writeWord(address + i, words.readBigInt64LE(i));
    return address;
  }

  #registerSet(request: number, set: number, values: BigInt64Array | Int32Array): void {
    const { address, ptraceWith } = libc();
    const region = {
      address: Number(address(Buffer.from(values.buffer))),
      length: values.byteLength,
    };
    ptraceWith(request, this.id, set, vectorOf([region]));
  }
}

export function lengthOf(regions: readonly Region[]): number {
  return regions.reduce((sum, { length }) => sum + length, 0);
}

export function longAt(bytes: Buffer, offset: number): number {
  return bytes.readInt32LE(offset + 4) * 2 ** 32 + bytes.readUInt32LE(offset);
}

/** Two words for each region, as in an array of `struct iovec`. */
export function vectorOf(regions: readonly Region[]): Buffer {
  const bytes = Buffer.allocUnsafe(16 * regions.length);
  for (const [i, { address, length }] of regions.entries()) {
    bytes.writeBigInt64LE(BigInt(address), 16 * i);
    bytes.writeBigInt64LE(BigInt(length), 16 * i + 8);
  }
  return bytes;
}
