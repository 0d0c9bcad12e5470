/** `powercut/fs`: the filesystem interface, and its plain backends. An adapter gets the simulated one. */
export type { DirectoryLock, EntryStat, FileSystem, OpenFile, OpenMode } from './file-system.js';
export { memoryFileSystem } from './memory-file-system.js';
export { nodeFileSystem } from './node-file-system.js';
