import seedrandom from 'seedrandom';
import type { FileSystem, OpenFile } from '../../fs-fault/storage/file-system.js';
import { memoryFileSystem } from '../../fs-fault/storage/memory-file-system.js';
import { open, type Db, type OpenOptions, type Operation, type Store } from '../index.js';

export const PROTOCOLS = ['wal', 'manifest', 'cas'] as const;
export const DIR = '/store';

export const canLoadHnsw = (): Promise<boolean> =>
  import('hnswlib-node' as string).then(
    () => true,
    () => false,
  );

/** Opens `/store`, by default on a new filesystem, with a clock that stands still. */
export function openStore(options: OpenOptions = {}): Promise<Store> {
  let next = 0;
  return open({
    dir: DIR,
    fs: memoryFileSystem(),
    clock: { now: () => 1000 },
    ids: () => `id-${++next}`,
    finalizer: false,
    ...options,
  });
}

export function put(id: string, data: number | string = id): Operation {
  return { op: 'add', id, type: 'thing', data };
}

/** Commits, and keeps no pin. */
export async function commit(store: Store, ...operations: Operation[]): Promise<void> {
  await (await store.transact(operations)).release();
}

export function idsOf(records: readonly { id: string }[]): string[] {
  return records.map(({ id }) => id);
}

/** Every record that a view has. */
export async function contents(view: Db | Store) {
  const all = { includeInternal: true, includeSystem: true };
  return { entities: await view.find(all), relations: await view.related(all) };
}

/** Every generation that a store has, newest first. */
export async function everything(store: Store) {
  const states = [];
  for (const entry of await store.transactionLog()) {
    const view = await store.asOf(entry.generation);
    states.push({ ...entry, ...(await contents(view)) });
    await view.release();
  }
  return states;
}

export type Files = Record<string, Buffer>;

export async function readFiles(fs: FileSystem, dir = DIR): Promise<Files> {
  const files: Files = {};
  for (const name of await fs.list(dir)) {
    files[name] = Buffer.from(await fs.readFile(`${dir}/${name}`));
  }
  return files;
}

/** A new filesystem that has these files in `/store`. */
export async function withFiles(files: Files): Promise<FileSystem> {
  const fs = memoryFileSystem();
  await fs.mkdir(DIR);
  for (const [name, bytes] of Object.entries(files)) {
    const file = await fs.open(`${DIR}/${name}`, 'create');
    await file.write(bytes, 0);
    await file.close();
  }
  return fs;
}

/** Stands in for a call, such as `sync /store/log`. `proceed` makes it, with these arguments. */
type Hook = (
  call: string,
  proceed: (...args: unknown[]) => Promise<unknown>,
  args: unknown[],
) => Promise<unknown>;

/** Sends every call on a filesystem and on its open files through a hook. */
export function intercept(fs: FileSystem, hook: Hook): FileSystem {
  const wrap = <T extends FileSystem | OpenFile>(target: T, path?: string): T => {
    const methods = Object.entries(target).map(([name, method]) => [
      name,
      async (...args: unknown[]) => {
        const result = await hook(`${name} ${path ?? args[0]}`, method, args);
        return name === 'open' ? wrap(result as OpenFile, args[0] as string) : result;
      },
    ]);
    return Object.fromEntries(methods) as T;
  };
  return wrap(fs);
}

export function systemError(code: string): Error {
  return Object.assign(new Error(`${code}: injected`), { code });
}

/** Gives a function that makes seeded vectors, spread evenly over a cube. */
export function vectorMaker(seed: string, dimensions: number): () => number[] {
  const random = seedrandom.alea(seed);
  return () => Array.from({ length: dimensions }, () => random() * 2 - 1);
}
