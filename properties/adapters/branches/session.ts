/** Takes a store with branches through its steps, and reads every branch after each. */
import type { Life } from '../../../sim/record/subject.js';
import type { Branching, KeyValueStore, Snapshot } from '../adapter.js';
import { difference, same } from '../../model/difference.js';
import { outcomeOf, Referee } from '../../model/referee.js';
import {
  ancestors,
  MAIN,
  mergeBases,
  type Model,
  type Node,
  threeWay,
  type Values,
} from './model.js';
import { KEYS, type Step } from './workload.js';

export type BranchingStore = KeyValueStore & Pick<Branching, 'branches' | 'branch' | 'checkout'>;

export class BranchSession extends Referee<Model> {
  /** The head of each branch, as this process has found or made it. */
  readonly #heads = new Map<string, number>([[MAIN, 0]]);

  constructor(
    life: Life<Model>,
    private readonly store: BranchingStore,
  ) {
    super(life);
  }

  /** Gives whether what it found leaves no doubt about any head, so that work can go on. */
  async audit(): Promise<boolean> {
    const names = await this.#call('branches', async () => [...(await this.store.branches())]);
    const { heads, nodes } = this.model;
    this.expect(
      'atomicity',
      'branches that were never made',
      [],
      names.filter((name) => !heads[name]),
      false,
    );
    let isCertain = true;
    for (const [name, possible] of Object.entries(heads)) {
      const found = names.includes(name) ? await this.#read(name) : undefined;
      const valuesAt = (node: number | null): Values | undefined =>
        node === null ? undefined : nodes[node]!.values;
      const matches = possible.filter((node) => same(valuesAt(node), found));
      const isOlder =
        !found ||
        ancestors(this.model, possible[0] ?? 0).some((node) => same(valuesAt(node), found));
      const mismatch =
        matches.length > 0
          ? undefined
          : difference(`branch ${name}`, valuesAt(possible[0]!), found);
      this.check('atomicity', isOlder ? undefined : mismatch, possible.length > 1);
      this.check('durability', mismatch, Boolean(possible[0]));
      if (matches[0] !== null) this.#heads.set(name, matches[0]!);
      isCertain &&= matches.length === 1;
    }
    await this.checkSnapshots();
    return isCertain;
  }

  async run(steps: readonly Step[]): Promise<void> {
    for (const step of steps) {
      const head = this.#heads.get(step.on);
      if (head === undefined) continue;
      await this.#call(`checkout ${step.on}`, () => this.store.checkout(step.on));
      await this.#take(step, head);
      for (const [name, node] of this.#heads) {
        const invariant =
          name === step.on
            ? step.op === 'merge'
              ? 'three-way-merge'
              : 'atomicity'
            : 'branch-isolation';
        const { values, parents } = this.model.nodes[node]!;
        const mattered =
          name !== step.on || (step.op === 'merge' && node !== head && parents.length > 1);
        this.expect(invariant, `branch ${name}`, values, await this.#read(name), mattered);
      }
    }
  }

  /** Those that a branch certainly descends from. */
  async checkSnapshots(): Promise<void> {
    const { store, model } = this;
    const heads = [...this.#heads.values()];
    const named = [...new Set(heads.flatMap((head) => ancestors(model, head)))].filter(
      (node) => model.nodes[node]!.id,
    );
    for (const node of named) {
      const { id, values, branch } = model.nodes[node]!;
      if (store.asOf) {
        const found = await this.#call(
          'asOf',
          async () => valuesIn(await store.asOf!(id!)),
          'snapshot-reads',
        );
        this.expect(
          'snapshot-reads',
          `the snapshot after write ${node}`,
          values,
          found,
          !heads.includes(node),
        );
      }
      for (const other of store.isAncestor ? named.slice(0, 2).filter((one) => one !== node) : []) {
        const found = await this.#call(
          'isAncestor',
          () => store.isAncestor!(id!, model.nodes[other]!.id!),
          'causal-order',
        );
        const what = `write ${node} is an ancestor of write ${other}`;
        this.expect(
          'causal-order',
          what,
          ancestors(model, other).includes(node),
          found,
          branch !== model.nodes[other]!.branch,
        );
      }
    }
  }

