import { Overlay, type View } from '../core/view.js';
import type { EnvironmentOptions } from '../environment.js';
import * as check from '../input.js';
import {
  openCore,
  STORAGE_OPTIONS,
  type Core,
  type Keyspace,
  type StorageOptions,
} from '../open-core.js';
import { DEFAULT_MAX_DRIFT_MS, hlcNow, hlcReceive, hlcTick, parseHlc, type Hlc } from './hlc.js';

const CLOCK = 'hlc';

/** Where a store of branches or documents is, and how it keeps time. */
export interface CausalOptions extends StorageOptions, Pick<EnvironmentOptions, 'fs' | 'clock'> {
  /** How far ahead of the clock a timestamp from elsewhere may be. One minute by default. */
  maxDriftMs?: number;
}

export const CAUSAL_OPTIONS = [...STORAGE_OPTIONS, 'fs', 'clock', 'maxDriftMs'];

export interface CausalCore extends Core {
  readonly maxDriftMs: number;
}

export async function openCausalCore(
  options: CausalOptions,
  { prefixes, grouping }: Keyspace,
): Promise<CausalCore> {
  const maxDriftMs = check.count(options.maxDriftMs ?? DEFAULT_MAX_DRIFT_MS, 'maxDriftMs');
  return { ...(await openCore(options, { prefixes: [CLOCK, ...prefixes], grouping })), maxDriftMs };
}

/**
 * What branches and documents share: a core in which every commit carries a hybrid logical clock.
 * The clock is a key like any other, so it survives whatever the data survives.
 */
export abstract class CausalStore {
  readonly #core: CausalCore;

  constructor(core: CausalCore) {
    this.#core = core;
  }

  /** The timestamp of the latest event. */
  hlc(): Hlc {
    return { ...clockIn(this.view()) };
  }

  /** Durably takes a new timestamp. Given one from elsewhere, the new one is later than that too. */
  tick(after?: Hlc): Promise<Hlc> {
    return this.write((_, hlc) => ({ ...hlc }), after);
  }

  /** Finishes the writes under way, and gives up the directory. */
  close(): Promise<void> {
    return this.#core.writer.close();
  }

  /** The latest durable state. It must not be kept across an `await`. */
  protected view(): View {
    const { writer } = this.#core;
    writer.assertOpen();
    return writer.history.view(writer.history.head.generation);
  }

  /** Commits what `edit` does to the draft, or nothing if it throws. */
  protected async write<T>(edit: (draft: Overlay, hlc: Hlc) => T, after?: Hlc): Promise<T> {
    const { writer, environment, maxDriftMs } = this.#core;
    const remote = check.optional(after, 'after', parseHlc);
    let result!: T;
    const pin = await writer.commit((view, last) => {
      const nowMs = environment.timeMs();
      const hlc = remote
        ? hlcReceive(clockIn(view), remote, nowMs, maxDriftMs)
        : hlcTick(clockIn(view), nowMs);
      const draft = new Overlay(view);
      draft.set(CLOCK, hlc);
      result = edit(draft, hlc);
      return [{ generation: last.generation + 1, timestamp: hlc.wallMs, changes: draft.changes() }];
    });
    pin.release();
    return result;
  }

  /** These layers keep their own past as live keys, so they need none of the core's. */
  protected async dropGenerations(): Promise<void> {
    await this.#core.writer.compact(() => Infinity);
  }
}

function clockIn(view: View): Hlc {
  return (view.get(CLOCK) as Hlc | undefined) ?? hlcNow(0);
}
