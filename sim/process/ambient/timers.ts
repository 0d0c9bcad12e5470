/** Node's timers, on the virtual clock. */
import timers from 'node:timers';
import timerPromises from 'node:timers/promises';
import { promisify } from 'node:util';
import type { Timer } from '../clock.js';
import type { SimulatedProcess } from '../process.js';
import type { AnyFunction, Patches, Simulated } from './patch.js';

const MAX_DELAY_MS = 2 ** 31 - 1;
/** Far above any real timer's id. */
const FIRST_ID = 2 ** 40;

/** What `setTimeout` and its kin return. Unreferenced timers fire too: the host may live on. */
class Handle implements Timer {
  static #made = 0;
  readonly #id = FIRST_ID + Handle.#made++;
  #referenced = true;
  #closed = false;
  dueMs = 0;

  constructor(
    private readonly process: SimulatedProcess,
    private readonly delayMs: number,
    readonly repeatMs: number | undefined,
    readonly fire: () => void,
  ) {
    this.refresh();
  }

  refresh(): this {
    if (!this.#closed) this.process.setTimer(this, this.delayMs);
    return this;
  }

  close(): this {
    this.#closed = true;
    this.process.clock.disarm(this);
    return this;
  }

  ref(): this {
    this.#referenced = true;
    return this;
  }

  unref(): this {
    this.#referenced = false;
    return this;
  }

  hasRef(): boolean {
    return this.#referenced;
  }

  [Symbol.toPrimitive](): number {
    return this.#id;
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

export function hookTimers(patches: Patches): void {
  const promised = (name: 'setTimeout' | 'setImmediate'): object => ({
    [promisify.custom]: (...args: unknown[]) => (timerPromises[name] as AnyFunction)(...args),
  });
  for (const owner of [globalThis, timers]) {
    patches.hook(owner, 'setTimeout', starter(false), promised('setTimeout'));
    patches.hook(owner, 'setInterval', starter(true));
    patches.hook(owner, 'setImmediate', startImmediate, promised('setImmediate'));
    for (const name of ['clearTimeout', 'clearInterval', 'clearImmediate']) {
      patches.hook(owner, name, clear);
    }
  }

  patches.hook(AbortSignal, 'timeout', (process, [delay]) => {
    const controller = new AbortController();
    const reason = new DOMException('The operation was aborted due to timeout', 'TimeoutError');
    start(process, clamp(delay), () => controller.abort(reason));
    return controller.signal;
  });
}

export function hookTimerPromises(patches: Patches): void {
  patches.hook(timerPromises, 'setTimeout', (process, [delay, value, options]) =>
    sleep(process, clamp(delay), value, options),
  );
  patches.hook(timerPromises, 'setImmediate', (process, [value, options]) =>
    sleep(process, 0, value, options),
  );
  patches.hook(timerPromises, 'setInterval', async function* (process, [delay, value, options]) {
    for (;;) yield await sleep(process, clamp(delay), value, options);
  });
  patches.hook(timerPromises.scheduler, 'wait', (process, [delay, options]) =>
    sleep(process, clamp(delay), undefined, options),
  );
  patches.hook(timerPromises.scheduler, 'yield', (process) => sleep(process, 0, undefined));
}

function start(process: SimulatedProcess, delayMs: number, fire: () => void): Handle {
  return new Handle(process, delayMs, undefined, fire);
}

function starter(repeats: boolean): Simulated {
  return (process, [callback, delay, ...args], original) => {
    if (typeof callback !== 'function') return original(callback);
    const delayMs = clamp(delay);
    const fire = (): void => callback.apply(handle, args);
    const handle = new Handle(process, delayMs, repeats ? delayMs : undefined, fire);
    return handle;
  };
}

const startImmediate: Simulated = (process, [callback, ...args], original) =>
  typeof callback === 'function' ? start(process, 0, () => callback(...args)) : original(callback);

const clear: Simulated = (process, [handle], original) => {
  const byId = (timer: Timer): boolean => Number(timer) === Number(handle);
  const found = typeof handle === 'object' ? handle : process.clock.timers.find(byId);
  if (found instanceof Handle) found.close();
  else original(handle);
};

function clamp(delay: unknown): number {
  const delayMs = Number(delay);
  return delayMs >= 1 && delayMs <= MAX_DELAY_MS ? Math.trunc(delayMs) : 1;
}

function sleep(
  process: SimulatedProcess,
  delayMs: number,
  value: unknown,
  { signal }: { signal?: AbortSignal } = {},
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const handle = start(process, delayMs, () => {
      signal?.removeEventListener('abort', abort);
      resolve(value);
    });
    function abort(): void {
      handle.close();
      const error = new Error('The operation was aborted', { cause: signal?.reason });
      reject(Object.assign(error, { name: 'AbortError', code: 'ABORT_ERR' }));
    }
    if (signal?.aborted) abort();
    else signal?.addEventListener('abort', abort, { once: true });
  });
}
