/** Takes a store with branches through its steps, and reads every branch after each. */
import { difference, same } from '../../../sim/base/difference.js';
import type { Oracle } from '../../model/driver.js';
import type { Group } from '../../model/script.js';
import { outcomeOf } from '../../model/session.js';
import type { Branching, KeyValueStore, Offered, Snapshot } from '../adapter.js';
import { type Open, StoreClient } from '../store-host.js';
import { ancestors, FIRST_MODEL, MAIN, mergeBases, threeWay } from './model.js';
import type { Model, Node, Values } from './model.js';
import { KEYS, type Step, workload as schema, type Workload, workloads } from './workload.js';

type BranchingStore = KeyValueStore & Pick<Branching, 'branches' | 'branch' | 'checkout'>;

export function branchOracle(offered: Offered): Oracle<Workload, Model, Open> {
  const initial = FIRST_MODEL;
  return { workloads: workloads(offered), schema, initial, alwaysAudits: true, Client: Branches };
}

class Branches extends StoreClient<Workload, Model, BranchingStore> {
  /** The head of each branch, as this life has found or made it. */
  readonly #heads = new Map<string, number>([[MAIN, 0]]);
  /** Whether the audit left no doubt about any head. */
  #isCertain = true;

  override canGoOn(): boolean {
    return this.#isCertain;
  }

  async audit(): Promise<void> {
    const names = await this.#ask('branches', async () => [...(await this.store.branches())]);
    const { heads, nodes } = this.model;
    const strangers = names.filter((name) => !heads[name]);
    this.expect('atomicity', 'branches that were never made', [], strangers, false);
    for (const [name, possible] of Object.entries(heads)) {
      const found = names.includes(name) ? await this.#read(name) : undefined;
      const valuesAt = (node: number | null): Values | undefined => nodes[node ?? -1]?.values;
      const isFound = (node: number | null): boolean => same(valuesAt(node), found);
      const [match, ...others] = possible.filter(isFound);
      const isOlder = !found || ancestors(this.model, possible[0] ?? 0).some(isFound);
      const lost = difference(`branch ${name}`, valuesAt(possible[0]!), found);
      const mismatch = match === undefined ? lost : undefined;
      this.check('atomicity', isOlder ? undefined : mismatch, possible.length > 1);
      this.check('durability', mismatch, Boolean(possible[0]));
      if (typeof match === 'number') this.#heads.set(name, match);
      this.#isCertain &&= others.length === 0;
    }
    await this.#checkSnapshots();
  }

  async writeAfterRecovery(): Promise<boolean> {
    await this.take([{ op: 'put', on: MAIN, key: 'c' }]);
    return true;
  }

