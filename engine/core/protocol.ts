import type { Commit } from './commit.js';

/**
 * How commits become durable. The core makes one call at a time, and after a call has failed it
 * makes no other but `close`. So a protocol never cleans up after a failure: its recovery does that.
 * A `FencedError` says that the call had no effect. After any other error, that is unknown.
 */
export interface Protocol {
  /** Resolves once all are durable. A crash or an error leaves a prefix of them, each one whole. */
  append(commits: readonly Commit[]): Promise<void>;
  /**
   * Atomically replaces what is stored by this history. It ends at the same commit as the stored
   * one, and its base is the same or later. Nothing is deleted before the replacement is durable.
   */
  checkpoint(history: readonly Commit[]): Promise<void>;
  /** Whether enough was appended to make a checkpoint worth its cost. */
  checkpointDue(): boolean;
  /**
   * Right after a checkpoint: files that will never be written again and that, replayed in order,
   * give the latest state. Snapshots link to them. Where there are no files, they are written afresh.
   */
  segments(): readonly Segment[] | undefined;
  close(): Promise<void>;
}

/** An immutable file of changes. */
export interface Segment {
  readonly path: string;
  readonly checksum: number;
}

/** What opening a protocol gives. All of `history`, base first, is durable by then. */
export interface Recovered {
  readonly protocol: Protocol;
  readonly history: readonly Commit[];
}
