/**
 * Gives a process that loads its modules anew the shared objects as Node made them, and takes back
 * all that it did to them when it ends. Otherwise a global would outlive a restart, and a module
 * that wraps a function would wrap it once more for each process, until the stack overflows.
 */
import { OwnGlobals } from './own-globals.js';
import type { SimulatedProcess } from './process.js';
import { type Change, snapshot } from './shared-objects.js';
import type { Watch } from './watch.js';

/** The shared objects serve one simulation at a time. Its processes may overlap. */
let lease: { readonly watch: Watch | undefined; users: number; restore(): void } | undefined;
const queue: (() => void)[] = [];

/** `inherited` is what the first load of the modules changed. Processes that are not reloaded need it back. */
export async function cleanSlate(
  process: SimulatedProcess,
  objects: readonly object[],
  inherited: readonly Change[],
): Promise<void> {
  while (lease && lease.watch !== process.watch) {
    const resume = process.loop.standStill();
    await new Promise<void>((resolve) => queue.push(resolve));
    resume();
  }
  if (process.ending) return;
  const mine = (lease ??= { watch: process.watch, users: 0, restore: clear(objects, inherited) });
  mine.users++;
  const release = (): void => {
    if (--mine.users > 0) return;
    mine.restore();
    lease = undefined;
    for (const next of queue.splice(0)) next();
  };
  if (!process.gate) return process.whenGone(release);
  process.globals = new OwnGlobals();
  process.gate.whenAllAreGone(release);
}

/** Gives the function that puts `objects` back as they were before this call. */
function clear(objects: readonly object[], inherited: readonly Change[]): () => void {
  const hidden = inherited.filter((change) => change.undo());
  const changes = snapshot(objects);
  return () => {
    for (const change of changes()) change.undo();
    for (const change of hidden) change.redo();
  };
}
