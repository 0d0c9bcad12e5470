import {
  CAUSAL_OPTIONS,
  CausalStore,
  openCausalCore,
  type CausalOptions,
} from '../causal/causal-store.js';
import type { Hlc } from '../causal/hlc.js';
import type { Json } from '../core/commit.js';
import type { View } from '../core/view.js';
import { InvalidInputError, MergeConflictError, NotFoundError } from '../errors.js';
import * as check from '../input.js';
import { compare } from '../query/values.js';
import { Branch } from './branch.js';
import {
  advance,
  ancestry,
  BRANCH,
  branchesIn,
  forkOf,
  headOf,
  MAIN,
  SNAPSHOT,
  stateOf,
} from './graph.js';
import { Snapshot } from './snapshot.js';
import { threeWay, type Merged } from './three-way.js';

/** One write of a commit. */
export type Write = { type: 'put'; key: string; value: Json } | { type: 'delete'; key: string };

export interface CommitOptions {
  /** The state that the writes were planned on. One that clashes with a change since is a conflict. */
  base?: Snapshot;
  /** The commit gets a later timestamp than this one, which may be from another store. */
  after?: Hlc;
}

export interface MergeOptions {
  /** By default `error`, which throws a `MergeConflictError`. */
  onConflict?: 'error' | 'last-writer-wins';
}

/** Opens a store of branches. A new one has the branch `main`, which is empty. */
export async function openBranches(options: CausalOptions = {}): Promise<Repository> {
  check.fields(options, 'options', CAUSAL_OPTIONS);
  return new Repository(
    await openCausalCore(options, { prefixes: [SNAPSHOT, BRANCH], grouping: () => [] }),
  );
}

/** Keys and values on durable branches. A _ref_ is the name of a branch or the id of a snapshot. */
export class Repository extends CausalStore {
  /** Sorted. */
  branches(): string[] {
    return branchesIn(this.view());
  }

  /** Makes a branch whose head is `from`. */
  async branch(name: string, from: string = MAIN): Promise<Branch> {
    check.name(name, 'The name');
    await this.write((draft) => {
      if (headOf(draft, name) || draft.get(SNAPSHOT + name)) {
        throw new InvalidInputError(`The name ${JSON.stringify(name)} is taken`);
      }
      draft.set(BRANCH + name, { head: resolve(draft, from) });
    });
    return new Branch(this, name);
  }

  async deleteBranch(name: string): Promise<void> {
    if (name === MAIN) throw new InvalidInputError(`The branch '${MAIN}' cannot be deleted`);
    await this.write((draft) => {
      existingHead(draft, name);
      draft.set(BRANCH + name, null);
    });
  }

  /** A handle on a branch. Any number can be in use at once. */
  checkout(name: string): Branch {
    existingHead(this.view(), name);
    return new Branch(this, name);
  }

  asOf(ref: string): Snapshot {
    const view = this.view();
    return new Snapshot(view, resolve(view, ref));
  }

  /** A snapshot counts as its own ancestor. */
  isAncestor(older: string, newer: string): boolean {
    const view = this.view();
    const id = resolve(view, older);
    return forkOf(view, resolve(view, newer), id).bases.includes(id);
  }

  mergeBases(a: string, b: string): string[] {
    const view = this.view();
    return forkOf(view, resolve(view, a), resolve(view, b)).bases;
  }

  /** The keys that both sides have changed since their merge base, and differently. Sorted. */
  conflicts(a: string, b: string): string[] {
    const view = this.view();
    return merged(view, resolve(view, a), resolve(view, b)).losers.map(({ key }) => key);
  }

