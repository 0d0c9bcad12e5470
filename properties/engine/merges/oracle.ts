/** All that a repository offers: merges with several bases, policies, losers, deletion and compaction. */
import type { Repository, Snapshot, Write } from '../../../engine/index.js';
import { same } from '../../../sim/base/difference.js';
import { BRANCH_INVARIANTS } from '../../adapters/branches/invariants.js';
import { Client } from '../../model/driver.js';
import { storeInvariants } from '../../model/invariants.js';
import type { Group } from '../../model/script.js';
import { outcomeOf } from '../../model/session.js';
import { type Engine, type EngineOracle, spoiled } from '../engine.js';
import { after, ancestors, basesOf, before, FIRST_REPO, merged, type Repo } from './model.js';
import { KEYS, type Step, workload as schema, type Workload, workloads } from './workload.js';

interface Model {
  /** The repository, and what it becomes if the step in flight takes effect. */
  readonly repo: Repo;
  readonly pending?: Repo | undefined;
  /** What the store called each snapshot, and when it made it. */
  readonly known: readonly Pick<Snapshot, 'id' | 'hlc'>[];
}

class MergeClient extends Client<Workload, Model, Engine> {
  #store!: Repository;

  async open(): Promise<Repository> {
    const { dir, fs } = this.life;
    // The clock moves on with every other snapshot, so both halves of a timestamp matter.
    const clock = { now: (): number => this.model.repo.nodes.length >> 1 };
    return (this.#store = await this.perform('open', () =>
      this.means.openBranches({ dir, fs, clock }),
    ));
  }

  async audit(): Promise<void> {
    const { repo, pending } = this.model;
    const found = await this.#shape();
    this.life.observe(JSON.stringify(found));
    const isLike = (one: Repo): boolean => same(this.#shapeOf(one), found);
    const match = pending && !isLike(repo) ? pending : repo;
    this.expect('durability', 'the branches', this.#shapeOf(match), found, repo.nodes.length > 1);
    if (pending) this.update({ repo: match, pending: undefined });
    this.#checkHeads('durability');
  }

  async writeAfterRecovery(): Promise<boolean> {
    await this.take([{ op: 'commit', on: 'main', writes: [{ key: 'k', value: 'after' }] }]);
    return true;
  }

  async take([step]: Group<Step>): Promise<void> {
    const { repo } = this.model;
    const has = (branch: string): boolean => branch in repo.heads;
    if (!has(step.on) || (step.op === 'delete' && step.on === 'main')) return;
    if ('other' in step && has(step.other) === (step.op === 'branch')) return;
    const next = after(repo, step);
    const isRefused = Array.isArray(next);
    const text = `on ${step.on}: ${JSON.stringify({ ...step, on: undefined }).replaceAll('"', '')}`;
    const outcome = await this.attempt(text, () => this.#call(step, repo), {
      begun: () => (isRefused ? undefined : { pending: next }),
      acknowledged: () => (isRefused ? undefined : { repo: next, pending: undefined }),
    });
    const isConflict = outcome.error instanceof this.means.MergeConflictError;
    if (!isConflict) this.require('recovery', text, outcome);
    const keys = isConflict ? Object(outcome.error).keys : [];
    this.expect('conflict-detection', 'the conflicts', isRefused ? next : [], keys, isRefused);
    if (isRefused) return;

    const invariant = step.op === 'merge' ? 'three-way-merge' : 'branch-isolation';
    this.expect(invariant, 'the branches', this.#shapeOf(next), await this.#shape());
    this.#checkHeads(invariant);
    const head = this.model.known[next.heads[step.on] ?? 0]?.id;
    const due = { commit: head, merge: head, compact: next.dropped.length - repo.dropped.length };
    this.expect(invariant, 'the result', due[step.op as 'commit'], outcome.value, false);
    if (this.life.isCalm) this.#checkPairs();
  }

  async #call(step: Step, repo: Repo): Promise<unknown> {
    const store = this.#store;
    const refOf = (branch: string, back?: number): string =>
      back ? this.model.known[before(repo, branch, back)]!.id : branch;
    switch (step.op) {
      case 'commit': {
        const writes = step.writes.map(({ key, value }): Write =>
          value === undefined ? { type: 'delete', key } : { type: 'put', key, value },
        );
        const options = step.back ? { base: store.asOf(refOf(step.on, step.back)) } : {};
        return (await store.commit(step.on, writes, options)).id;
      }
      case 'merge': {
        const options = step.strict ? undefined : { onConflict: 'last-writer-wins' as const };
        return (await store.checkout(step.on).merge(refOf(step.other, step.back), options)).id;
      }
      case 'branch':
        return void (await store.branch(step.other, refOf(step.on, step.back)));
      case 'delete':
        return store.deleteBranch(step.on);
      case 'compact':
        return store.compact();
    }
  }

  /** Each branch with its head, and the snapshots that are gone. A snapshot not seen before is `new`. */
  async #shape(): Promise<object> {
    const [store, ids] = [this.#store, this.model.known.map(({ id }) => id)];
    const nodeOf = (id: string): unknown => (ids.includes(id) ? ids.indexOf(id) : 'new');
    const heads = store.branches().map((name) => [name, nodeOf(store.checkout(name).snapshotId())]);
    const outcomes = await Promise.all(ids.map((id) => outcomeOf(() => store.asOf(id))));
    return { heads, dropped: [...ids.keys()].filter((node) => outcomes[node]!.error) };
  }

  #shapeOf({ heads, dropped }: Repo): object {
    const nodeOf = (node: number): unknown => (node < this.model.known.length ? node : 'new');
    return {
      heads: Object.keys(heads)
        .toSorted()
        .map((name) => [name, nodeOf(heads[name]!)]),
      dropped,
    };
  }

  #checkHeads(invariant: string): void {
    const { nodes, heads } = this.model.repo;
    for (const [name, node] of Object.entries(heads)) {
      const head = this.#store.asOf(name);
      if (node === this.model.known.length)
        this.update({ known: [...this.model.known, { id: head.id, hlc: { ...head.hlc } }] });
      const { known } = this.model;
      const { parents, entries, losers = [] } = nodes[node]!;
      const expected = {
        parents: parents.map((parent) => known[parent]!.id),
        hlc: known[node]!.hlc,
        keys: KEYS.filter((key) => entries[key]?.value !== undefined).toSorted(),
        values: KEYS.map((key) => entries[key]?.value),
        losers: losers.map(({ at, ...loser }) => ({ ...loser, hlc: known[at]!.hlc })),
      };
      const values = KEYS.map((key) => head.get(key));
      const found = {
        parents: head.parents,
        hlc: head.hlc,
        keys: head.keys(),
        values,
        losers: head.losers,
      };
      this.expect(invariant, `branch ${name}`, expected, spoiled(found));
    }
  }

  #checkPairs(): void {
    const [store, { repo, known }] = [this.#store, this.model];
    for (const [a, ours] of Object.entries(repo.heads)) {
      for (const [b, theirs] of Object.entries(repo.heads)) {
        const bases = basesOf(repo, ours, theirs)
          .map((node) => known[node]!.id)
          .toSorted();
        if (bases.length > 1) this.life.probe('several-merge-bases');
        const order = { bases, isAncestor: ancestors(repo, theirs).includes(ours) };
        const found = { bases: store.mergeBases(a, b), isAncestor: store.isAncestor(a, b) };
        this.expect('causal-order', `${a} and ${b}`, order, found, a !== b);
        const keys = merged(repo, ours, theirs).losers.map(({ key }) => key);
        this.expect(
          'conflict-detection',
          `the conflicts of ${a} and ${b}`,
          keys,
          store.conflicts(a, b),
          keys.length > 0,
        );
      }
    }
  }
}

export const MERGES: EngineOracle<Workload, Model> = {
  invariants: [
    ...storeInvariants('recovery', 'durability', 'corruption-detection'),
    ...BRANCH_INVARIANTS.filter(({ id }) => id !== 'snapshot-reads'),
  ],
  probes: { 'several-merge-bases': 'Two branches had more than one merge base.' },
  workloads,
  schema,
  initial: { repo: FIRST_REPO, known: [] },
  alwaysAudits: true,
  Client: MergeClient,
};
