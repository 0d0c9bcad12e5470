import type { DirectoryLock } from '../../fs-fault/file-system.js';
import type { Recovered } from '../core/protocol.js';
import { InvalidInputError, StoreLockedError } from '../errors.js';
import { hasCode, rethrowAfter, type Directory } from '../format/directory.js';
import { SNAPSHOT } from '../snapshot.js';
import { LOG } from './log-file.js';
import { MANIFEST, openManifest } from './manifest.js';
import { openWal } from './wal.js';

/** Each protocol that lives in a directory, and the file by which its stores are known. */
const PROTOCOLS = {
  wal: { root: LOG, open: openWal },
  manifest: { root: MANIFEST, open: openManifest },
};

/** How a store makes its commits durable. */
export type ProtocolName = 'wal' | 'manifest';
export const PROTOCOL_NAMES = Object.keys(PROTOCOLS) as readonly ProtocolName[];

/** Takes the lock, then recovers or creates the store. Closing the protocol gives the lock back. */
export async function openDirectory(
  directory: Directory,
  wanted: ProtocolName | undefined,
  checkpointBytes: number | undefined,
): Promise<Recovered> {
  const lock = await claim(directory);
  try {
    const names = await directory.fs.list(directory.path);
    if (names.includes(SNAPSHOT)) {
      throw new InvalidInputError(`${directory.path} is a snapshot: use load() or restore()`);
    }
    const found = PROTOCOL_NAMES.find((name) => names.includes(PROTOCOLS[name].root));
    if (found && wanted && found !== wanted) {
      throw new InvalidInputError(`${directory.path} holds a '${found}' store, not '${wanted}'`);
    }
    const { open } = PROTOCOLS[found ?? wanted ?? 'wal'];
    const { protocol, history } = await open(directory, names, checkpointBytes);
    return {
      history,
      protocol: {
        append: (commits) => protocol.append(commits),
        checkpoint: (commits) => protocol.checkpoint(commits),
        checkpointDue: () => protocol.checkpointDue(),
        segments: protocol.segments?.bind(protocol),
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
