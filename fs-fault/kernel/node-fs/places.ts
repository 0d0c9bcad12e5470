/** Where a path of the subject lies: on the simulated disk, around it, or in the real world. */
import { dirname, isAbsolute, resolve, sep } from 'node:path';
import type { Host } from '../../disk/syscalls.js';
import { IS_WINDOWS, slashed } from '../../storage/host-paths.js';

/**
 * The simulated directory hangs under something that is no directory, so its surroundings are
 * made up too: each `ancestor` is a plain directory, and whatever is `beside` it does not exist.
 */
export type Place = 'simulated' | 'ancestor' | 'beside' | 'real';

const IRREGULAR = /\/\.{0,2}(?:\/|$)/;

/** Whether `resolve` would leave it as it is. */
const isRegular = (path: string): boolean =>
  !IS_WINDOWS && path.startsWith('/') && !IRREGULAR.test(path);

export function absolute(path: string): string {
  return isRegular(path) ? path : slashed(resolve(path));
}

export function placeOf(host: Host, given: string): Place {
  const path = absolute(given);
  if (host.locate(path) !== undefined) return 'simulated';
  const dir = slashed(host.dir);
  if (dir.startsWith(path.endsWith('/') ? path : `${path}/`)) return 'ancestor';
  return path.startsWith(`${dirname(dir)}/`) ? 'beside' : 'real';
}

/**
 * The path on the simulated disk. Dots and a final slash are kept for the kernel, because they
 * are more than spelling: `missing/../a` and `file/` fail, and `link/..` follows the link.
 * On Windows, Node resolves them before any system call.
 */
export function diskPath(host: Host, path: string): string | undefined {
  if (IS_WINDOWS || isRegular(path)) return host.locate(absolute(path));
  if (host.locate(resolve(path)) === undefined) return undefined;
  let reached = isAbsolute(path) ? '/' : process.cwd();
  let inside: string | undefined;
  for (const part of path.split('/')) {
    reached = resolve(reached, part);
    const located = host.locate(reached);
    inside = located === undefined || inside === undefined ? located : `${inside}/${part}`;
  }
  return inside?.replace(/\/+/g, '/');
}

/** The real path for a path on the simulated disk. */
export function shownPath(host: Host, path: string): string {
  return path === '/' ? host.dir : host.dir + path.replaceAll('/', sep);
}
