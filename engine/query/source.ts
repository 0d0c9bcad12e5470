import type { View } from '../core/view.js';
import type { Environment } from '../environment.js';
import type { Entity } from '../graph/records.js';
import type { ProviderFeed } from '../vectors/provider.js';
import type { Index, SharedIndex } from '../vectors/shared-index.js';

/** The one state that a read runs against. */
export interface Source {
  readonly view: View;
  readonly generation: number;
  readonly speculative: boolean;
  readonly environment: Environment;
  readonly indexes: ProviderFeed | SharedIndex;
  /** What the shared index gave this state, once a search has needed it. */
  index?: Index;
  /** The whole result of the last query that was read in pages by `orderBy`. */
  paged?: { readonly query: string; readonly entities: readonly Entity[] };
}
