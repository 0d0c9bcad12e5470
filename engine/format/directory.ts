import { dirname, sep } from 'node:path';
import { hasCode } from '../../fs-fault/storage/error-codes.js';
import type { FileSystem } from '../../fs-fault/storage/file-system.js';
import { writeAll } from '../../fs-fault/storage/write-all.js';
import { CorruptionError, InvalidInputError } from '../errors.js';
import { CHUNK_BYTES, type Stream } from './lines.js';

/** The files of one store or snapshot, and the few careful ways in which they are written. */
export class Directory {
  constructor(
    readonly fs: FileSystem,
    /** Absolute and normalised. */
    readonly path: string,
  ) {}

  pathOf(name: string): string {
    return this.path.endsWith(sep) ? this.path + name : this.path + sep + name;
  }

  /**
   * Makes the directory unless it exists, but not its ancestors: after a crash there would be no
   * telling which of them still need their names synced.
   */
  async make(): Promise<void> {
    try {
      await this.fs.mkdir(this.path);
    } catch (error) {
      if (hasCode(error, 'EEXIST')) return;
      if (!hasCode(error, 'ENOENT')) throw error;
      throw new InvalidInputError(`Cannot make ${this.path}: its parent directory does not exist`);
    }
  }

  /** Reads a file that has to be there. */
  read(name: string): Stream {
    return { file: this.pathOf(name), chunks: this.#chunks(name) };
  }

  missing(name: string): CorruptionError {
    return new CorruptionError(this.pathOf(name), 0, 'it is missing');
  }

  /** Makes a new file with durable contents. Its name is not durable before {@link sync}. */
  async create(name: string, chunks: Iterable<Uint8Array>): Promise<void> {
    // Never `overwrite`: a file that exists may be shared with a snapshot.
    const file = await this.fs.open(this.pathOf(name), 'create');
    try {
      let position = 0;
      for (const chunk of chunks) {
        await writeAll(file, chunk, position);
        position += chunk.length;
      }
      await file.sync();
    } catch (error) {
      return rethrowAfter(file.close(), error);
    }
    await file.close();
  }

  /** After a crash the name has its old contents or its new. After {@link sync}, the new. */
  async replace(name: string, chunks: Iterable<Uint8Array>): Promise<void> {
    await this.create(`${name}.tmp`, chunks);
    await this.fs.rename(this.pathOf(`${name}.tmp`), this.pathOf(name));
  }

  async remove(names: Iterable<string>): Promise<void> {
    for (const name of names) await this.fs.unlink(this.pathOf(name));
  }

  /** Makes the names in this directory durable. */
  sync(): Promise<void> {
    return this.fs.syncDirectory(this.path);
  }

  /** Makes the directory's own name durable. Whoever made it may have died before doing so. */
  syncParent(): Promise<void> {
    return this.fs.syncDirectory(dirname(this.path));
  }

  async *#chunks(name: string): AsyncGenerator<Uint8Array> {
    const path = this.pathOf(name);
    let chunk = await this.fs.readFile(path, CHUNK_BYTES).catch((error) => {
      throw hasCode(error, 'ENOENT') ? this.missing(name) : error;
    });
    yield chunk;
    if (chunk.length !== CHUNK_BYTES) return;
    const file = await this.fs.open(path, 'read');
    try {
      for (let position = CHUNK_BYTES; chunk.length === CHUNK_BYTES; position += CHUNK_BYTES) {
        yield (chunk = await file.read(position, CHUNK_BYTES));
      }
    } finally {
      await file.close();
    }
  }
}

/** The number that a pattern finds in a name. Any other name gives `NaN`, which fails each comparison. */
export function numberIn(name: string, pattern: RegExp): number {
  return Number(pattern.exec(name)?.[1]);
}

/** Waits for a cleanup, and throws the error that made it necessary rather than its own. */
export async function rethrowAfter(cleanup: Promise<unknown>, error: unknown): Promise<never> {
  await cleanup.catch(() => {});
  throw error;
}
