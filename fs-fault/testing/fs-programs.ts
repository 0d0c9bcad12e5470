/** Random programs of `node:fs` calls, as plain data, over a few names that collide often. */
import { constants } from 'node:fs';
import fc from 'fast-check';
import type { Form } from '../kernel/node-fs/calls.js';

/** Arguments that only exist once the program runs. All others are passed as they are. */
export type Placeholder =
  { path: string } | { slot: number } | { bytes: string } | { parts: string[] };

export interface Instruction {
  /** A function of `node:fs`, or `readStream` or `writeStream`. */
  readonly name: string;
  /** On a descriptor, the promise form is a method of the `FileHandle`. */
  readonly form: Form;
  readonly args: readonly unknown[];
}

export type Table = Record<string, readonly fc.Arbitrary<unknown>[]>;

const { O_CREAT, O_DIRECTORY, O_NOFOLLOW, O_RDWR, O_TRUNC, O_WRONLY } = constants;
const oneOf = (...values: unknown[]): fc.Arbitrary<unknown> => fc.constantFrom(...values);
const options = (model: Record<string, fc.Arbitrary<unknown>>): fc.Arbitrary<unknown> =>
  fc.record(model, { requiredKeys: [], noNullPrototype: true });

const plainPath = oneOf('a', 'b', 'c', 'd', 'd/a', 'd/b', 'd/e', 'd/e/a', 'b/c', 'b/c/é').map(
  (path) => ({ path }),
);
const oddPath = oneOf(
  'a/',
  'b/',
  'c/',
  'd/',
  'd/.',
  'a/.',
  'd/e/..',
  'd/../a',
  'c/../b',
  'd//a',
).map((path) => ({ path }));
const path = fc.oneof({ arbitrary: plainPath, weight: 5 }, { arbitrary: oddPath, weight: 1 });
const slot = fc.nat(2).map((index) => ({ slot: index }));
const text = oneOf('', '00', 'c0ffee', 'naïve ☃\n', 'ab'.repeat(2500));
const bytes = text.map((value) => ({ bytes: value }));
const data = fc.oneof(text, bytes);
const parts = fc.array(text, { minLength: 1, maxLength: 3 }).map((value) => ({ parts: value }));
const small = fc.nat(8);
const position = oneOf(undefined, null, -1, 0, 3, 700);
/** Node rejects some of these in some calls, and silently ignores them in others. */
const oddPosition = oneOf(3n, -1n, -2, 1.5, '3', NaN, 2 ** 53);
const bool = fc.boolean();
const encoding = oneOf(undefined, 'utf8', 'latin1', 'hex');
const nameEncoding = oneOf(undefined, 'buffer', 'hex');
const flags = oneOf('r', 'r+', 'w', 'w+', 'wx', 'a', 'a+', 'ax+', 'as', 'rs+');
const flagBits = oneOf(O_DIRECTORY, O_NOFOLLOW, O_RDWR | O_CREAT, O_WRONLY | O_TRUNC);
// The owner keeps every right, so that it makes no difference whether the tests run as root.
const mode = oneOf(0o700, 0o755, '777');
const time = oneOf(5, 1.5, '77', new Date(86_400_000));
const owner = oneOf(-1, process.getuid?.());
const writing = options({ flag: flags, mode: oneOf(0o600, 0o666), encoding, flush: bool });
const statting = options({ bigint: bool, throwIfNoEntry: bool });