  async take([step]: Group<Step>): Promise<void> {
    const head = this.#heads.get(step.on);
    if (head === undefined) return;
    await this.#ask(`checkout ${step.on}`, () => this.store.checkout(step.on));
    if (step.op === 'compact') await this.#ask('compact', () => this.store.compact!());
    else if (step.op === 'put' || step.op === 'delete') await this.#write(step, head);
    else if (step.op === 'merge') await this.#merge(step.on, step.name, head);
    // Before the first commit, Git has nothing to branch from. A name in doubt is not used again.
    else if (!this.model.heads[step.name] && head !== 0) {
      const text = `on ${step.on}: branch ${step.name}`;
      await this.#move(step.name, head, text, () => this.store.branch(step.name));
    }

    const changed = step.op === 'merge' ? 'three-way-merge' : 'atomicity';
    for (const [name, node] of this.#heads) {
      const { values, parents } = this.model.nodes[node]!;
      const invariant = name === step.on ? changed : 'branch-isolation';
      const mattered =
        name !== step.on || (step.op === 'merge' && node !== head && parents.length > 1);
      this.expect(invariant, `branch ${name}`, values, await this.#read(name), mattered);
    }
  }

  override async review(): Promise<void> {
    if (this.#isCertain) await this.#checkSnapshots();
  }

  /** Reads and orders the snapshots that some branch certainly descends from. */
  async #checkSnapshots(): Promise<void> {
    const { store, model } = this;
    const heads = [...this.#heads.values()];
    const named = [...new Set(heads.flatMap((head) => ancestors(model, head)))].flatMap((node) => {
      const { id, values, branch } = model.nodes[node]!;
      return id ? [{ node, id, values, branch }] : [];
    });
    for (const { node, id, values, branch } of named) {
      if (store.asOf) {
        const read = async (): Promise<Values> => valuesIn(await store.asOf!(id));
        const found = await this.#ask('asOf', read, 'snapshot-reads');
        const what = `the snapshot after write ${node}`;
        this.expect('snapshot-reads', what, values, found, !heads.includes(node));
      }
      for (const other of named.slice(0, store.isAncestor ? 2 : 0)) {
        if (other.node === node) continue;
        const compare = (): unknown => store.isAncestor!(id, other.id);
        const found = await this.#ask('isAncestor', compare, 'causal-order');
        const what = `write ${node} is an ancestor of write ${other.node}`;
        const expected = ancestors(model, other.node).includes(node);
        this.expect('causal-order', what, expected, found, branch !== other.branch);
      }
    }
  }

  async #write(step: Step & { op: 'put' | 'delete' }, head: number): Promise<void> {
    const { store } = this;
    const { on, key } = step;
    const { [key]: old, ...rest } = this.model.nodes[head]!.values;
    const value =
      step.op === 'delete' ? undefined : step.alike ? 'alike' : `v${this.model.nodes.length}`;
    if (value === old) return;
    const values = value ? { ...rest, [key]: value } : rest;
    const node = this.#add({ parents: [head], values, branch: on });
    const text = `on ${on}: ${value ? `put ${key} = ${value}` : `delete ${key}`}`;
    await this.#move(on, node, text, () => (value ? store.put(key, value) : store.delete!(key)));
    if (!store.snapshotId) return;
    const id = await this.#ask('snapshotId', () => store.snapshotId!());
    this.update({ nodes: this.model.nodes.with(node, { ...this.model.nodes[node]!, id }) });
  }

  async #merge(on: string, source: string, ours: number): Promise<void> {
    const { life, model } = this;
    const theirs = this.#heads.get(source);
    if (theirs === undefined || on === source) return;
    const [base, ...others] = mergeBases(model, ours, theirs);
    // With several merge bases, stores differ in what they promise.
    if (base === undefined || others.length > 0) return;
    const at = (node: number): Values => model.nodes[node]!.values;
    const { values, conflicts, contested } = threeWay(at(base), at(ours), at(theirs));
    let node = ours;
    if (conflicts.length === 0 && base !== theirs) {
      node = base === ours ? theirs : this.#add({ parents: [ours, theirs], values });
    }
    const reported = await this.#move(on, node, `on ${on}: merge ${source}`, async () =>
      [...((await this.store.merge!(source)) ?? [])].toSorted(),
    );
    this.expect('conflict-detection', 'the conflicts', conflicts, reported, contested.length > 0);
    if (conflicts.length > 0) return life.probe('merge-conflict');
    if (contested.length > 0) life.probe('same-change-twice');
    if (Object.keys(at(ours)).some((key) => !(key in values))) life.probe('deletion-merged');
  }

  #add(node: Node): number {
    this.update({ nodes: [...this.model.nodes, node] });
    return this.model.nodes.length - 1;
  }

  /** A call that takes a branch to a commit. If it throws, the life ends: the head is in doubt. */
  async #move<T>(branch: string, node: number, text: string, call: () => T): Promise<Awaited<T>> {
    const moves = node !== this.#heads.get(branch);
    const withHeads = (
      { heads }: Model,
      possible: (number | null)[],
    ): Partial<Model> | undefined =>
      moves ? { heads: { ...heads, [branch]: possible } } : undefined;
    const value = await this.perform(text, call, {
      begun: (model) => withHeads(model, [...new Set([...(model.heads[branch] ?? [null]), node])]),
      acknowledged: (model) => withHeads(model, [node]),
    });
    this.#heads.set(branch, node);
    return value;
  }

  #read(branch: string): Promise<Values> {
    return this.#ask(`reading ${branch}`, async () => {
      await this.store.checkout(branch);
      const values = await valuesIn(this.store);
      this.life.observe(`${branch} has ${JSON.stringify(values)}`);
      return values;
    });
  }

  /** A call that must succeed, and that is too small a part of a step for a story to show. */
  async #ask<T>(text: string, call: () => T, invariant = 'recovery'): Promise<Awaited<T>> {
    return this.require(invariant, text, await outcomeOf(call));
  }
}

async function valuesIn(source: Snapshot): Promise<Values> {
  const values: Record<string, string> = {};
  for (const key of KEYS) {
    const value = await source.get(key);
    if (value !== undefined && value !== null) values[key] = value;
  }
  return values;
}
