/** Snapshots and their ancestry. Each snapshot is one key of the core, and each branch head another. */
import { createHash } from 'node:crypto';
import { Map as PersistentMap } from 'immutable';
import { hlcCompare, hlcNow, type Hlc } from '../causal/hlc.js';
import type { Json } from '../core/commit.js';
import { keysUnder, type Overlay, type View } from '../core/view.js';
import { NotFoundError } from '../errors.js';
import { piecesOf } from '../format/pieces.js';

export const SNAPSHOT = 'snapshot/';
export const BRANCH = 'branch/';
export const MAIN = 'main';

/** A key's value, or with none its deletion, and when that was written. */
export interface Entry {
  readonly value?: Json;
  readonly hlc: Hlc;
}

export type State = PersistentMap<string, Entry>;

/** A write that a last-writer-wins merge passed over. With no `value` it was a deletion. */
export interface Loser extends Entry {
  readonly key: string;
}

interface Node {
  readonly parents: readonly string[];
  readonly hlc: Hlc;
  /** Against the first parent. */
  readonly changes: readonly (readonly [key: string, entry: Entry])[];
  readonly losers?: readonly Loser[];
}

/** Every store starts from this empty snapshot, so any two snapshots have a merge base. */
const ROOT: Node = { parents: [], hlc: hlcNow(0), changes: [] };
const ROOT_ID = idOf(ROOT);

const states = new WeakMap<Node, State>([[ROOT, PersistentMap()]]);

export function headOf(view: View, branch: string): string | undefined {
  return (
    (view.get(BRANCH + branch) as { head: string } | undefined)?.head ??
    (branch === MAIN ? ROOT_ID : undefined)
  );
}

export function branchesIn(view: View): string[] {
  const keys = [...keysUnder(view, BRANCH)].filter((key) => view.get(key));
  return [...new Set([MAIN, ...keys.map((key) => key.slice(BRANCH.length))])].toSorted();
}

export function nodeOf(view: View, id: string): Node {
  const node = id === ROOT_ID ? ROOT : (view.get(SNAPSHOT + id) as Node | undefined);
  if (!node) throw new NotFoundError('snapshot', id);
  return node;
}

/** Adds a snapshot, makes it the head of a branch, and gives its id. */
export function advance(draft: Overlay, branch: string, node: Node): string {
  const head = idOf(node);
  draft.set(SNAPSHOT + head, node);
  draft.set(BRANCH + branch, { head });
  return head;
}

/** States share structure, and each is worked out once. */
export function stateOf(view: View, id: string): State {
  const line = [nodeOf(view, id)];
  while (!states.has(line.at(-1)!)) line.push(nodeOf(view, line.at(-1)!.parents[0]!));
  let state = states.get(line.pop()!)!;
  for (const node of line.toReversed()) {
    state = node.changes.reduce((next, [key, entry]) => next.set(key, entry), state);
    states.set(node, state);
  }
  return state;
}

/** These snapshots, and all that they descend from. */
export function ancestry(view: View, ids: readonly string[]): Set<string> {
  const found = new Set(ids);
  for (const id of found) for (const parent of nodeOf(view, id).parents) found.add(parent);
  return found;
}

/** Where the ancestry of `theirs` parts from that of `ours`. */
interface Fork {
  /** The newest snapshots that both descend from, sorted. Merges that crossed leave more than one. */
  readonly bases: string[];
  /** The keys that were written, or fought over, in the snapshots that only `theirs` descends from. */
  readonly keys: Set<string>;
}

const [OURS, THEIRS, BELOW_BASE] = [1, 2, 4];

/**
 * Walks back from both, newest first, and marks each snapshot with who reaches it. A parent is older
 * than its child, so a mark is final by its turn. It stops at the bases, however long the history.
 */
export function forkOf(view: View, ours: string, theirs: string): Fork {
  const fork: Fork = { bases: [], keys: new Set() };
  const waiting = new Map<string, number>();
  const mark = (id: string, by: number): unknown => waiting.set(id, (waiting.get(id) ?? 0) | by);
  const later = (a: string, b: string): string =>
    hlcCompare(nodeOf(view, a).hlc, nodeOf(view, b).hlc) > 0 ? a : b;
  mark(ours, OURS);
  mark(theirs, THEIRS);
  while ([...waiting.values()].some((by) => by & THEIRS && !(by & BELOW_BASE))) {
    const id = [...waiting.keys()].reduce(later);
    const { parents, changes, losers = [] } = nodeOf(view, id);
    let by = waiting.get(id)!;
    waiting.delete(id);
    if (by === THEIRS) {
      for (const [key] of changes) fork.keys.add(key);
      for (const { key } of losers) fork.keys.add(key);
    } else if (by === (OURS | THEIRS)) {
      fork.bases.push(id);
      by |= BELOW_BASE;
    }
    for (const parent of parents) mark(parent, by);
  }
  fork.bases.sort();
  return fork;
}

function idOf(node: Node): string {
  const hash = createHash('sha256');
  for (const piece of piecesOf(node)) hash.update(piece);
  return hash.digest('hex').slice(0, 32);
}
