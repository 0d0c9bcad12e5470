/**
 * Calls of `node:fs` that no living simulated process makes: those on a simulated path or descriptor
 * from outside every process, and those from a process that is gone. Either shows that work has
 * escaped a simulation, which then cannot be judged, whatever the caller does with the error.
 */
import { FIRST_FD, type Target } from '../../../fs-fault/disk/syscalls.js';
import { pathText } from '../../../fs-fault/kernel/node-fs/arguments.js';
import { locate, withoutMount } from '../../base/mount.js';
import { callSite } from '../../base/sites.js';
import type { SimulatedProcess } from '../process.js';
import { EscapeError, isFirstEscape, watchesOver } from '../watch.js';

/** Their second argument is a path too. */
const TWO_PATHS = /^(rename|link|symlink|copyFile|cp)/;
/** A test may look at a directory after the verdict, to see that nothing real is there. */
const LOOKS = /^(exists|l?stat|access)/;

/** The first argument of a call that names something on a simulated disk. */
export function simulatedTarget(
  name: string,
  [first, second]: readonly unknown[],
): Target | undefined {
  if (typeof first === 'number') return first >= FIRST_FD ? first : undefined;
  return simulatedPath(first) ?? (TWO_PATHS.test(name) ? simulatedPath(second) : undefined);
}

function simulatedPath(arg: unknown): string | undefined {
  const path = pathText(arg);
  return path !== undefined && locate(path) !== undefined ? path : undefined;
}

/** Fails the simulation that `target` belongs to. `caller` is the process that is gone, if one made the call. */
export function reportStray(
  name: string,
  target: Target,
  caller: SimulatedProcess | undefined,
): void {
  // A finalizer may close a forgotten descriptor at any time, and that changes nothing.
  if (name.startsWith('close')) return;
  const site = callSite();
  const what = typeof target === 'string' ? withoutMount(target) : 'a simulated descriptor';
  const from = caller ? 'a simulated process that had ended' : 'outside every simulated process';
  const error = new EscapeError(
    `fs.${name} was called on ${what} from ${from}${site ? ` (at ${site})` : ''}.`,
  );
  const over = watchesOver(target);
  // Several simulations may share the fixed directory name. The caller's own is then the one.
  const watches = caller?.watch && over.includes(caller.watch) ? [caller.watch] : over;
  for (const watch of watches) watch.fail(error);
  if (watches.length === 0 && !LOOKS.test(name) && isFirstEscape(target)) {
    const warning = `${error.reason} That was after powercut's verdict, which does not cover this work.`;
    process.emitWarning(warning, { type: 'PowercutWarning', detail: error.cure });
  }
}
