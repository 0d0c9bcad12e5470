/** What `fs.promises.open` gives for a simulated file. */
import { EventEmitter } from 'node:events';
import fs, { type ReadStream, type WriteStream } from 'node:fs';
import { createInterface, type Interface } from 'node:readline';
import type { Host } from '../../disk/syscalls.js';
import { Calls } from './calls.js';
import { runPromise } from './drivers.js';
import { codedError } from './errors.js';
import { type Operation, type OperationName, OPERATIONS } from './operations.js';

/** The methods that are an operation on the descriptor, and no more. */
export const HANDLE_METHODS = {
  appendFile: 'writeFile',
  chmod: 'fchmod',
  chown: 'fchown',
  datasync: 'fdatasync',
  read: 'read',
  readFile: 'readFile',
  readv: 'readv',
  stat: 'fstat',
  sync: 'fsync',
  truncate: 'ftruncate',
  utimes: 'futimes',
  write: 'write',
  writeFile: 'writeFile',
  writev: 'writev',
} as const satisfies Record<string, OperationName>;

type Callback = (error: unknown, count?: number, buffer?: unknown) => void;

export class SimulatedFileHandle extends EventEmitter {
  readonly #host: Host;
  #fd: number;
  /** The handle itself, its calls in flight and its streams. The last to leave closes the file. */
  #users = 1;
  #closing: Promise<void> | undefined;
  #finishClosing: ((closed: Promise<void>) => void) | undefined;

  static {
    for (const [method, name] of Object.entries(HANDLE_METHODS)) {
      const { [method]: value } = {
        [method](this: SimulatedFileHandle, ...args: unknown[]): Promise<unknown> {
          return this.#call(name, args);
        },
      };
      Object.defineProperty(this.prototype, method, { value, writable: true, configurable: true });
    }
  }

  constructor(host: Host, fd: number) {
    super();
    this.#host = host;
    this.#fd = fd;
  }

  get fd(): number {
    return this.#fd;
  }

  /** Node binds `close` to its handle, and callers pass it around. */
  close = (): Promise<void> => {
    if (this.#fd === -1) return Promise.resolve();
    if (!this.#closing) {
      this.#closing = new Promise((resolve) => (this.#finishClosing = resolve));
      this.#leave();
      this.emit('close');
    }
    return this.#closing;
  };

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  createReadStream(options?: object): ReadStream {
    return this.#attach(new (fs.ReadStream as StreamClass<ReadStream>)('', this.#stream(options)));
  }

  createWriteStream(options?: object): WriteStream {
    return this.#attach(
      new (fs.WriteStream as StreamClass<WriteStream>)('', this.#stream(options)),
    );
  }

  readLines(options?: object): Interface {
    return createInterface({ input: this.createReadStream(options), crlfDelay: Infinity });
  }

  readableWebStream({ autoClose = false } = {}): ReadableStream {
    if (this.#fd === -1 || this.#closing) {
      throw codedError('ERR_INVALID_STATE', 'Invalid state: The FileHandle is closed');
    }
    const finish = (): Promise<void> | undefined => (autoClose ? this.close() : undefined);
    return new ReadableStream({
      type: 'bytes',
      cancel: finish,
      pull: async (controller) => {
        const bytes = new Uint8Array(16384);
        const { bytesRead } = (await this.#call('read', [bytes])) as { bytesRead: number };
        if (bytesRead > 0) return controller.enqueue(bytes.subarray(0, bytesRead));
        controller.close();
        (controller.byobRequest as { respond(count: number): void } | undefined)?.respond(0);
        await finish();
      },
    });
  }

  async #call(name: OperationName, given: unknown[]): Promise<unknown> {
    if (this.#fd === -1) {
      throw Object.assign(codedError('EBADF', 'file closed'), { syscall: name });
    }
    const { complete, counts, work }: Operation = OPERATIONS[name];
    const args = complete?.([this.#fd, ...given]) ?? [this.#fd, ...given];
    const calls = new Calls(this.#host, 'promise', name, args);
    this.#users++;
    try {
      const value = await runPromise(calls, work(calls, ...args));
      return counts ? { __proto__: null, [counts[0]]: value, [counts[1]]: args[1] } : value;
    } finally {
      this.#leave();
    }
  }

  #leave(): void {
    if (--this.#users > 0) return;
    const calls = new Calls(this.#host, 'promise', 'close', [this.#fd]);
    this.#finishClosing?.(runPromise(calls, calls.onDescriptor('close', this.#fd)));
    this.#fd = -1;
  }

  /** Options that make one of Node's streams work through this handle. */
  #stream(options: object | undefined): object {
    const forward =
      (name: 'read' | 'write' | 'writev' | 'fsync') =>
      (_fd: number, ...args: unknown[]): void => {
        const done = args.pop() as Callback;
        this.#call(name, args).then((result) => {
          const { bytesRead, bytesWritten } = (result ?? {}) as Record<string, number>;
          done(null, bytesRead ?? bytesWritten, args[0]);
        }, done);
      };
    const close = (_fd: number, done: Callback): void => {
      this.#leave();
      this.close().then(() => done(null), done);
    };
    const [read, write, writev] = [forward('read'), forward('write'), forward('writev')];
    return {
      ...options,
      fd: this.#fd,
      fs: { read, write, writev, fsync: forward('fsync'), close },
    };
  }

  #attach<T extends ReadStream | WriteStream>(stream: T): T {
    this.#users++;
    this.on('close', () => stream.close());
    return stream;
  }
}

type StreamClass<T> = new (path: string, options: object) => T;
