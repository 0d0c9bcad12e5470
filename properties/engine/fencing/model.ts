/** The oracle for rival writers. Each commit adds one entity, so a store's ids say which commits it has. */
export interface Commit {
  readonly id: string;
  readonly namespace: string;
  readonly writer: number;
  /** The generation that it was acknowledged at, or that it was refused. Neither means unknown. */
  readonly outcome?: number | 'refused';
}

export type Stamp = readonly [version: number, epoch: number];

export interface Model {
  readonly commits: readonly Commit[];
  /** For each namespace, the highest version and epoch that any request has seen. */
  readonly manifests: Readonly<Record<string, Stamp>>;
  /** What the pin held, from when it was acknowledged until an unpin began. */
  readonly pinned?: readonly string[] | undefined;
  /** Whether anything has been deleted. */
  readonly hasCollected: boolean;
}

export const FIRST_MODEL: Model = { commits: [], manifests: {}, hasCollected: false };