export const EVERY_CALL: Table = {
  open: [path, fc.oneof(flags, flags, flagBits), oneOf(undefined, 0o600)],
  'open a long name': [oneOf({ path: 'x'.repeat(255) }, { path: 'é'.repeat(128) }), flags],
  close: [slot],
  read: [slot, bytes, small, small, position],
  'read with options': [slot, bytes, options({ offset: small, length: small, position })],
  'read at an odd position': [
    slot,
    oneOf({ bytes: 'four' }),
    oneOf(0, null),
    oneOf(2),
    fc.oneof(oddPosition, position),
  ],
  readv: [slot, parts, fc.oneof(position, oddPosition)],
  write: [slot, bytes, small, oneOf(undefined, 0, 2, 4000), position],
  'write with options': [slot, bytes, options({ offset: small, length: small, position })],
  'write a string': [slot, text, position, encoding],
  'write at an odd position': [
    slot,
    oneOf({ bytes: 'four' }),
    oneOf(0, null),
    oneOf(2),
    fc.oneof(oddPosition, position),
  ],
  writev: [slot, parts, fc.oneof(position, oddPosition)],
  fsync: [slot],
  fdatasync: [slot],
  ftruncate: [slot, position],
  fstat: [slot, options({ bigint: bool })],
  fchmod: [slot, mode],
  fchown: [slot, owner, oneOf(-1)],
  futimes: [slot, time, time],
  readFile: [path, fc.oneof(encoding, options({ encoding, flag: oneOf('r', 'a+', 'w+') }))],
  'readFile of a descriptor': [slot, encoding],
  writeFile: [path, data, writing],
  'writeFile to a descriptor': [slot, data],
  appendFile: [path, data, writing],
  'appendFile to a descriptor': [slot, data],
  truncate: [path, oneOf(undefined, -1, 2, 700)],
  copyFile: [path, path, oneOf(undefined, constants.COPYFILE_EXCL)],
  stat: [path, statting],
  lstat: [path, statting],
  access: [path, oneOf(undefined, constants.R_OK | constants.W_OK, constants.X_OK)],
  exists: [path],
  realpath: [path, nameEncoding],
  readlink: [path, nameEncoding],
  chmod: [path, mode],
  chown: [path, owner, oneOf(-1)],
  lchown: [path, owner, oneOf(-1)],
  utimes: [path, time, time],
  lutimes: [path, time, time],
  rename: [path, path],
  link: [path, path],
  symlink: [fc.oneof(oneOf('a', 'b', 'c', 'd', 'd/', 'e/a', '../a'), plainPath), path],
  unlink: [path],
  mkdir: [path, fc.oneof(mode, options({ mode, recursive: bool }))],
  'mkdir with parents': [path, oneOf({ recursive: true })],
  readdir: [path, options({ encoding: nameEncoding, withFileTypes: bool })],
  'readdir of a tree': [path, oneOf({ recursive: true, withFileTypes: true })],
  opendir: [path, options({ recursive: bool })],
  rmdir: [path],
  rm: [plainPath, options({ recursive: bool, force: bool })],
  readStream: [
    fc.oneof(path, slot),
    options({ start: small, end: oneOf(8, 4500), highWaterMark: oneOf(999) }),
  ],
  writeStream: [fc.oneof(path, slot), parts, options({ flags, start: small, flush: bool })],
};

const file = oneOf('a', 'b', 'd/a', 'd/b', 'd/e/a', 'e/b').map((name) => ({ path: name }));
const directory = oneOf('d', 'e', 'd/e', 'e/d/e').map((name) => ({ path: name }));

/**
 * No name is both a file and a directory, and no tree is copied onto its own ancestor. What such
 * copies leave depends on the order in which a directory gives its entries.
 */
export const COPYING_CALLS: Table = {
  writeFile: [file, data, options({ mode: oneOf(0o600) })],
  mkdir: [directory, oneOf({ recursive: true })],
  cp: [file, file, options({ force: bool, errorOnExist: bool })],
  'cp a tree': [
    oneOf({ path: 'd' }, { path: 'e' }),
    directory,
    oneOf({ recursive: true }, { recursive: true, force: false }),
  ],
  readdir: [directory, oneOf({ recursive: true })],
};

/** The everyday calls, on which memfs agrees with Linux. */
export const EVERYDAY_CALLS: Table = {
  writeFile: [file, data],
  appendFile: [file, data],
  readFile: [file],
  truncate: [file, oneOf(0, 2, 700)],
  unlink: [file],
  access: [file],
  mkdir: [directory],
  readdir: [directory],
};

export const sync = (name: string, ...args: unknown[]): Instruction => ({
  name,
  form: 'sync',
  args,
});

/** Something to work on, so that a short program is more than a row of `ENOENT`s. */
export const FILES: readonly Instruction[] = [
  sync('writeFile', { path: 'a' }, 'some text'),
  sync('mkdir', { path: 'd' }),
  sync('writeFile', { path: 'd/a' }, 'more text'),
];

export const OPEN_FILES: readonly Instruction[] = [
  ...FILES,
  sync('open', { path: 'a' }, 'r+'),
  { name: 'open', form: 'promise', args: [{ path: 'd/a' }, 'a+'] },
];

export function programs(table: Table): fc.Arbitrary<Instruction[]> {
  const instructions = Object.entries(table).map(([title, args]) =>
    fc.record({
      name: fc.constant(title.split(' ')[0]!),
      form: fc.constantFrom<Form>('sync', 'callback', 'promise'),
      args: fc.tuple(...args).map((values): unknown[] => values),
    }),
  );
  return fc.array(fc.oneof(...instructions), { maxLength: 30, size: 'max' });
}
