/** The oracle for branches: every commit, with a full copy of its state. A commit goes by its index. */
export type Values = Readonly<Record<string, string>>;

export interface Node {
  readonly parents: readonly number[];
  readonly values: Values;
  /** For a commit that a write made: where, and what the store called it. */
  readonly branch?: string;
  readonly id?: string;
}

export interface Model {
  readonly nodes: readonly Node[];
  /** For each branch, its acknowledged head, then those of writes of unknown outcome. `null` is no branch. */
  readonly heads: Readonly<Record<string, readonly (number | null)[]>>;
}

export const MAIN = 'main';
export const FIRST_MODEL: Model = { nodes: [{ parents: [], values: {} }], heads: { [MAIN]: [0] } };

export function ancestors({ nodes }: Model, of: number): number[] {
  const found = new Set([of]);
  for (const node of found) for (const parent of nodes[node]!.parents) found.add(parent);
  return [...found];
}

export function mergeBases(model: Model, a: number, b: number): number[] {
  const common = ancestors(model, a).filter((node) => ancestors(model, b).includes(node));
  return common.filter(
    (node) => !common.some((other) => other !== node && ancestors(model, other).includes(node)),
  );
}

interface ThreeWay {
  readonly values: Values;
  readonly conflicts: readonly string[];
  /** The keys that both sides changed, alike or not. */
  readonly contested: readonly string[];
}

export function threeWay(base: Values, ours: Values, theirs: Values): ThreeWay {
  const keys = Object.keys({ ...base, ...ours, ...theirs }).toSorted();
  const contested = keys.filter((key) => ours[key] !== base[key] && theirs[key] !== base[key]);
  const chosen = keys.map((key) => [key, ours[key] === base[key] ? theirs[key] : ours[key]]);
  return {
    values: Object.fromEntries(chosen.filter(([, value]) => value !== undefined)),
    conflicts: contested.filter((key) => ours[key] !== theirs[key]),
    contested,
  };
}
