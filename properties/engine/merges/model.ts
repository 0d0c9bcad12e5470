/** The oracle for a repository: every snapshot, with a full copy of its state. A snapshot goes by its index. */
import type { Json } from '../../../engine/index.js';
import { same } from '../../../sim/base/difference.js';
import type { Step } from './workload.js';

/** With no `value`, a deletion. `at` is the snapshot that wrote it, so a higher one is later. */
export interface Entry {
  readonly value?: Json | undefined;
  readonly at: number;
}

export interface Node {
  readonly parents: readonly number[];
  readonly entries: Readonly<Record<string, Entry>>;
  readonly losers?: readonly (Entry & { readonly key: string })[];
}

export interface Repo {
  readonly nodes: readonly Node[];
  readonly heads: Readonly<Record<string, number>>;
  /** Those that a compaction has taken. */
  readonly dropped: readonly number[];
}

export const FIRST_REPO: Repo = {
  nodes: [{ parents: [], entries: {} }],
  heads: { main: 0 },
  dropped: [],
};

export function ancestors({ nodes }: Repo, ...of: number[]): number[] {
  const found = new Set(of);
  for (const node of found) for (const parent of nodes[node]!.parents) found.add(parent);
  return [...found];
}

export function basesOf(repo: Repo, a: number, b: number): number[] {
  const ofB = ancestors(repo, b);
  const common = ancestors(repo, a).filter((node) => ofB.includes(node));
  const older = ancestors(repo, ...common.flatMap((node) => repo.nodes[node]!.parents));
  return common.filter((node) => !older.includes(node));
}

/** Looks at every key. In a conflict the later write wins, and so it does where the values agree. */
export function merged(repo: Repo, ours: number, theirs: number): Required<Node> {
  const entryAt = (node: number, key: string): Entry =>
    repo.nodes[node]!.entries[key] ?? { at: -1 };
  const bases = basesOf(repo, ours, theirs);
  const entries = { ...repo.nodes[ours]!.entries };
  const losers: (Entry & { key: string })[] = [];
  for (const key of Object.keys(repo.nodes[theirs]!.entries).toSorted()) {
    const sides = [entryAt(ours, key), entryAt(theirs, key)].toSorted((a, b) => a.at - b.at);
    const [earlier, later] = sides as [Entry, Entry];
    const changed = sides.filter(({ value }) =>
      bases.some((base) => !same(entryAt(base, key).value, value)),
    );
    const agree = same(earlier.value, later.value);
    if (!agree && changed.length === 2) losers.push({ key, ...earlier });
    const winner = agree ? later : changed.at(-1)!;
    if (winner.at >= 0) entries[key] = winner;
  }
  return { parents: [ours, theirs], entries, losers };
}

/** The snapshot so many first parents before the head of a branch. */
export function before(repo: Repo, branch: string, back = 0): number {
  let node = repo.heads[branch]!;
  for (let n = 0; n < back; n++) node = repo.nodes[node]!.parents[0] ?? node;
  return node;
}

/** What a step makes of a repository, or the keys of the conflict that refuses it. */
export function after(repo: Repo, step: Step): Repo | string[] {
  const { nodes, heads } = repo;
  const moved = (branch: string, node: number | Node): Repo =>
    typeof node === 'number'
      ? { ...repo, heads: { ...heads, [branch]: node } }
      : { ...repo, nodes: [...nodes, node], heads: { ...heads, [branch]: nodes.length } };
  const head = heads[step.on]!;
  switch (step.op) {
    case 'commit': {
      const [now, then] = [nodes[head]!.entries, nodes[before(repo, step.on, step.back)]!.entries];
      const writes = Object.fromEntries(
        step.writes.map(({ key, value }) => [key, { value, at: nodes.length }]),
      );
      const clashes = Object.keys(writes).filter((key) =>
        [then, writes].every((other) => !same(other[key]?.value, now[key]?.value)),
      );
      if (clashes.length > 0) return clashes.toSorted();
      return moved(step.on, { parents: [head], entries: { ...now, ...writes } });
    }
    case 'branch':
      return moved(step.other, before(repo, step.on, step.back));
    case 'merge': {
      const theirs = before(repo, step.other, step.back);
      if (ancestors(repo, head).includes(theirs)) return repo;
      if (ancestors(repo, theirs).includes(head)) return moved(step.on, theirs);
      const node = merged(repo, head, theirs);
      return node.losers.length > 0 && step.strict
        ? node.losers.map(({ key }) => key)
        : moved(step.on, node);
    }
    case 'delete':
      return {
        ...repo,
        heads: Object.fromEntries(Object.entries(heads).filter(([name]) => name !== step.on)),
      };
    case 'compact': {
      const live = ancestors(repo, ...Object.values(heads));
      return { ...repo, dropped: [...nodes.keys()].filter((node) => !live.includes(node)) };
    }
  }
}
