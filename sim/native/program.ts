/** A real shell command with all that it starts, and the calls at which they stop. */
import { closeSync, readlinkSync } from 'node:fs';
import type { Socket } from 'node:net';
import { constants } from 'node:os';
import { createInterface } from 'node:readline';
import { InconclusiveError } from '../base/inconclusive.js';
import { gistOf } from './gist.js';
import { IS_KNOWN_PROCESSOR, type Kind } from './ptrace/calls.js';
import { Family, poll } from './ptrace/family.js';
import { filterFor } from './ptrace/filter.js';
import { inputWith, pipe, spawnShell, terminal } from './ptrace/spawn.js';
import type { StoppedCall } from './ptrace/stopped-call.js';
import { socketOn, Tail } from './tail.js';

export const TOO_LATE = Symbol('too late');

/** Each look at `process.env` is a search of the whole environment, so it is copied once. */
let inherited: NodeJS.ProcessEnv | undefined;

interface Launch {
  /** The text for `sh -c`, and its arguments. */
  readonly command: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
  /** All of its input. Left out, it takes input through `send`, and answers on descriptor 3. */
  readonly input?: string;
  /** Whether its output is a terminal, to which most programs write each line as they print it. */
  readonly hasTerminal?: boolean;
  /** Whether what it started may go on once it has succeeded. Otherwise that is killed. */
  readonly lingers?: boolean;
  readonly stopsAt?: readonly Kind[];
  /** Sees each call as it stops, and gives whether the call is to wait in `calls`. */
  readonly onCall?: (call: StoppedCall) => boolean;
}

export class Program {
  /** Resolves, once nothing of it is left, to how it ended: `undefined` for exit code 0. */
  readonly ended: Promise<string | undefined>;
  isOver = false;
  /** The calls that wait to be resumed, oldest first. */
  readonly calls: StoppedCall[] = [];
  /** What `/proc` calls its terminal, or its descriptor 3. */
  readonly voice: string | undefined;
  family!: Family;
  #input: Socket | undefined;
  #lines: AsyncIterator<string> | undefined;
  #wake = (): void => {};

  constructor({ command, env, input, hasTerminal, lingers, stopsAt = [], onCall }: Launch) {
    const errors = new Tail();
    const output = hasTerminal ? undefined : new Tail();
    const [master, stdout] = output ? [undefined, output.fd] : terminal();
    const stderr = errors.fd;
    const fds =
      input === undefined ? this.#converse(stdout, stderr) : [inputWith(input), stdout, stderr];
    const voice = hasTerminal ? stdout : fds[3];
    this.voice = voice === undefined ? undefined : readlinkSync(`/proc/self/fd/${voice}`);

    let status = 0;
    let end: (how: string | undefined) => void;
    this.ended = new Promise((resolve) => (end = resolve));
    const listener = {
      stopped: (call: StoppedCall): void => {
        if (!onCall?.(call)) return call.resume();
        this.calls.push(call);
        this.#wake();
      },
      exited: (given: number): void => {
        status = given;
        if (!lingers || status !== 0) this.kill();
      },
      gone: (): void => {
        const said = [errors.close(), output?.close()].find((text) => text?.trim());
        this.#input?.destroy();
        if (master !== undefined) closeSync(master);
        this.isOver = true;
        end(status === 0 ? undefined : describeFailure(status, said));
        this.#wake();
      },
    };
    const variables = Object.entries({ ...(inherited ??= { ...process.env }), ...env }).map(
      (pair) => pair.join('='),
    );
    try {
      spawnShell(command, variables, fds, (pid) => {
        this.family = new Family(pid, listener);
        this.family.seize(stopsAt.length > 0 ? filterFor(stopsAt) : undefined);
      });
    } finally {
      for (const fd of fds) closeSync(fd);
    }
  }

  send(text: string): void {
    if (!this.isOver) this.#input?.write(text);
  }

  /** Gives `undefined` once there will be no more. */
  async nextLine(): Promise<string | undefined> {
    return (await this.#lines?.next())?.value;
  }

  /** Resolves once a call waits or the program is over, and with `limitMs` after that time at most. */
  async change(limitMs?: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      if (limitMs !== undefined) timer = setTimeout(resolve, limitMs);
    });
    clearTimeout(timer);
  }

  /**
   * Waits for something that this program must bring about. If it takes too long, the program is
   * ended. The time that `excusedMs` gives does not count.
   */
  async within<T>(
    limitMs: number,
    job: Promise<T>,
    excusedMs = (): number => 0,
  ): Promise<T | typeof TOO_LATE> {
    const endMs = performance.now() + limitMs;
    let timer: NodeJS.Timeout;
    const late = new Promise<typeof TOO_LATE>((resolve) => {
      const wait = (): void => {
        const leftMs = endMs + excusedMs() - performance.now();
        if (leftMs > 0) timer = setTimeout(wait, leftMs);
        else resolve(TOO_LATE);
      };
      wait();
    });
    const result = await Promise.race([job, late]).finally(() => clearTimeout(timer));
    if (result === TOO_LATE) await this.stop();
    return result;
  }

  kill(): void {
    this.family.kill();
  }

  /** Kills it, and waits until nothing of it is left. */
  async stop(): Promise<void> {
    if (this.isOver) return;
    this.kill();
    // The timer also keeps this process alive.
    const timer = setInterval(poll, 100);
    await this.ended.finally(() => clearInterval(timer));
  }

  #converse(stdout: number, stderr: number): number[] {
    const [[stdin, requests], [replies, voice]] = [pipe(), pipe()];
    this.#input = socketOn(requests, 'writable');
    this.#lines = createInterface({ input: socketOn(replies, 'readable') })[Symbol.asyncIterator]();
    return [stdin, stdout, stderr, voice];
  }
}

function describeFailure(status: number, output = ''): string {
  const signal = Object.entries(constants.signals).find(([, n]) => n === (status & 0x7f))?.[0];
  const gist = gistOf(output);
  return `${signal ? `it died of ${signal}` : `exit code ${status >> 8}`}${gist && `: ${gist}`}`;
}

/** Call this before a subject starts any program. Its programs get the environment as it is now. */
export function checkTracing(): void {
  inherited = undefined;
  const cure =
    'Native stores and `trace` need Linux 5.3 or later on x64 or arm64, leave to use ptrace, and the optional package koffi.';
  const refuse = (why: string): never => {
    throw new InconclusiveError(`System calls cannot be recorded ${why}.`, cure);
  };
  if (process.platform !== 'linux') refuse(`on ${process.platform}`);
  if (!IS_KNOWN_PROCESSOR) refuse(`on ${process.arch}`);
  try {
    new Program({ command: [':'], input: '', hasTerminal: true, stopsAt: ['sync'] }).kill();
  } catch (error) {
    refuse(`here: ${String((error as Error).message).split('\n')[0]}`);
  }
}
