/** One of the rivals: its steps, and what each of them must come to. */
import type { Db, PinOptions, Store } from '../../../engine/index.js';
import { type Outcome, outcomeOf, type Session } from '../../model/session.js';
import type { Engine } from '../engine.js';
import { Line } from './line.js';
import type { Commit, Model } from './model.js';
import { BYSTANDER, type Step } from './workload.js';

/** The opens of one namespace in this life, which are numbered as they begin. */
export interface Claims {
  begun: number;
  underWay: number;
  /** The highest number of an open that has claimed the namespace. */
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
    private readonly session: Session<Model>,
    private readonly engine: Engine,
    readonly number: number,
    private readonly claims: Claims,
  ) {
    this.line = new Line(session);
    // One name begins with the other, to trip a careless listing.
    this.namespace = number === BYSTANDER ? 'shared2' : 'shared';
  }

  get #options(): PinOptions {
    const { line: objects, namespace } = this;
    return { objects, namespace, clock: { now: () => 0 }, finalizer: false };
  }

  async take({ op }: Pick<Step, 'op'>): Promise<void> {
    if (op === 'pin' || op === 'unpin') return this.#changePin(op);
    if (op === 'open' || !this.#store) await this.#open();
    const store = this.#store;
    if (!store || op === 'open') return;
    if (op === 'commit') return this.#commit(store);
    const call = (): Promise<unknown> =>
      op === 'compact' ? store.compactHistory() : store.checkpoint();
    this.#note(op, await this.session.attempt(this.#text(op), call));
  }

  async checkPin(): Promise<void> {
    const { session } = this;
    const { pinned, hasCollected } = session.model;
    if (!pinned) return;
    const outcome = await outcomeOf(() => this.#pin());
    if (hasCollected) session.life.probe('pinned-segment-outlived');
    const found = session.require('live-segments-kept', 'reading the pin', outcome);
    session.expect('live-segments-kept', 'the pinned commits', pinned, found, hasCollected);
  }

  async #open(): Promise<void> {
    const { session, claims } = this;
    const before = session.model.commits.filter(({ namespace }) => namespace === this.namespace);
    const [number, wasQuiet] = [++claims.begun, claims.underWay++ === 0];
    const open = (): Promise<Store> => this.engine.open(this.#options);
    const { value: store, error } = await session.attempt(this.#text('open'), open);
    claims.underWay--;
    this.#store = store;
    if (error) {
      const lacksSegment = error.name === 'CorruptionError' && session.model.hasCollected;
      return session.tolerate(lacksSegment ? 'live-segments-kept' : 'recovery', 'open', error);
    }
    claims.done = Math.max(claims.done, number);
    this.#claimed = { ...claims };
    this.#hadRival = !wasQuiet || claims.begun > number;
    session.check('live-segments-kept', undefined, session.model.hasCollected);

    const ids = await idsIn(store);
    session.life.observe(`it finds ${ids.join()}`);
    const { commits } = session.model;
    const expectAbsent = (invariant: string, what: string, banned: Commit[]): void => {
      const present = banned.map(({ id }) => id).filter((id) => ids.includes(id));
      session.expect(invariant, what, [], present, banned.length > 0);
    };
    const foreign = commits.filter(({ namespace }) => namespace !== this.namespace);
    expectAbsent('namespace-independence', 'commits of another namespace', foreign);
    const refused = commits.filter(({ outcome }) => outcome === 'refused');
    expectAbsent('no-fenced-commit', 'refused commits', refused);
    const acknowledged = before.filter(({ outcome }) => typeof outcome === 'number');
    const lost = acknowledged.filter(({ id }) => !ids.includes(id)).map(({ id }) => id);
    const found = { lost, generation: store.generation() };
    const bySeveral = new Set(acknowledged.map(({ writer }) => writer)).size > 1;
    const expected = { lost: [], generation: ids.length };
    session.expect('no-lost-commit', 'the store', expected, found, bySeveral);
  }

  async #commit(store: Store): Promise<void> {
    const { session, claims, line, namespace } = this;
    const id = `c${session.model.commits.length + 1}`;
    const commit: Commit = { id, namespace, writer: this.number };
    const isFenced = (): boolean => claims.done > this.#claimed.begun;
    const [wasFenced, failuresBefore] = [isFenced(), line.failures];
    const call = async (): Promise<number> => {
      const view = await store.transact([{ op: 'add', id, type: 'commit' }]);
      return view.release().then(() => view.generation);
    };
    const told = ({ commits }: Model, outcome: number | 'refused'): Partial<Model> => ({
      commits: commits.map((one) => (one === commit ? { ...one, outcome } : one)),
    });
    const outcome = await session.attempt(this.#text(`commit ${id}`), call, {
      begun: ({ commits }) => ({ commits: [...commits, commit] }),
      acknowledged: told,
      failed: (now, { name }) =>
        name === 'UnknownOutcomeError' ? undefined : told(now, 'refused'),
    });
    const { value: generation, error } = outcome;
    if (isFenced() && !wasFenced) session.life.probe('fenced-mid-commit');
    if (wasFenced) session.expectRefused('no-fenced-commit', `${id} of a fenced writer`, outcome);
    if (!error) {
      const twins = session.model.commits.flatMap((one) =>
        one.namespace === namespace && one.outcome === generation ? [one.id] : [],
      );
      const what = `the commits of generation ${generation}`;
      session.expect('no-lost-commit', what, [id], twins, false);
    }
    const lostOneReply = line.manifestPutFailed && line.failures === 1 && failuresBefore === 0;
    if (lostOneReply && !this.#hasRival()) {
      const what = `${id}, with one failed request`;
      session.expect('own-write-recognised', what, 'acknowledged', error?.name ?? 'acknowledged');
    }
    this.#note('commit', outcome);
  }

  async #changePin(op: 'pin' | 'unpin'): Promise<void> {
    const { session, engine } = this;
    if (!session.model.manifests['shared/manifest']) return;
    const call = (): Promise<string[] | void> =>
      op === 'pin' ? this.#pin() : engine.unpinNamespace('pin', this.#options);
    const { error } = await session.attempt(`a reader: ${op}`, call, {
      begun: () => (op === 'unpin' ? { pinned: undefined } : undefined),
      acknowledged: ({ pinned }, ids) => (ids ? { pinned: pinned ?? ids } : undefined),
    });
    if (error) session.tolerate('live-segments-kept', op, error);
  }

  /** Makes the pin, or finds it. Gives the commits that it holds. */
  #pin(): Promise<string[]> {
    return this.engine.pinNamespace('pin', this.#options).then(idsIn);
  }

  #hasRival(): boolean {
    return this.#hadRival || this.claims.begun > this.#claimed.begun;
  }

  /** After an error a writer opens again for its next step. */
  #note(text: string, { error }: Outcome<unknown>): void {
    if (!error) return;
    this.#store = undefined;
    if (error.name !== 'FencedError') return this.session.tolerate('recovery', text, error);
    const expected = 'no fencing, with no rival in the namespace';
    const isExplained = this.#hasRival() || this.session.life.metError;
    this.session.holds(
      'namespace-independence',
      isExplained,
      { expected, found: error.message },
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
