import { ClosedError, FencedError, StoreFailedError, UnknownOutcomeError } from '../errors.js';
import { LIMITS, refuse } from '../input.js';
import type { Commit, Stamp } from './commit.js';
import type { History, Pin } from './history.js';
import type { Protocol, Segment } from './protocol.js';
import { Overlay, type View } from './view.js';

/** Says what to commit on top of a state, or throws to commit nothing. It has no other effect. */
export type Plan = (view: View, last: Stamp) => readonly Commit[];

interface Request {
  readonly plan: Plan;
  resolve(pin: Pin): void;
  reject(error: unknown): void;
}

/**
 * The only way that history changes. It runs one job at a time, and each in the same order: first
 * the protocol makes the change durable, and only then does history show it.
 */
export class Writer {
  #queue: Promise<unknown> = Promise.resolve();
  /** The requests that will share the next append. */
  #group: Request[] | undefined;
  #compaction: { readonly horizon: number; readonly done: Promise<void> } | undefined;
  #failure: { readonly cause: unknown } | undefined;
  #closing: Promise<void> | undefined;

  constructor(
    readonly history: History,
    private readonly protocol: Protocol,
  ) {}

  /** Resolves, once the plan's commits are durable, to a pin on the state that they left. */
  commit(plan: Plan): Promise<Pin> {
    return new Promise((resolve, reject) => {
      this.assertOpen();
      if (!this.#group) {
        const group: Request[] = (this.#group = []);
        this.#queue = this.#queue.then(() => this.#commitGroup(group));
      }
      this.#group.push({ plan, resolve, reject });
    });
  }

  /** Pins a past state. */
  async pin(at: number | Date): Promise<Pin> {
    // A compaction under way has already looked at the pins, so this one has to come after it.
    while (this.#compaction && this.history.resolve(at).generation < this.#compaction.horizon) {
      await this.#compaction.done.catch(() => {});
    }
    return this.history.pin(this.history.resolve(at));
  }

  /** Moves the horizon towards the generation that `choose` gives when its turn comes. */
  compact(choose: () => number): Promise<{ horizon: number; removedGenerations: number }> {
    return this.#exclusive(async () => {
      const { history } = this;
      const base = history.horizonNear(choose());
      const horizon = base.generation;
      const removedGenerations = history.commits.indexOf(base);
      if (removedGenerations > 0) {
        // Announced before the first call goes out, so that no pin can slip in between.
        const done = this.#cutAt(base).finally(() => (this.#compaction = undefined));
        this.#compaction = { horizon, done };
        await done;
      }
      return { horizon, removedGenerations };
    });
  }

  checkpoint(): Promise<void> {
    return this.#exclusive(() => this.#checkpoint(this.history.commits));
  }

  /** Runs a job while nothing else writes. It may ask for the files that hold the latest state. */
  hold(job: (seal: () => Promise<readonly Segment[] | undefined>) => Promise<void>): Promise<void> {
    return this.#exclusive(() =>
      job(async () => {
        await this.#checkpoint(this.history.commits);
        return this.protocol.segments();
      }),
    );
  }

  /** Finishes the jobs already asked for, and takes no more. */
  close(): Promise<void> {
    return (this.#closing ??= this.#queue.then(() => this.protocol.close()));
  }

  assertOpen(): void {
    if (this.#closing) throw new ClosedError('The store is closed');
  }

  async #exclusive<T>(job: () => Promise<T>): Promise<T> {
    this.assertOpen();
    this.#group = undefined;
    const result = this.#queue.then(() => {
      if (this.#failure) throw refusal(this.#failure.cause);
      return job();
    });
    this.#queue = result.catch(() => {});
    return result;
  }

  async #commitGroup(group: readonly Request[]): Promise<void> {
    if (this.#group === group) this.#group = undefined;
    if (this.#failure) {
      for (const { reject } of group) reject(refusal(this.#failure.cause));
      return;
    }
    const { commits, outcomes } = this.#plan(group);
    try {
      if (commits.length > 0) await this.protocol.append(commits);
    } catch (cause) {
      this.#failure = { cause };
      // Refusals too: their reasons may speak of commits that never came to be.
      for (const [index, { reject }] of group.entries()) {
        const planned = 'stamp' in outcomes[index]!;
        reject(planned ? doubt(cause) : refusal(cause));
      }
      return;
    }
    for (const commit of commits) this.history.append(commit);
    // The commits are safe whatever becomes of this. If it fails, the next write is told.
    if (commits.length > 0 && this.protocol.checkpointDue()) {
      await this.#checkpoint(this.history.commits).catch(() => {});
    }
    for (const [index, { resolve, reject }] of group.entries()) {
      const outcome = outcomes[index]!;
      if ('stamp' in outcome) resolve(this.history.pin(outcome.stamp));
      else reject(outcome.error);
    }
  }

  /** Plans each request on top of those before it, just as if they had committed one by one. */
  #plan(group: readonly Request[]) {
    const commits: Commit[] = [];
    let last: Stamp = this.history.head;
    let keys = this.history.size;
    const pending = new Overlay(this.history.view(last.generation));
    const outcomes = group.map(({ plan }): { stamp: Stamp } | { error: unknown } => {
      try {
        const planned = plan(pending, last);
        keys = this.#keysAfter(keys, planned, pending);
        for (const commit of planned) {
          for (const [key, value] of commit.changes) pending.set(key, value);
          commits.push(commit);
          last = commit;
        }
        return { stamp: last };
      } catch (error) {
        return { error };
      }
    });
    return { commits, outcomes };
  }

  /** Refuses commits that history could not hold, since they would be durable by then. */
  #keysAfter(before: number, commits: readonly Commit[], view: View): number {
    const changed = commits.flatMap(({ changes }) => changes);
    const keys = before + changed.filter(([key]) => !view.get(key)).length;
    if (keys > LIMITS.keys) refuse('The number of keys', `at most ${LIMITS.keys}`, keys);
    return keys;
  }

  async #cutAt(base: Commit): Promise<void> {
    const { history } = this;
    const commits = [await history.folded(base), ...history.between(base.generation, Infinity)];
    await this.#checkpoint(commits);
    await history.cutTo(commits);
  }

  async #checkpoint(history: readonly Commit[]): Promise<void> {
    try {
      await this.protocol.checkpoint(history);
    } catch (cause) {
      // What is on disk is now unknown, and a retried fsync would report success without writing.
      this.#failure = { cause };
      throw doubt(cause);
    }
  }
}

/** For the write during which the protocol failed. */
function doubt(cause: unknown): Error {
  return cause instanceof FencedError ? cause : new UnknownOutcomeError(cause);
}

/** For those after it. */
function refusal(cause: unknown): Error {
  return cause instanceof FencedError ? cause : new StoreFailedError(cause);
}
