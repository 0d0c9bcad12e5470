/**
 * Where the simulated disk appears among real paths. That place is under something that is no directory,
 * `/dev/null` or a file of Windows, so code that gets round the simulator fails at once and can create nothing real.
 *
 * Each life can have its own name for the disk, so that a cache or a lock that a module keys by
 * path dies with that life. Every name stays valid, so a path that was saved in a file still works.
 */
import { join } from 'node:path';
import { IS_WINDOWS, slashed } from '../../fs-fault/storage/host-paths.js';

const NO_DIRECTORY = IS_WINDOWS
  ? join(process.env['SystemRoot'] ?? 'C:/Windows', 'System32/ntdll.dll')
  : '/dev/null';
const PREFIX = join(NO_DIRECTORY, 'powercut-');
const SLASHED_PREFIX = slashed(PREFIX);
const DIGITS = 8;
/** The first digits of a name are the number of the simulation that it belongs to. */
const OWNER_DIGITS = 3;
const DIR_LENGTH = PREFIX.length + DIGITS;
/** In a text, the separators of a Windows path may be of either kind, and doubled. */
const SEPARATOR = IS_WINDOWS ? String.raw`[\\/]+` : '/';
const STEM = SLASHED_PREFIX.replaceAll(/[.*+?^${}()|[\]]/g, String.raw`\$&`).replaceAll(
  '/',
  SEPARATOR,
);
const MOUNT = new RegExp(`${STEM}[0-9a-z]{${DIGITS}}(${SEPARATOR})?`, 'g');

export const FIXED_DIR = PREFIX + '0'.repeat(DIGITS);

let named = 0;

export function unusedDir(owner = 0): string {
  named = (named % (36 ** (DIGITS - OWNER_DIGITS) - 1)) + 1;
  return (
    PREFIX + (owner * 36 ** (DIGITS - OWNER_DIGITS) + named).toString(36).padStart(DIGITS, '0')
  );
}

/** The `owner` that the directory of a simulated path was named for. The fixed directory has 0. */
export function ownerOf(path: string): number {
  return parseInt(slashed(path).slice(PREFIX.length, PREFIX.length + OWNER_DIGITS), 36);
}

export function mentionsMount(text: string): boolean {
  return text.includes('powercut-') && text.search(MOUNT) >= 0;
}

/** The path on the simulated disk for a real path, or `undefined` if the real path lies outside. */
export function locate(given: string): string | undefined {
  const path = slashed(given);
  if (!path.startsWith(SLASHED_PREFIX)) return undefined;
  if (path.length === DIR_LENGTH) return '/';
  return path[DIR_LENGTH] === '/' ? path.slice(DIR_LENGTH) : undefined;
}

/** Makes the simulated paths in a message relative, and so the same in every life. */
export function withoutMount(text: string): string {
  return text.replaceAll(MOUNT, (_, separator) => (separator ? '' : '.'));
}
