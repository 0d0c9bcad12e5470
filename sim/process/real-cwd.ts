/**
 * The real working directory cannot follow a process onto the simulated disk. Native code resolves
 * relative paths against it all the same, and would create real files. So for each turn of such a
 * process, the real working directory is one in which nothing can be created.
 */
import { locate } from '../base/mount.js';
import { whenTurnIsOver } from './turns.js';

const BARREN_DIR = '/proc';

// Taken now, because both are hooked while a simulation runs.
const { chdir, cwd } = process;

export function protectRealCwd(simulatedCwd: string): void {
  if (locate(simulatedCwd) === undefined) return;
  try {
    const home = cwd();
    if (home === BARREN_DIR) return;
    chdir(BARREN_DIR);
    whenTurnIsOver(() => chdir(home));
  } catch {
    // A worker thread cannot change directory, and only Linux has /proc.
  }
}
