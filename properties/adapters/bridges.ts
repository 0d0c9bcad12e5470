/** Adapters for the store interfaces that many packages share. Spread one to add `name` or `waive`. */
import type { Adapter, KeyValueStore, OpenContext } from './adapter.js';

type Make<T> = (context: OpenContext) => T | PromiseLike<T>;
type Value = string | undefined | null;

interface KeyvStore {
  get(key: string): unknown;
  set(key: string, value: string): unknown;
  delete(key: string): unknown;
  disconnect?(): unknown;
}

/** For a Keyv storage adapter, or a `Keyv` itself. */
export function fromKeyv(make: Make<KeyvStore>): Adapter {
  return {
    async open(context) {
      const store = await make(context);
      return {
        get: async (key) => (await store.get(key)) as Value,
        async put(key, value) {
          // This is how a `Keyv` reports an error.
          if ((await store.set(key, value)) === false) throw new Error('set returned false');
        },
        delete: (key) => store.delete(key),
        close: () => store.disconnect?.(),
      };
    },
  };
}

interface UnstorageDriver {
  getItem(key: string, options: object): unknown;
  setItem?(key: string, value: string, options: object): unknown;
  removeItem?(key: string, options: object): unknown;
  getKeys(base: string, options: object): string[] | Promise<string[]>;
  dispose?(): unknown;
}

/** For an unstorage driver. */
export function fromUnstorage(make: Make<UnstorageDriver>): Adapter {
  return {
    async open(context) {
      const driver = await make(context);
      if (!driver.setItem) throw new TypeError('The driver is read-only: it has no setItem.');
      return {
        get: async (key) => (await driver.getItem(key, {})) as Value,
        put: (key, value) => driver.setItem!(key, value, {}),
        ...(driver.removeItem && { delete: (key: string) => driver.removeItem!(key, {}) }),
        keys: () => driver.getKeys('', {}),
        close: () => driver.dispose?.(),
      };
    },
  };
}

type LevelWrite = { type: 'put'; key: string; value: string } | { type: 'del'; key: string };

interface LevelDatabase {
  readonly supports?: { readonly explicitSnapshots?: boolean };
  open(): Promise<void>;
  get(key: string, options: object): Promise<unknown>;
  put(key: string, value: string, options: object): Promise<void>;
  del(key: string, options: object): Promise<void>;
  batch(writes: LevelWrite[], options: object): Promise<void>;
  keys(): { all(): Promise<string[]> };
  snapshot?(): { close(): Promise<void> };
  close(): Promise<void>;
}

/** For an abstract-level database. `writeOptions`, such as `{ sync: true }`, go to every write. */
export function fromLevel(make: Make<LevelDatabase>, writeOptions: object = {}): Adapter {
  return {
    async open(context) {
      const db = await make(context);
      await db.open();
      const read = (key: string, options: object): Promise<Value> =>
        (db.get(key, options) as Promise<Value>).catch(absentIfNotFound);
      const store: KeyValueStore = {
        get: (key) => read(key, {}),
        put: (key, value) => db.put(key, value, writeOptions),
        delete: (key) => db.del(key, writeOptions),
        batch: (writes) =>
          db.batch(
            writes.map((write) => (write.type === 'put' ? write : { type: 'del', key: write.key })),
            writeOptions,
          ),
        keys: () => db.keys().all(),
        close: () => db.close(),
      };
      if (!db.supports?.explicitSnapshots) return store;
      return {
        ...store,
        snapshot() {
          const snapshot = db.snapshot!();
          return { get: (key) => read(key, { snapshot }), release: () => snapshot.close() };
        },
      };
    },
  };
}

/** Before version 2, abstract-level throws for a key that is not there. */
function absentIfNotFound(error: { code?: string }): undefined {
  if (error.code !== 'LEVEL_NOT_FOUND') throw error;
  return undefined;
}
