/** Node's own `fs`, as it was before the hooks went in. */
import fs from 'node:fs';

/** The synchronous functions. They call one another through `fs`, so use {@link unhooked}. */
export const real = Object.fromEntries(
  Object.keys(fs)
    .filter((name) => name.endsWith('Sync'))
    .map((name) => [name, Reflect.get(fs, name)]),
) as Pick<typeof fs, Extract<keyof typeof fs, `${string}Sync`>>;

let bypassing = false;

/** Runs `action` with every hook standing aside. */
export function unhooked<T>(action: () => T): T {
  const before = bypassing;
  bypassing = true;
  try {
    return action();
  } finally {
    bypassing = before;
  }
}

export function isUnhooked(): boolean {
  return bypassing;
}

/** Runs `load`, and keeps from the user any warning that Node gives about what is loaded. */
export function withoutWarnings<T>(load: () => T): T | undefined {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return load();
  } catch {
    return undefined;
  } finally {
    process.emitWarning = emitWarning;
  }
}

/** The C++ functions beneath `node:fs`. It is empty where Node does not hand them out. */
export const fsBinding: object = withoutWarnings(() => Reflect.get(process, 'binding')('fs')) ?? {};

/** How this Node behaves. Most of these changed within a release line, so they are looked up. */
export const nodeSupports = {
  nativeCpSync: 'cpSyncCopyDir' in fsBinding,
  /** Node 20 ignores a position of `FileHandle.read` that is no safe integer. Node 24 does not. */
  handleChecksPosition: parseInt(process.versions.node) >= 24,
  asyncThrowIfNoEntry: String(fs.stat).includes('throwIfNoEntry'),
  noEntryUnderFile: succeeds(() => real.statSync('/dev/null/x', { throwIfNoEntry: false })),
  nativeRmSync: String(fs.rmSync).includes('binding.rmSync'),
  direntsThroughLinks: String(fs.readdir).includes('readdirRecursive('),
  readFileBuffer: String(fs.readFile).includes('ReadFileBuffer'),
};

function succeeds(action: () => unknown): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}
