import { copy } from '../core/commit.js';
import type { View } from '../core/view.js';
import { getEntity, type Entity } from '../graph/records.js';

export interface Source {
  readonly view: View;
  readonly generation: number;
  readonly speculative: boolean;
}

/** The reads that a store and its views have in common. */
export abstract class Reader {
  protected abstract source(): Source;

  /** The entity with this id, or `null`. */
  async get(id: string): Promise<Entity | null> {
    return copy(getEntity(this.source().view, id) ?? null);
  }
}