  async #take(step: Step, head: number): Promise<void> {
    const { store, model } = this;
    const { values } = model.nodes[head]!;
    if (step.op === 'compact') return void (await this.#call('compact', () => store.compact!()));
    if (step.op === 'put' || step.op === 'delete') {
      const { on, key } = step;
      const value =
        step.op === 'delete' ? undefined : step.alike ? 'alike' : `v${model.nodes.length}`;
      if (value === values[key]) return;
      const next = Object.entries({ ...values, [key]: value }).filter(
        (entry): entry is [string, string] => entry[1] !== undefined,
      );
      const node = this.#add({ parents: [head], values: Object.fromEntries(next), branch: on });
      const call = (): unknown => (value ? store.put(key, value) : store.delete!(key));
      await this.#move(
        on,
        node,
        `on ${on}: ${value ? `put ${key} = ${value}` : `delete ${key}`}`,
        call,
      );
      if (!store.snapshotId) return;
      const id = await this.#call('snapshotId', () => store.snapshotId!());
      return this.update({
        nodes: this.model.nodes.with(node, { ...this.model.nodes[node]!, id }),
      });
    }
    if (step.op === 'merge') return this.#merge(step.on, step.name, head);
    // Before the first commit, Git has nothing to branch from. A name in doubt is not used again.
    if (model.heads[step.name] || head === 0) return;
    await this.#move(step.name, head, `on ${step.on}: branch ${step.name}`, () =>
      store.branch(step.name),
    );
  }

  async #merge(on: string, source: string, ours: number): Promise<void> {
    const { life, model } = this;
    const theirs = this.#heads.get(source);
    const [base, ...others] = theirs === undefined ? [] : mergeBases(model, ours, theirs);
    // With several merge bases, stores differ in what they promise.
    if (base === undefined || others.length > 0 || on === source) return;
    const [was, our, their] = [base, ours, theirs!].map((node) => model.nodes[node]!.values) as [
      Values,
      Values,
      Values,
    ];
    const { values, conflicts, contested } = threeWay(was, our, their);
    const stays = conflicts.length > 0 || base === theirs;
    const node = stays
      ? ours
      : base === ours
        ? theirs!
        : this.#add({ parents: [ours, theirs!], values });
    const reported = await this.#move(on, node, `on ${on}: merge ${source}`, async () =>
      [...((await this.store.merge!(source)) ?? [])].toSorted(),
    );
    this.expect('conflict-detection', 'the conflicts', conflicts, reported, contested.length > 0);
    if (conflicts.length > 0) return life.probe('merge-conflict');
    if (contested.length > 0) life.probe('same-change-twice');
    if (Object.keys(our).some((key) => !(key in values))) life.probe('deletion-merged');
  }

  #add(node: Node): number {
    this.update({ nodes: [...this.model.nodes, node] });
    return this.model.nodes.length - 1;
  }

  /** A call that takes a branch to a commit. If it throws, the session ends: the head is in doubt. */
  async #move<T>(branch: string, node: number, text: string, call: () => T): Promise<Awaited<T>> {
    const set = (possible: (number | null)[]): void =>
      this.update({ heads: { ...this.model.heads, [branch]: possible } });
    const moves = node !== this.#heads.get(branch);
    if (moves) set([...new Set([...(this.model.heads[branch] ?? [null]), node])]);
    const outcome = await this.attempt(
      text,
      call,
      ({ error }) => void (moves && !error && set([node])),
    );
    const value = this.require('recovery', text, outcome);
    this.#heads.set(branch, node);
    return value;
  }

  #read(branch: string): Promise<Values> {
    return this.#call(`reading ${branch}`, async () => {
      await this.store.checkout(branch);
      const values = await valuesIn(this.store);
      this.life.observe(`${branch} has ${JSON.stringify(values)}`);
      return values;
    });
  }

  async #call<T>(text: string, call: () => T, invariant = 'recovery'): Promise<Awaited<T>> {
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
