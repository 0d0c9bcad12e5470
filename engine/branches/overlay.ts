import type { Hlc } from '../causal/hlc.js';
import { copy, type Json } from '../core/commit.js';
import { ClosedError } from '../errors.js';
import * as check from '../input.js';
import type { Branch } from './branch.js';
import type { Write } from './repository.js';
import type { Snapshot } from './snapshot.js';

/** Writes that nobody else sees until they are committed. Its reads stay on the state that it began with. */
export class BranchOverlay {
  readonly #base: Snapshot;
  #writes: Map<string, Write> | undefined = new Map();

  /** Overlays come from a branch's `overlay`. */
  constructor(readonly branch: Branch) {
    this.#base = branch.head();
  }

  get(key: string): Json | undefined {
    const write = this.#open().get(key);
    if (!write) return this.#base.get(key);
    return write.type === 'put' ? copy(write.value) : undefined;
  }

  put(key: string, value: Json): this {
    this.#open().set(check.name(key, 'key'), {
      type: 'put',
      key,
      value: new check.Intake().json(value, 'value'),
    });
    return this;
  }

  delete(key: string): this {
    this.#open().set(check.name(key, 'key'), { type: 'delete', key });
    return this;
  }

  /** Throws a `MergeConflictError` if the branch has since given one of its keys another value. */
  async commit(after?: Hlc): Promise<Snapshot> {
    const writes = [...this.#open().values()];
    this.discard();
    return this.branch.repository.commit(this.branch.name, writes, { base: this.#base, after });
  }

  discard(): void {
    this.#writes = undefined;
  }

  #open(): Map<string, Write> {
    if (this.#writes) return this.#writes;
    throw new ClosedError('The overlay was committed or discarded');
  }
}

/** What became of each overlay. */
export interface OrderedCommit {
  committed: { overlay: BranchOverlay; snapshot: Snapshot }[];
  /** If the error is an `UnknownOutcomeError`, this one may be there after reopening. */
  failed?: { overlay: BranchOverlay; error: unknown };
  discarded: BranchOverlay[];
}

/**
 * Commits overlays of any stores one after another, each with a later timestamp than the last. It is
 * not atomic: it stops at the first that fails, and those before it stay committed.
 */
export async function commitInOrder(overlays: readonly BranchOverlay[]): Promise<OrderedCommit> {
  const waiting = check
    .list(overlays, 'overlays')
    .map((overlay) =>
      overlay instanceof BranchOverlay ? overlay : check.refuse('Each item', 'an overlay', overlay),
    );
  const committed: OrderedCommit['committed'] = [];
  for (let overlay; (overlay = waiting.shift());) {
    try {
      committed.push({ overlay, snapshot: await overlay.commit(committed.at(-1)?.snapshot.hlc) });
    } catch (error) {
      for (const rest of waiting) rest.discard();
      return { committed, failed: { overlay, error }, discarded: waiting };
    }
  }
  return { committed, discarded: [] };
}
