/** Runs a program of `node:fs` calls, and gives all that it could observe as comparable data. */
import type { EventEmitter } from 'node:events';
import type nodeFs from 'node:fs';
import type { Dir, Dirent, Stats } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { HANDLE_METHODS } from '../kernel/node-fs/file-handle.js';
import type { Instruction, Placeholder } from './fs-programs.js';
import { Refusal } from './test-host.js';

type Fs = typeof nodeFs;
type Open = number | FileHandle;

/** Stands for a slot with nothing open in it. */
const CLOSED_FD = 2 ** 24 + 999;

/** The times that programs set are all earlier than this. Later ones come from a clock. */
const SET_BEFORE_MS = 10 ** 9;

export interface Observation {
  /** One for each instruction, up to the first that the simulator refused. */
  readonly outcomes: unknown[];
  readonly tree: unknown;
}

export async function observe(
  fs: Fs,
  dir: string,
  program: readonly Instruction[],
): Promise<Observation> {
  const open: Open[] = [];
  const outcomes: unknown[] = [];

  function fill(arg: unknown): unknown {
    if (typeof arg !== 'object' || arg === null) return arg;
    const placeholder = arg as Placeholder;
    if ('path' in placeholder) return `${dir}/${placeholder.path}`;
    if ('slot' in placeholder) return open[placeholder.slot % open.length] ?? CLOSED_FD;
    if ('bytes' in placeholder) return Buffer.from(placeholder.bytes);
    return 'parts' in placeholder ? placeholder.parts.map((part) => Buffer.from(part)) : arg;
  }

  for (const instruction of program) {
    const args = instruction.args.map(fill);
    const { name } = instruction;
    // A stream closes its file too.
    if (/close|Stream/.test(name) && open.includes(args[0] as Open)) {
      open.splice(open.indexOf(args[0] as Open), 1);
    }
    let outcome: unknown;
    try {
      let value = await perform(fs, instruction, args);
      if (name === 'open') value = open.unshift(value as Open);
      if (name === 'opendir') value = await entriesOf(value as Dir);
      outcome = { value, buffers: name.startsWith('read') ? args[1] : undefined };
    } catch (error) {
      if (error instanceof Refusal) break;
      const { message, code, errno, syscall, path, dest } = error as Record<string, unknown>;
      // Only some versions name the path when `opendirSync` fails.
      outcome = {
        error: name === 'opendir' ? { code } : { message, code, errno, syscall, path, dest },
      };
    }
    outcomes.push(comparable({ name, outcome }, dir));
  }
  for (const file of open) await (typeof file === 'number' ? fs.closeSync(file) : file.close());
  return { outcomes, tree: comparable(treeOf(fs, dir), dir) };
}

async function perform(fs: Fs, { name, form }: Instruction, args: unknown[]): Promise<unknown> {
  const [first, ...rest] = args;
  const handle = typeof first === 'object' ? (first as FileHandle) : undefined;
  if (name.endsWith('Stream')) return stream(fs, name, first as string | Open, rest);
  if (handle && (form === 'promise' || name === 'close')) {
    const method = Object.entries(HANDLE_METHODS).findLast(([, call]) => call === name)?.[0];
    return invoke(handle, method ?? name, rest);
  }
  const plain = [handle?.fd ?? first, ...rest];
  if (form === 'promise' && typeof first === 'string' && name in fs.promises) {
    return invoke(fs.promises, name, plain);
  }
  // With a callback, Node trips over its own state when `readFile` is given a closed descriptor.
  if (form !== 'callback' || (name === 'readFile' && first === CLOSED_FD))
    return invoke(fs, `${name}Sync`, plain);
  return new Promise((resolve, reject) => {
    const done = (error: unknown, ...values: unknown[]): void =>
      error && name !== 'exists'
        ? reject(error)
        : resolve([error, ...values.filter((value) => value !== undefined)]);
    invoke(fs, name, [...plain, done]);
  }).then((results) => (name.startsWith('open') ? (results as unknown[])[1] : results));
}

function invoke(owner: object, name: string, args: unknown[]): unknown {
  return Reflect.apply(Reflect.get(owner, name), owner, args);
}

async function stream(
  fs: Fs,
  name: string,
  file: string | Open,
  args: unknown[],
): Promise<unknown> {
  const options = { ...(args.at(-1) as object), ...(typeof file !== 'string' && { fd: file }) };
  const path = typeof file === 'string' ? file : '';
  const reads = name === 'readStream';
  const made = reads ? fs.createReadStream(path, options) : fs.createWriteStream(path, options);
  const closed = new Promise<void>((resolve) => (made as EventEmitter).once('close', resolve));
  try {
    if (made instanceof Readable) return await buffer(made);
    return await pipeline(Readable.from(args[0] as Buffer[]), made);
  } finally {
    await closed;
  }
}

/** Sorted, since a directory gives its entries in an order of its own. */
async function entriesOf(dir: Dir): Promise<Dirent[]> {
  const entries: Dirent[] = [];
  for await (const entry of dir) entries.push(entry);
  const key = (entry: Dirent): string => `${entry.parentPath}/${entry.name}`;
  return entries.toSorted((a, b) => (key(a) < key(b) ? -1 : 1));
}

function treeOf(fs: Fs, path: string): unknown {
  const stats = fs.lstatSync(path);
  if (stats.isSymbolicLink()) return { target: fs.readlinkSync(path) };
  if (stats.isFile()) return { stats, contents: fs.readFileSync(path) };
  const names = fs.readdirSync(path).toSorted();
  return { mode: stats.mode, entries: names.map((name) => [name, treeOf(fs, `${path}/${name}`)]) };
}

/** Plain data, without what must differ: the directory's name, inode numbers and the clock. */
function comparable(value: unknown, dir: string): unknown {
  if (typeof value === 'string') {
    return value.replaceAll(dir, '$dir').replace(Buffer.from(dir).toString('hex'), '$hex');
  }
  if (typeof value !== 'object' || value === null) return value;
  if (Buffer.isBuffer(value)) return { bytes: comparable(value.toString('latin1'), dir) };
  if (Array.isArray(value)) return value.map((item) => comparable(item, dir));
  if ('isFile' in value) {
    const entry = value as Stats & Dirent;
    const kind = [entry.isFile(), entry.isDirectory(), entry.isSymbolicLink()];
    if ('name' in value) return comparable([entry.name, entry.parentPath, kind], dir);
    const { mode, nlink, size, mtimeMs } = entry;
    // Some versions give an empty copy the times of its source.
    const set = size > 0 && mtimeMs < SET_BEFORE_MS && [mtimeMs, entry.mtime.getTime()];
    // The size and the link count of a directory depend on the filesystem.
    return { kind, mode, ...(entry.isFile() && { nlink, size, set }) };
  }
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, comparable(item, dir)]),
  );
}
