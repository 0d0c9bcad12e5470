/** The pipes by which a real program is heard. */
import { closeSync, constants, readSync } from 'node:fs';
import { Socket } from 'node:net';
import { libc } from './ptrace/libc.js';
import { pipe } from './ptrace/spawn.js';

/** So many of the last characters of an output are kept. */
const MAX_TAIL = 8000;
/** A stream costs more than a quick verifier does, so until then a pipe is left to fill. */
const UNHEARD_MS = 25;
const F_SETFL = 4;
const PIPE_CONTENTS = Buffer.allocUnsafe(65_536);

/** Keeps the end of what a program writes to `fd`. */
export class Tail {
  readonly fd: number;
  readonly #reading: number;
  readonly #timer = setTimeout(() => this.#listen(), UNHEARD_MS).unref();
  #stream: Socket | undefined;
  #text = '';

  constructor() {
    [this.#reading, this.fd] = pipe();
    libc().fcntl(this.#reading, F_SETFL, constants.O_NONBLOCK);
  }

  close(): string {
    clearTimeout(this.#timer);
    if (!this.#stream?.destroyed) this.#add(restOf(this.#reading));
    if (this.#stream) this.#stream.destroy();
    else closeSync(this.#reading);
    return this.#text;
  }

  #listen(): void {
    this.#stream = socketOn(this.#reading, 'readable').on('data', (bytes) => this.#add(bytes));
  }

  #add(bytes: Buffer | string): void {
    const text = this.#text + bytes;
    this.#text = text.length > MAX_TAIL ? text.slice(-MAX_TAIL).replace(/^\S*\s/, '') : text;
  }
}

/** Whoever waits for a program has a timer running. While nobody does, it must not keep this process alive. */
export function socketOn(fd: number, use: 'readable' | 'writable'): Socket {
  const socket = new Socket({ fd, readable: use === 'readable', writable: use === 'writable' });
  return socket.on('error', () => {}).unref();
}

/** What is left in a pipe that does not block. */
function restOf(fd: number): Buffer {
  try {
    return PIPE_CONTENTS.subarray(0, readSync(fd, PIPE_CONTENTS));
  } catch {
    return Buffer.alloc(0);
  }
}
