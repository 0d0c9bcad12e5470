/** A real child process, perhaps under strace, and the lines that come from it on descriptor 3. */
import { type ChildProcess, spawn, type StdioOptions } from 'node:child_process';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { scratchRoot } from './real-directory.js';

const MAX_ERROR_TEXT = 2000;

const running = new Set<Program>();
// Before the scratch directories are removed, so that nothing writes to them meanwhile.
process.prependListener('exit', () => running.forEach((program) => program.kill()));

export class Program {
  /** Resolves, once all its output is in, to how it ended: `undefined` for exit code 0. */
  readonly ended: Promise<string | undefined>;
  readonly #child: ChildProcess;
  readonly #lines: AsyncIterator<string>;
  #errorText = '';

  constructor(
    [command, args]: [string, string[]],
    env: Record<string, string> = {},
    stdout: 'ignore' | number = 'ignore',
  ) {
    scratchRoot();
    const stdio: StdioOptions = ['pipe', stdout, 'pipe', 'pipe'];
    // In a group of its own: it can be ended with all that it started, and Ctrl-C does not look like its crash.
    const child = (this.#child = spawn(command, args, {
      stdio,
      detached: true,
      env: { ...process.env, ...env },
    }));
    running.add(this);
    child.stdin!.on('error', () => {});
    child.stderr!.on(
      'data',
      (chunk) => (this.#errorText = (this.#errorText + chunk).slice(-MAX_ERROR_TEXT)),
    );
    this.#lines = createInterface({ input: child.stdio[3] as Socket })[Symbol.asyncIterator]();
    this.ended = new Promise((resolve) => {
      child.on('error', (error) => resolve(error.message));
      child.on('close', (code, signal) => {
        running.delete(this);
        const last = this.#errorText.trim().split('\n').slice(-3).join(' ');
        resolve(
          code === 0
            ? undefined
            : `${signal ? `it died of ${signal}` : `exit code ${code}`}${last && `: ${last}`}`,
        );
      });
    });
    // Whoever waits for it has a timer running. While nobody does, it must not keep this process alive.
    for (const handle of [child, ...child.stdio] as (Socket | null)[]) handle?.unref();
  }

  /** With `isLast`, its input then ends. */
  send(text: string, isLast = false): void {
    this.#child.stdin![isLast ? 'end' : 'write'](text);
  }

  /** Gives `undefined` once there will be no more. */
  async nextLine(): Promise<string | undefined> {
    return (await this.#lines.next()).value;
  }

  /** Waits for something that this program must bring about. If it takes too long, the program is ended. */
  async within<T>(limitMs: number, job: Promise<T>): Promise<T | typeof TOO_LATE> {
    let timer: NodeJS.Timeout;
    const late = new Promise<typeof TOO_LATE>(
      (resolve) => (timer = setTimeout(resolve, limitMs, TOO_LATE)),
    );
    const result = await Promise.race([job, late]).finally(() => clearTimeout(timer));
    if (result === TOO_LATE) this.kill();
    return result;
  }

  kill(): void {
    try {
      if (running.delete(this)) process.kill(-this.#child.pid!, 'SIGKILL');
    } catch {
      // It has just ended by itself.
    }
  }
}

export const TOO_LATE = Symbol('too late');
