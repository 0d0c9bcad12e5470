import { hasCode } from '../../fs-fault/storage/error-codes.js';
import type { DirectoryLock } from '../../fs-fault/storage/file-system.js';
import { whileHeld } from '../../fs-fault/storage/while-held.js';
import type { Recovered } from '../core/protocol.js';
import { InvalidInputError, StoreLockedError } from '../errors.js';
import { Directory, rethrowAfter } from '../format/directory.js';
import { LOG } from './log-file.js';
import { MANIFEST, openManifest } from './manifest.js';
import { openWal } from './wal.js';

/** How a store makes its commits durable. */
export type ProtocolName = 'wal' | 'manifest' | 'cas';

/** The file by which a snapshot is known. */
export const SNAPSHOT = 'snapshot';

/** The file by which the stores of each protocol are known. */
const ROOTS: Record<ProtocolName, (name: string) => boolean> = {
  wal: (name) => name === LOG,
  manifest: (name) => name === MANIFEST,
  cas: (name) => /\+(manifest|segment-\d+-\d+)$/.test(name),
};

export const PROTOCOL_NAMES = Object.keys(ROOTS) as readonly ProtocolName[];

/** The protocol of the store whose files are `names`, or the one that a new store gets. */
export function protocolIn(
  directory: Directory,
  names: readonly string[],
  wanted: ProtocolName | undefined,
): ProtocolName {
  const found = protocolOf(names);
  if (!found && names.includes(SNAPSHOT)) {
    throw new InvalidInputError(`${directory.path} is a snapshot: use load() or restore()`);
  }
  if (found && wanted && found !== wanted) {
    throw new InvalidInputError(`${directory.path} holds a '${found}' store, not '${wanted}'`);
  }
  return found ?? wanted ?? 'wal';
}

export function protocolOf(names: readonly string[]): ProtocolName | undefined {
  return PROTOCOL_NAMES.find((protocol) => names.some(ROOTS[protocol]));
}

/** Takes the lock, then recovers or creates the store. Closing the protocol gives the lock back. */
export async function openDirectory(
  directory: Directory,
  wanted: ProtocolName | undefined,
  checkpointBytes: number | undefined,
): Promise<Recovered> {
  const lock = await claim(directory);
  try {
    const names = await directory.fs.list(directory.path);
    const name = protocolIn(directory, names, wanted);
    if (name === 'cas')
      throw new StoreLockedError(directory.path, "it has just made a 'cas' store");
    const open = name === 'wal' ? openWal : openManifest;
    const held = new Directory(whileHeld(directory.fs, lock), directory.path);
    const { protocol, history } = await open(held, names, checkpointBytes);
    return {
      history,
      protocol: {
        append: (commits) => protocol.append(commits),
        checkpoint: (commits) => protocol.checkpoint(commits),
        checkpointDue: () => protocol.checkpointDue(),
        segments: () => protocol.segments(),
        close: () => protocol.close().finally(() => lock.release()),
      },
    };
  } catch (error) {
    return rethrowAfter(lock.release(), error);
  }
}

async function claim(directory: Directory, mayCreate = true): Promise<DirectoryLock> {
  const { fs, path } = directory;
  try {
    return await fs.lock(path);
  } catch (error) {
    if (hasCode(error, 'EBUSY')) throw new StoreLockedError(path, error);
    if (!mayCreate || !hasCode(error, 'ENOENT')) throw error;
  }
  await directory.make();
  return claim(directory, false);
}
