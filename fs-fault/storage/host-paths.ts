/** The simulated disk is Linux's on every host. On Windows, the host's paths are spelt otherwise. */
export const IS_WINDOWS = process.platform === 'win32';

/** One spelling for the many of a Windows path: forward slashes, a capital drive letter, and no `\\?\`. */
export function slashed(path: string): string {
  if (!IS_WINDOWS) return path;
  return path
    .replaceAll('\\', '/')
    .replace(/^(?:\/\/\?\/)?([a-z]):/i, (_, drive) => `${drive.toUpperCase()}:`);
}
