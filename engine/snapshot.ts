/** A snapshot is a directory of segments, and a root file that is written last and lists them. */
import { hasCode } from '../fs-fault/storage/error-codes.js';
import type { FileSystem } from '../fs-fault/storage/file-system.js';
import { replay, type Change, type Commit, type Stamp } from './core/commit.js';
import type { Segment } from './core/protocol.js';
import { holds } from './core/view.js';
import type { Plan } from './core/writer.js';
import { InvalidInputError } from './errors.js';
import type { Directory } from './format/directory.js';
import { decodeLeaf, decodeRoot, encodeLeaf, encodeRoot } from './format/sealed.js';

export const SNAPSHOT = 'snapshot';

interface Root extends Stamp {
  /** The checksums of `segment-0`, `segment-1` and so on. */
  readonly segments: readonly number[];
}

/** Files that already hold the state, and the filesystem that they are on. */
interface Linkable {
  readonly fs: FileSystem;
  seal(): Promise<readonly Segment[] | undefined>;
}

/** Durably saves the state that `history` ends in: by hard links if it can, from memory if not. */
export async function writeSnapshot(
  target: Directory,
  history: readonly Commit[],
  source?: Linkable,
): Promise<void> {
  await target.make();
  if ((await target.fs.stat(target.path))?.kind !== 'directory') {
    throw new InvalidInputError(`Cannot persist to ${target.path}: it is not a directory`);
  }
  if ((await target.fs.list(target.path)).length > 0) {
    throw new InvalidInputError(`Cannot persist to ${target.path}: it is not empty`);
  }
  const files = source?.fs === target.fs ? await source.seal() : undefined;
  let segments = files && (await linkAll(target, files));
  if (!segments) {
    const { bytes, checksum } = encodeLeaf('segment', [{ changes: [...replay(history)] }]);
    await target.create('segment-0', bytes);
    segments = [checksum];
  }
  // Or the root could survive a crash without the segments that it lists.
  await target.sync();
  const { generation, timestamp } = history.at(-1)!;
  await target.replace(SNAPSHOT, encodeRoot('snapshot', { generation, timestamp, segments }));
  await target.sync();
  await target.syncParent();
}

/** The saved state, as the one commit that makes it from nothing. */
export async function readSnapshot(source: Directory): Promise<Commit> {
  if (!(await source.fs.stat(source.pathOf(SNAPSHOT)))) {
    throw new InvalidInputError(`${source.path} holds no snapshot, or one that was not finished`);
  }
  const root = decodeRoot<Root>('snapshot', await source.read(SNAPSHOT));
  const parts: { changes: Change[] }[][] = [];
  for (const [index, checksum] of root.segments.entries()) {
    parts.push(decodeLeaf('segment', await source.read(`segment-${index}`), checksum));
  }
  const { generation, timestamp } = root;
  return { generation, timestamp, changes: [...replay(parts.flat())] };
}

/** A restore is an ordinary commit, of whatever differs. That makes it atomic on any protocol. */
export function planRestore(snapshot: Commit, timeMs: (floor: number) => number): Plan {
  const wanted = replay([snapshot]);
  return (view, last) => {
    const removed = [...view.keys()].filter((key) => view.get(key) && !wanted.has(key));
    const changes = [
      ...removed.toSorted().map((key): Change => [key, null]),
      ...snapshot.changes.filter((change) => !holds(view, change)),
    ];
    const generation = Math.max(last.generation, snapshot.generation) + 1;
    const timestamp = timeMs(Math.max(last.timestamp, snapshot.timestamp));
    return [{ generation, timestamp, meta: { restoredGeneration: snapshot.generation }, changes }];
  };
}

/** Gives the checksums, or `undefined` if the target cannot have hard links to these files. */
async function linkAll(target: Directory, files: readonly Segment[]) {
  for (const [index, { path }] of files.entries()) {
    try {
      await target.fs.link(path, target.pathOf(`segment-${index}`));
    } catch (error) {
      if (!hasCode(error, 'EXDEV', 'EPERM', 'ENOTSUP', 'EMLINK')) throw error;
      await target.remove(Array.from({ length: index }, (_, linked) => `segment-${linked}`));
      return undefined;
    }
  }
  return files.map(({ checksum }) => checksum);
}