  /** Commits all the writes to a branch or none, and gives the new snapshot. */
  async commit(
    branch: string,
    writes: readonly Write[],
    options: CommitOptions = {},
  ): Promise<Snapshot> {
    check.fields(options, 'options', ['base', 'after']);
    const { base, after } = options;
    if (base !== undefined && !(base instanceof Snapshot)) check.refuse('base', 'a snapshot', base);
    const values = parseWrites(writes);
    return this.write((draft, hlc) => {
      const head = existingHead(draft, branch);
      const now = stateOf(draft, head);
      const clashes = [...values].filter(
        ([key, value]) =>
          base &&
          [base.get(key), value].every((other) => compare(now.get(key)?.value, other) !== 0),
      );
      if (clashes.length > 0) throw new MergeConflictError(clashes.map(([key]) => key).toSorted());
      const changes = [...values].map(
        ([key, value]) => [key, value === undefined ? { hlc } : { value, hlc }] as const,
      );
      return new Snapshot(draft, advance(draft, branch, { parents: [head], hlc, changes }));
    }, after);
  }

  /** Merges `source` into a branch, and gives its head. If one descends from the other, no snapshot is made. */
  async merge(branch: string, source: string, options: MergeOptions = {}): Promise<Snapshot> {
    check.fields(options, 'options', ['onConflict']);
    const policy = check.oneOf(options.onConflict ?? 'error', 'onConflict', [
      'error',
      'last-writer-wins',
    ]);
    return this.write((draft, hlc) => {
      const [ours, theirs] = [existingHead(draft, branch), resolve(draft, source)];
      const [base] = forkOf(draft, ours, theirs).bases;
      if (base === ours || base === theirs) {
        const head = base === ours ? theirs : ours;
        draft.set(BRANCH + branch, { head });
        return new Snapshot(draft, head);
      }
      const { changes, losers } = merged(draft, ours, theirs);
      if (losers.length > 0 && policy === 'error')
        throw new MergeConflictError(losers.map(({ key }) => key));
      return new Snapshot(
        draft,
        advance(draft, branch, { parents: [ours, theirs], hlc, changes, losers }),
      );
    });
  }

  /** Drops the snapshots that no branch descends from, and gives their number. Merge bases stay. */
  async compact(): Promise<number> {
    const dropped = await this.write((draft) => {
      const live = ancestry(
        draft,
        branchesIn(draft).map((name) => headOf(draft, name)!),
      );
      const dead = [...draft.keys()].filter(
        (key) =>
          key.startsWith(SNAPSHOT) && draft.get(key) && !live.has(key.slice(SNAPSHOT.length)),
      );
      for (const key of dead) draft.set(key, null);
      return dead.length;
    });
    await this.dropGenerations();
    return dropped;
  }
}

function existingHead(view: View, branch: string): string {
  const head = headOf(view, check.text(branch, 'The branch'));
  if (!head) throw new NotFoundError('branch', branch);
  return head;
}

function resolve(view: View, ref: string): string {
  return headOf(view, check.text(ref, 'The ref')) ?? new Snapshot(view, ref).id;
}

function merged(view: View, ours: string, theirs: string): Merged {
  const { bases, keys } = forkOf(view, ours, theirs);
  // Where the bases disagree on a key, their side counts as having changed it without a write.
  if (bases.length > 1) for (const key of forkOf(view, theirs, ours).keys) keys.add(key);
  const states = bases.map((id) => stateOf(view, id));
  return threeWay(states, stateOf(view, ours), stateOf(view, theirs), keys);
}

/** The last write of each key. `undefined` deletes. */
function parseWrites(writes: unknown): Map<string, Json | undefined> {
  const all = check.list(writes, 'writes');
  if (all.length > check.LIMITS.operations)
    check.refuse('The number of writes', `at most ${check.LIMITS.operations}`, all.length);
  const intake = new check.Intake();
  return new Map(
    all.map((write, index) => {
      const what = `writes[${index}]`;
      const { type, key, value } = check.fields(write, what, ['type', 'key', 'value']);
      const isPut = check.oneOf(type, `${what}.type`, ['put', 'delete']) === 'put';
      return [
        check.name(key, `${what}.key`),
        isPut ? intake.json(value, `${what}.value`) : undefined,
      ];
    }),
  );
}
