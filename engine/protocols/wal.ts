/**
 * The `wal` protocol. Commits are appended to the log. A checkpoint writes the history to a file of
 * its own and then starts a new log that names it: that one rename switches both.
 */
import { GENESIS, type Commit } from '../core/commit.js';
import type { Protocol, Recovered, Segment } from '../core/protocol.js';
import type { Directory } from '../format/directory.js';
import { encodeLeaf, readLeaf } from '../format/sealed.js';
import { Sharing } from '../format/sharing.js';
import { LOG, LogFile, readLog, type CheckpointRef } from './log-file.js';

export const WAL_FILE = /^(log\.tmp|checkpoint-\d+)$/;
const MIN_CHECKPOINT_BYTES = 4 << 20;

interface Checkpoint extends CheckpointRef {
  readonly sizeBytes: number;
  readonly horizon: number;
  readonly generation: number;
}

/** Recovers the store whose files are `names`, or creates one. */
export async function openWal(
  directory: Directory,
  names: readonly string[],
  checkpointBytes?: number,
): Promise<Recovered> {
  const own = names.filter((name) => WAL_FILE.test(name));
  if (!names.includes(LOG)) {
    if (own.some((name) => name !== 'log.tmp')) throw directory.missing(LOG);
    await directory.remove(own);
    await directory.syncParent();
    const log = await LogFile.start(directory, null);
    return { protocol: new Wal(directory, log, undefined, checkpointBytes), history: [GENESIS] };
  }

  const sharing = new Sharing();
  const found = await readLog(directory.read(LOG), sharing);
  let history = [GENESIS];
  let checkpoint: Checkpoint | undefined;
  if (found.checkpoint) {
    const [file, { checksum }] = [directory.read(nameOf(found.checkpoint)), found.checkpoint];
    const { values, lines } = await readLeaf<Commit>('segment', file, checksum, sharing.commit);
    history = values;
    checkpoint = { sizeBytes: lines.offset, ...found.checkpoint, ...span(history) };
  }
  // The last writer may have died between renaming this log into place and syncing its name.
  await directory.sync();
  await directory.remove(own.filter((name) => !checkpoint || name !== nameOf(checkpoint)));
  const log = await LogFile.resume(directory, found);
  const protocol = new Wal(directory, log, checkpoint, checkpointBytes);
  return { protocol, history: history.concat(found.commits) };
}

class Wal implements Protocol {
  constructor(
    private readonly directory: Directory,
    private log: LogFile,
    private last: Checkpoint | undefined,
    private readonly checkpointBytes: number | undefined,
  ) {}

  append(commits: readonly Commit[]): Promise<void> {
    return this.log.append(commits);
  }

  checkpointDue(): boolean {
    // A checkpoint rewrites everything. Waiting until the log is as big keeps the total linear.
    const limit = this.checkpointBytes ?? Math.max(MIN_CHECKPOINT_BYTES, this.last?.sizeBytes ?? 0);
    return this.log.sizeBytes >= limit || this.log.isOutdated;
  }

  async checkpoint(history: readonly Commit[]): Promise<void> {
    const { directory, last: old } = this;
    const { horizon, generation } = span(history);
    if (horizon === (old?.horizon ?? 0) && generation === (old?.generation ?? 0)) return;

    const [number, leaf] = [(old?.number ?? 0) + 1, encodeLeaf('segment', history)];
    await directory.create(nameOf({ number }), leaf);
    const ref = { number, checksum: leaf.checksum };
    // Or the new log could survive a crash without the checkpoint that it names.
    await directory.sync();
    // Windows replaces no file that is open.
    await this.log.close();
    this.log = await LogFile.start(directory, ref);
    this.last = { sizeBytes: leaf.sizeBytes, horizon, generation, ...ref };
    if (old) await directory.remove([nameOf(old)]);
  }

  segments(): Segment[] {
    const { last } = this;
    return last ? [{ path: this.directory.pathOf(nameOf(last)), checksum: last.checksum }] : [];
  }

  close(): Promise<void> {
    return this.log.close();
  }
}

function nameOf({ number }: Pick<CheckpointRef, 'number'>): string {
  return `checkpoint-${number}`;
}

function span(history: readonly Commit[]): { horizon: number; generation: number } {
  return { horizon: history[0]!.generation, generation: history.at(-1)!.generation };
}
