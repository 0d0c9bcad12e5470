/** Follows `io_submit`. A write counts from its submission, and a sync from when the process collects its result. */
import type { RealCall } from '../../record/transcript.js';
import type { StoppedCall } from '../ptrace/stopped-call.js';
import { longAt, type Thread } from '../ptrace/thread.js';
import { startOf, syncAfter } from './bytes.js';
import type { Mirror } from './mirror.js';
import { descriptorInfo } from './places.js';

/** Offsets in `struct iocb`, and its commands. */
const IOCB = { flags: 12, command: 16, fd: 20, buffer: 24, length: 32, offset: 40, size: 64 };
const [PWRITE, FSYNC, FDSYNC, PWRITEV] = [1, 2, 3, 8];
/** A context is the address of a `struct aio_ring`, whose head moves as results are collected. */
const RING_HEAD = 8;
const MAX_REQUESTS = 65_536;

interface Submitted {
  readonly sync: RealCall;
  /** How many calls had been played by then. */
  readonly count: number;
  isCollected(): boolean;
}

export class Aio {
  #syncs: Submitted[] = [];

  constructor(private readonly mirror: Mirror) {
    mirror.catchUps.push(() => this.#playCollected());
  }

  submit(call: StoppedCall): void {
    const { mirror } = this;
    const { thread } = call;
    const count = Math.max(0, Math.min(call.long('length'), MAX_REQUESTS));
    const pointers = thread.read({ address: call.long('vector'), length: 8 * count });
    const requests = Array.from({ length: pointers.length >> 3 }, (_, i) => {
      const iocb = thread.read({ address: longAt(pointers, 8 * i), length: IOCB.size });
      return {
        iocb,
        opened: iocb.length === IOCB.size && mirror.opened(call, iocb.readInt32LE(IOCB.fd)),
      };
    });
    if (!requests.some(({ opened }) => opened)) return;
    mirror.catchUp();
    const head = (): Buffer =>
      thread.read({ address: call.long('context') + RING_HEAD, length: 4 });
    const before = head();
    for (const { iocb, opened } of requests.slice(0, Math.max(0, call.make() ?? 0))) {
      const sync = opened && this.#begin(call, iocb, opened.file);
      if (sync)
        this.#syncs.push({ sync, count: mirror.count, isCollected: () => !head().equals(before) });
    }
  }

  /** Plays what a request writes, and gives the sync that it asks for. */
  #begin(call: StoppedCall, iocb: Buffer, file: number): RealCall | undefined {
    const command = iocb.readUInt16LE(IOCB.command);
    if (command === FSYNC || command === FDSYNC)
      return { call: command === FSYNC ? 'fsync' : 'fdatasync', file };
    if (command !== PWRITE && command !== PWRITEV) return undefined;
    const bytes = bytesOf(call.thread, iocb, command);
    const { flags } = descriptorInfo(call, iocb.readInt32LE(IOCB.fd));
    const rwf = iocb.readInt32LE(IOCB.flags);
    const position = startOf(this.mirror, file, flags, rwf, longAt(iocb, IOCB.offset));
    this.mirror.play({
      call: 'write',
      file,
      base64: bytes.toString('base64'),
      position,
      spared: true,
    });
    return syncAfter(file, flags, rwf, position, bytes.length);
  }

  #playCollected(): void {
    this.#syncs = this.#syncs.filter(({ sync, count, isCollected }) => {
      if (!isCollected()) return true;
      this.mirror.play({ ...sync, overtaken: this.mirror.count - count, spared: true } as RealCall);
      return false;
    });
  }
}

function bytesOf(thread: Thread, iocb: Buffer, command: number): Buffer {
  const [address, length] = [longAt(iocb, IOCB.buffer), longAt(iocb, IOCB.length)];
  return thread.read(
    ...(command === PWRITEV ? thread.readVector(address, length) : [{ address, length }]),
  );
}
