/**
 * An object store far away. Each request is one indivisible call of the journal, so faults reach it:
 *
 * - `io-error`: a request fails, or takes effect while its reply is lost, or fails and lands later.
 * - `overlap`: requests and replies are delayed and reordered, and listings are stale.
 * - `disk-full` refuses puts, and `corruption` damages objects. A crash takes nothing from it.
 *
 * Its objects are files of the simulated disk that are durable from the moment they are there.
 */
import { Content } from '../disk/content.js';
import { changed, type Disk } from '../disk/disk.js';
import { etagOf, keysAmong, nameOfKey, satisfies } from '../storage/object-files.js';
import type { ObjectStore } from '../storage/object-store.js';
import type { Recorder, Request } from './recorder.js';
import { type Host, step, SyscallError } from '../disk/syscalls.js';
import {
  directoryAt,
  fileAt,
  type Inode,
  newAttributes,
  newDirectory,
  ROOT,
  type Tree,
  withEntry,
} from '../disk/tree.js';

const BUCKET = '.objects';

/** `lag(n)` says by how many of the last `n` changes a listing is behind. */
export function simulatedObjectStore(
  host: Pick<Host, 'runAsync'>,
  recorder: Recorder,
  lag: (changes: number) => number,
): ObjectStore {
  const past: Tree[] = [];

  function request<T>(
    name: Request,
    key: string,
    serve: (disk: Disk) => [T, Disk?],
    conditional = false,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      host.runAsync(
        step(() => recorder.request(name, key, serve, conditional)),
        (error, value) => {
          if (!error) return resolve(value as T);
          if (!(error instanceof SyscallError)) return reject(error);
          const { code } = error;
          reject(
            Object.assign(new Error(`${code}: the request failed, ${name} '${key}'`), { code }),
          );
        },
      );
    });
  }

  function withObject(disk: Disk, name: string, content: Content | undefined): Disk {
    past.push(disk.tree);
    const tree = bucketOf(disk.tree)
      ? disk.tree
      : add(disk.tree, ROOT, BUCKET, newDirectory(newAttributes(0o755, 0)));
    const bucket = bucketOf(tree)!;
    const attributes = newAttributes(0o644, 0);
    const next = content
      ? add(tree, bucket, name, { kind: 'file', attributes, links: 0, content })
      : withEntry(tree, bucket, name, undefined);
    return changed(disk, { tree: next, step: disk.step + 1 });
  }

  return {
    async get(key) {
      const name = nameOfKey(key);
      const bytes = await request('get', key, ({ tree }) => [bytesOf(tree, name)]);
      return bytes && { bytes, etag: etagOf(bytes) };
    },
    async put(key, bytes, condition) {
      const [name, content, etag] = [nameOfKey(key), Content.EMPTY.write(bytes, 0), etagOf(bytes)];
      const serve = (disk: Disk): [string | undefined, Disk?] =>
        condition && !satisfies(bytesOf(disk.tree, name), condition)
          ? [undefined]
          : [etag, withObject(disk, name, content)];
      return request('put', key, serve, Boolean(condition));
    },
    async delete(key) {
      const name = nameOfKey(key);
      return request('delete', key, (disk) => [undefined, withObject(disk, name, undefined)]);
    },
    list: (prefix) =>
      request('list', prefix, ({ tree }) => {
        const seen = past[past.length - lag(past.length)] ?? tree;
        const bucket = bucketOf(seen);
        return [keysAmong(bucket ? directoryAt(seen, bucket).entries.keys() : [], prefix)];
      }),
  };
}

/** The inode of the object with this key, if there is one. */
export function objectAt(tree: Tree, key: string): number | undefined {
  const bucket = bucketOf(tree);
  return bucket && directoryAt(tree, bucket).entries.get(nameOfKey(key));
}

function bucketOf(tree: Tree): number | undefined {
  return directoryAt(tree, ROOT).entries.get(BUCKET);
}

function bytesOf(tree: Tree, name: string): Uint8Array | undefined {
  const bucket = bucketOf(tree);
  const ino = bucket && directoryAt(tree, bucket).entries.get(name);
  return ino ? fileAt(tree, ino).content.toBuffer() : undefined;
}

function add(tree: Tree, dir: number, name: string, inode: Inode): Tree {
  const ino = tree.size;
  return withEntry(tree.set(ino, inode), dir, name, ino);
}
