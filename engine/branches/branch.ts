import type { Json } from '../core/commit.js';
import { BranchOverlay } from './overlay.js';
import type { MergeOptions, Repository, Write } from './repository.js';
import type { Snapshot } from './snapshot.js';

/** One branch of a repository. Its reads follow the head. */
export class Branch {
  /** Handles come from `checkout` and `branch`. */
  constructor(
    readonly repository: Repository,
    readonly name: string,
  ) {}

  head(): Snapshot {
    return this.repository.asOf(this.name);
  }

  snapshotId(): string {
    return this.head().id;
  }

  get(key: string): Json | undefined {
    return this.head().get(key);
  }

  keys(): string[] {
    return this.head().keys();
  }

  commit(writes: readonly Write[]): Promise<Snapshot> {
    return this.repository.commit(this.name, writes);
  }

  merge(source: string, options?: MergeOptions): Promise<Snapshot> {
    return this.repository.merge(this.name, source, options);
  }

  /** A private draft on top of the head as it is now. */
  overlay(): BranchOverlay {
    return new BranchOverlay(this);
  }
}
