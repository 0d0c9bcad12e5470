/** One of the rivals: its steps, and what each of them must come to. */
import type { Db, PinOptions, Store } from '../../../engine/index.js';
import type { Engine } from '../engine.js';
import { type Outcome, outcomeOf, type Referee } from '../../model/referee.js';
import { Line } from './line.js';
import type { Commit, Model } from './model.js';
import { BYSTANDER, type Step } from './workload.js';

/** The opens of one namespace in this process. Each has the next number, and is done once it has claimed. */
export interface Claims {
  begun: number;
  underWay: number;
  done: number;
}

export class Writer {
  readonly line: Line;
  readonly namespace: string;
  #store: Store | undefined;
  /** `claims` as they were when this writer's own open ended. */
  #claimed: Claims = { begun: 0, underWay: 0, done: 0 };
  #hadRival = false;

  constructor(
    private readonly referee: Referee<Model>,
    private readonly engine: Engine,
    readonly number: number,
    private readonly claims: Claims,
  ) {
    this.line = new Line(referee);
    // One name begins with the other, to trip a careless listing.
    this.namespace = number === BYSTANDER ? 'shared2' : 'shared';
  }

  get #options(): PinOptions {
    return {
      objects: this.line,
      namespace: this.namespace,
      clock: { now: () => 0 },
      finalizer: false,
    };
  }

  async take({ op }: Pick<Step, 'op'>): Promise<void> {
    if (op === 'pin' || op === 'unpin') return this.#changePin(op);
    if (op === 'open' || !this.#store) await this.#open();
    const store = this.#store;
    if (!store || op === 'open') return;
    if (op === 'commit') return this.#commit(store);
    const call = (): Promise<unknown> =>
      op === 'compact' ? store.compactHistory() : store.checkpoint();
    this.#note(op, await this.referee.attempt(this.#text(op), call));
  }

  async checkPin(): Promise<void> {
    const { referee } = this;
    const { pinned, hasCollected } = referee.model;
    if (!pinned) return;
    const outcome = await outcomeOf(() =>
      this.engine.pinNamespace('pin', this.#options).then(idsIn),
    );
    if (hasCollected) referee.life.probe('pinned-segment-outlived');
    referee.expect(
      'live-segments-kept',
      'the pinned commits',
      pinned,
      referee.require('live-segments-kept', 'reading the pin', outcome),
      hasCollected,
    );
  }

  async #open(): Promise<void> {
    const { referee, claims } = this;
    const before = referee.model.commits.filter(({ namespace }) => namespace === this.namespace);
    const [number, wasQuiet] = [++claims.begun, claims.underWay++ === 0];
    const { value: store, error } = await referee.attempt(this.#text('open'), () =>
      this.engine.open(this.#options),
    );
    claims.underWay--;
    this.#store = store;
    if (error)
      return referee.blame(
        error.name === 'CorruptionError' && referee.model.hasCollected
          ? 'live-segments-kept'
          : 'recovery',
        'open',
        error,
      );
    claims.done = Math.max(claims.done, number);
    this.#claimed = { ...claims };
    this.#hadRival = !wasQuiet || claims.begun > number;
    referee.check('live-segments-kept', undefined, referee.model.hasCollected);

    const ids = await idsIn(store);
    referee.life.observe(`it finds ${ids.join()}`);
    const { commits } = referee.model;
    const present = (test: (commit: Commit) => boolean): string[] =>
      commits.filter((one) => ids.includes(one.id) && test(one)).map(({ id }) => id);
    const isForeign = (commit: Commit): boolean => commit.namespace !== this.namespace;
    referee.expect(
      'namespace-independence',
      'commits of another namespace',
      [],
      present(isForeign),
      commits.some(isForeign),
    );
    const isRefused = (commit: Commit): boolean => commit.outcome === 'refused';
    referee.expect(
      'no-fenced-commit',
      'refused commits that are there',
      [],
      present(isRefused),
      commits.some(isRefused),
    );
    const acknowledged = before.filter(({ outcome }) => typeof outcome === 'number');
    const lost = acknowledged.filter(({ id }) => !ids.includes(id)).map(({ id }) => id);
    const found = { lost, generation: store.generation() };
    referee.expect(
      'no-lost-commit',
      'the store',
      { lost: [], generation: ids.length },
      found,
      new Set(acknowledged.map(({ writer }) => writer)).size > 1,
    );
  }

  async #commit(store: Store): Promise<void> {
    const { referee, claims, line, namespace } = this;
    const commit: Commit = {
      id: `c${referee.model.commits.length + 1}`,
      namespace,
      writer: this.number,
    };
    const isFenced = (): boolean => claims.done > this.#claimed.begun;
    const wasFenced = isFenced();
    const failuresBefore = line.failures;
    referee.update({ commits: [...referee.model.commits, commit] });
    const call = async (): Promise<number> => {
      const view = await store.transact([{ op: 'add', id: commit.id, type: 'commit' }]);
      return view.release().then(() => view.generation);
    };
    const outcome = await referee.attempt(
      this.#text(`commit ${commit.id}`),
      call,
      ({ value, error }) => {
        if (error?.name === 'UnknownOutcomeError') return;
        referee.update({
          commits: referee.model.commits.map((one) =>
            one === commit ? { ...one, outcome: value ?? 'refused' } : one,
          ),
        });
      },
    );
    const { value: generation, error } = outcome;
    if (isFenced() && !wasFenced) referee.life.probe('fenced-mid-commit');
    if (wasFenced)
      referee.expect(
        'no-fenced-commit',
        `${commit.id} of a fenced writer`,
        'refused',
        error ? 'refused' : 'acknowledged',
      );
    const twins = referee.model.commits.filter(
      (one) => one.namespace === namespace && one.outcome === generation,
    );
    if (!error)
      referee.expect(
        'no-lost-commit',
        `the commits of generation ${generation}`,
        [commit.id],
        twins.map(({ id }) => id),
        false,
      );
    if (
      line.manifestPutFailed &&
      line.failures === 1 &&
      failuresBefore === 0 &&
      !this.#hasRival()
    ) {
      referee.expect(
        'own-write-recognised',
        `${commit.id}, with one failed request`,
        'acknowledged',
        error?.name ?? 'acknowledged',
      );
    }
    this.#note('commit', outcome);
  }

  async #changePin(op: 'pin' | 'unpin'): Promise<void> {
    const { referee, engine } = this;
    if (!referee.model.manifests['shared/manifest']) return;
    if (op === 'unpin') referee.update({ pinned: undefined });
    const call = (): Promise<string[] | void> =>
      op === 'pin'
        ? engine.pinNamespace('pin', this.#options).then(idsIn)
        : engine.unpinNamespace('pin', this.#options);
    const { error } = await referee.attempt(`a reader: ${op}`, call, ({ value }) => {
      if (value) referee.update({ pinned: referee.model.pinned ?? value });
    });
    if (error) referee.blame('live-segments-kept', op, error);
  }

  #hasRival(): boolean {
    return this.#hadRival || this.claims.begun > this.#claimed.begun;
  }

  /** After an error a writer opens again for its next step. */
  #note(text: string, { error }: Outcome<unknown>): void {
    if (!error) return;
    this.#store = undefined;
    if (error.name !== 'FencedError') return this.referee.blame('recovery', text, error);
    const mismatch = {
      expected: 'no fencing, with no rival in the namespace',
      found: error.message,
    };
    this.referee.check(
      'namespace-independence',
      this.#hasRival() || this.referee.life.metError ? undefined : mismatch,
      false,
    );
  }

  #text(what: string): string {
    return `writer ${this.number}: ${what}`;
  }
}

async function idsIn(reader: Store | Db): Promise<string[]> {
  return (await reader.find()).map(({ id }) => id);
}
