/** `powercut/fs`: the storage interfaces, and their plain backends. An adapter gets the simulated ones. */
export { directoryObjectStore } from './storage/directory-object-store.js';
export type {
  DirectoryLock,
  EntryStat,
  FileSystem,
  OpenFile,
  OpenMode,
} from './storage/file-system.js';
export { memoryFileSystem } from './storage/memory-file-system.js';
export { nodeFileSystem } from './storage/node-file-system.js';
export type { ObjectStore, PutCondition, StoredObject } from './storage/object-store.js';
export { checkObjectStore } from './storage/conformance/object-store.js';
export { checkFileSystem } from './storage/conformance/file-system.js';
export { s3ObjectStore, type S3Client, type S3Place } from './storage/s3-object-store.js';
