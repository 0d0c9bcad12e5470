import type { View } from '../core/view.js';
import type { Environment } from '../environment.js';
import type { ProviderFeed, VersionedIndexProvider } from '../vectors/provider.js';

/** The one state that a read runs against. */
export interface Source {
  readonly view: View;
  readonly generation: number;
  readonly speculative: boolean;
  readonly environment: Environment;
  readonly feed: ProviderFeed | undefined;
  /** The view's own vector index, once a search has needed it. */
  index?: VersionedIndexProvider;
}
