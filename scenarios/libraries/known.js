// What each library says of itself, and the faults under which it is known to fail or to hold.
// `fails` lists, for a fault, the invariants that a check must find violated.
export const KNOWN = {
  lowdb: {
    package: 'lowdb',
    promise: 'Atomic writes. It says nothing of power loss.',
    holds: ['kill', 'disk-full', 'overlap'],
    fails: { 'power-loss': ['recovery', 'durability'] },
  },
  'write-file-atomic': {
    package: 'write-file-atomic',
    promise: 'Atomic replacement of a file, with an fsync of it, and a queue for each file.',
    holds: ['kill'],
    fails: { 'disk-full': ['atomicity'], 'power-loss': ['durability'] },
  },
  nedb: {
    package: '@seald-io/nedb',
    promise: 'Appends are not synced, so a crash may lose recent ones, but never all the data.',
    holds: [],
    fails: {
      kill: ['recovery'],
      'disk-full': ['recovery', 'durability'],
      'power-loss': ['recovery', 'durability'],
    },
  },
  unstorage: {
    package: 'unstorage',
    promise: 'Nothing about faults. The driver checked is fs-lite.',
    holds: [],
    fails: {
      kill: ['atomicity'],
      'disk-full': ['atomicity'],
      'power-loss': ['atomicity', 'durability'],
      overlap: ['atomicity'],
    },
  },
  'node-persist': {
    package: 'node-persist',
    promise: 'A write queue keeps one process from garbling a file. Nothing about crashes.',
    holds: [],
    fails: {
      kill: ['recovery'],
      'disk-full': ['recovery'],
      'power-loss': ['recovery', 'durability'],
      overlap: ['linearizability'],
    },
  },
  'flat-cache': {
    package: 'flat-cache',
    promise: 'Nothing about faults. It is a cache.',
    holds: [],
    fails: {
      kill: ['settled-data'],
      'disk-full': ['settled-data'],
      'power-loss': ['settled-data', 'durability'],
    },
  },
  cacache: {
    package: 'cacache',
    promise: 'Never to give corrupted data. It is a cache, so a miss is a fair answer.',
    holds: ['kill'],
    fails: { 'power-loss': ['durability', 'recovery'] },
  },
  'node-sqlite3-wasm': {
    package: 'node-sqlite3-wasm',
    promise: 'Nothing of its own about faults. It is SQLite, with its own file layer.',
    holds: ['disk-full'],
    fails: { kill: ['recovery'], 'power-loss': ['recovery'] },
  },
  'isomorphic-git': {
    package: 'isomorphic-git',
    promise: 'Nothing for node:fs. It warns that a crash can corrupt a repository in the browser.',
    holds: [],
    fails: { kill: ['recovery'], 'disk-full': ['recovery'], 'power-loss': ['recovery'] },
  },
};
