/** `powercut/fs`: the storage interfaces, and their plain backends. An adapter gets the simulated ones. */
export { directoryObjectStore } from './directory-object-store.js';
export type { DirectoryLock, EntryStat, FileSystem, OpenFile, OpenMode } from './file-system.js';
export { memoryFileSystem } from './memory-file-system.js';
export { nodeFileSystem } from './node-file-system.js';
export type { ObjectStore, PutCondition, StoredObject } from './object-store.js';
