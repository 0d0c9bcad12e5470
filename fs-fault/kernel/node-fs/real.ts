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

/** Changes that arrived in the middle of a release line, where a version number says little. */
export const nodeSupports = {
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
