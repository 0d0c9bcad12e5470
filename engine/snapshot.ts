/** A snapshot is a directory of segments, and a root file that is written last and lists them. */
import { hasCode } from '../fs-fault/storage/error-codes.js';
import type { FileSystem } from '../fs-fault/storage/file-system.js';
import { replay, type Commit, type Stamp } from './core/commit.js';
import type { History } from './core/history.js';
import type { Segment } from './core/protocol.js';
import type { Plan } from './core/writer.js';
import { InvalidInputError } from './errors.js';
import type { Directory } from './format/directory.js';
import { encodeLeaf, encodeRoot, readLeaf, readRoot } from './format/sealed.js';
import { Sharing } from './format/sharing.js';
import { GRAPH } from './graph/records.js';
import { changesToRestore } from './graph/revisions.js';
import { assertNameFree } from './nesting.js';
import { assertKind } from './open-core.js';
import { SNAPSHOT } from './protocols/open-directory.js';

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
  history: History,
  source?: Linkable,
): Promise<void> {
  await assertNameFree(target);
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
    const { changes } = await history.folded(history.head);
    const leaf = encodeLeaf('segment', [{ changes }]);
    await target.create('segment-0', leaf);
    segments = [leaf.checksum];
  }
  // Or the root could survive a crash without the segments that it lists.
  await target.sync();
  const { generation, timestamp } = history.head;
  await target.replace(SNAPSHOT, encodeRoot('snapshot', { generation, timestamp, segments }));
  await target.sync();
  await target.syncParent();
}

/** The saved state, as the one commit that makes it from nothing. */
export async function readSnapshot(source: Directory): Promise<Commit> {
  if (!(await source.fs.stat(source.pathOf(SNAPSHOT)))) {
    throw new InvalidInputError(`${source.path} holds no snapshot, or one that was not finished`);
  }
  const root = await readRoot<Root>('snapshot', source.read(SNAPSHOT));
  const [parts, sharing] = [[] as Commit[][], new Sharing()];
  for (const [index, checksum] of root.segments.entries()) {
    const file = source.read(`segment-${index}`);
    parts.push((await readLeaf<Commit>('segment', file, checksum, sharing.commit)).values);
  }
  const { generation, timestamp } = root;
  const state = { generation, timestamp, changes: [...replay(parts.flat())] };
  assertKind([state], GRAPH);
  return state;
}

/** A restore is an ordinary commit, of whatever differs. That makes it atomic on any protocol. */
export function planRestore(snapshot: Commit, timeMs: (floor: number) => number): Plan {
  return (view, last) => {
    const changes = changesToRestore(view, snapshot);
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
      // A file is missing if a rival on `cas` has collected it.
      if (!hasCode(error, 'ENOENT', 'EXDEV', 'EPERM', 'ENOTSUP', 'EMLINK')) throw error;
      await target.remove(Array.from({ length: index }, (_, linked) => `segment-${linked}`));
      return undefined;
    }
  }
  return files.map(({ checksum }) => checksum);
}
