/** Worker processes. Not threads: a subject that spins can be stopped only on a main thread. */
import { setTimeout } from 'node:timers/promises';
import { Tinypool } from 'tinypool';
import {
  BrokenSubjectError,
  DivergenceError,
  InconclusiveError,
} from '../sim/base/inconclusive.js';
import type { Helper } from '../sim/campaign/runs.js';
import type { LoadableOrigin } from './subjects.js';
import type { Order } from './counting-worker.js';
import type { Hurry, Reply } from './worker.js';

/** A command that is over by then would only be slowed down by workers that start up beside it. */
const START_DELAY_MS = 500;

export class Workers {
  /** A pool of one each, so that an order goes to the worker that has loaded its subject. */
  readonly #pools: Promise<Tinypool>[];
  /** The way to send an order to each worker that has been given a run. */
  readonly #used = new Set<(order: Order) => Promise<Reply | undefined>>();
  #orders = 0;

  constructor(
    count: number,
    private readonly signal: AbortSignal,
    countsBlocks = false,
  ) {
    const filename = new URL(countsBlocks ? 'counting-worker.js' : 'worker.js', import.meta.url)
      .href;
    const options = {
      filename,
      runtime: 'child_process',
      serialization: 'advanced',
      minThreads: 1,
      maxThreads: 1,
    } as const;
    this.#pools = Array.from({ length: count }, () =>
      setTimeout(START_DELAY_MS).then(() => new Tinypool(options).on('error', () => {})),
    );
  }

  /** For each worker that has made runs, the lines that change files and that it never reached. */
  unreached(): Promise<(string[] | undefined)[]> {
    return Promise.all(
      [...this.#used].map(async (send) => {
        const reply = await send('unreached');
        return reply && 'unreached' in reply ? reply.unreached : undefined;
      }),
    );
  }

  /** A worker that cannot load the subject never becomes ready. */
  helpersFor(origin: LoadableOrigin): Promise<Helper>[] {
    return this.#pools.map(async (starting): Promise<Helper> => {
      const pool = await starting;
      let tell: (message: Hurry) => void;
      const channel = { onMessage: (post: typeof tell): void => void (tell = post) };
      const send = (order: Order): Promise<Reply | undefined> =>
        pool.run(order, { signal: this.signal, channel }).catch(() => undefined);
      const loaded = await send({ origin });
      if (!loaded || 'kind' in loaded) await new Promise(() => {});
      return async (spec, timeLeft, found) => {
        this.#used.add(send);
        const id = this.#orders++;
        const hurry = (): void => tell({ hurry: id });
        if (found.aborted) hurry();
        found.addEventListener('abort', hurry);
        const reply = await send({ origin, run: { id, spec, timeLeft } });
        found.removeEventListener('abort', hurry);
        if (!reply || !('kind' in reply)) return reply?.explored;
        const kind = [BrokenSubjectError, DivergenceError].find(({ name }) => name === reply.kind);
        throw new (kind ?? InconclusiveError)(reply.reason, reply.cure);
      };
    });
  }
}
