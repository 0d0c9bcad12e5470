/**
 * What storage code needs from a filesystem, and no more. `checkFileSystem` holds a backend to it.
 *
 * Nothing is durable until it is synced: contents by {@link OpenFile.sync}, names by
 * {@link FileSystem.syncDirectory}. Failures reject with Node's own errors, so `code` is `ENOENT`,
 * `EEXIST`, `ENOSPC`, `EIO` and so on.
 */
export interface FileSystem {
  open(path: string, mode: OpenMode): Promise<OpenFile>;
  /** The whole file, or with `limit` its first so many bytes. To ignore `limit` only costs memory. */
  readFile(path: string, limit?: number): Promise<Uint8Array>;
  /** Gives `undefined` if nothing has that name. */
  stat(path: string): Promise<EntryStat | undefined>;
  /** The names in a directory, sorted. */
  list(path: string): Promise<string[]>;
  /** Makes one directory. Its parent must exist, and its own name must be free. */
  mkdir(path: string): Promise<void>;
  /** Removes an empty directory. */
  rmdir(path: string): Promise<void>;
  /** Replaces `to` if it exists. Within one directory that is atomic, across a crash too. */
  rename(from: string, to: string): Promise<void>;
  /**
   * Gives a file a second name. Rejects with `EEXIST` if that name is taken, `EXDEV` across
   * devices.
   */
  link(from: string, to: string): Promise<void>;
  unlink(path: string): Promise<void>;
  /** Makes the directory's entries durable. Its own name is an entry of its parent. */
  syncDirectory(path: string): Promise<void>;
  /**
   * Claims a directory. Rejects with `EBUSY` while another claim is held, in this process or in
   * another. The claim of a process that died does not count.
   */
  lock(path: string): Promise<DirectoryLock>;
}

/**
 * - `read`: an existing file, for reading.
 * - `update`: an existing file, for reading and writing.
 * - `create`: a new file. Rejects with `EEXIST` if the name is taken.
 * - `overwrite`: a new file, or an existing one cut to nothing.
 */
export type OpenMode = 'read' | 'update' | 'create' | 'overwrite';

export interface OpenFile {
  /** Gives fewer than `length` bytes only at the end of the file. */
  read(position: number, length: number): Promise<Uint8Array>;
  /** Gives the number of bytes written. On a full disk it is **short, with no error**. */
  write(bytes: Uint8Array, position: number): Promise<number>;
  truncate(size: number): Promise<void>;
  /**
   * Makes the bytes and the size durable, but not the name. After it has failed once, success
   * says nothing about what was written before: only writing those bytes again makes them safe.
   */
  sync(): Promise<void>;
  close(): Promise<void>;
}

export interface EntryStat {
  readonly kind: 'file' | 'directory';
  /** In bytes. Zero for a directory. */
  readonly size: number;
}

export interface DirectoryLock {
  release(): Promise<void>;
  /** Throws `ENOLCK` if the holder was taken for dead. A lock that cannot be lost leaves it out. */
  assertHeld?(): void;
}
