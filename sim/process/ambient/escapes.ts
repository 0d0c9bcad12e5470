/** Ways for a subject to reach the real disk behind the simulator's back. */
import childProcess from 'node:child_process';
import { promisify } from 'node:util';
import workerThreads from 'node:worker_threads';
import { currentProcess } from '../process.js';
import type { AnyFunction, Patches, Simulated } from './patch.js';

const SPAWNERS = ['spawn', 'spawnSync', 'exec', 'execSync', 'execFile', 'execFileSync', 'fork'];
const CURE =
  'Its file calls cannot be seen from here. Configure the subject to do that work in its own thread, through node:fs.';

export function hookEscapes(patches: Patches): void {
  const refuseChild: Simulated = (process, [command]) =>
    process.refuse(`The subject starts a child process: ${String(command)}`, CURE);

  for (const name of SPAWNERS) {
    const promised: AnyFunction | undefined = Reflect.get(childProcess, name)[promisify.custom];
    const properties = { [promisify.custom]: promised };
    if (promised) patches.hook(properties, promisify.custom, refuseChild);
    patches.hook(childProcess, name, refuseChild, promised && properties);
  }
  // This catches the asynchronous ones even where they were captured before the hooks.
  patches.hook(childProcess.ChildProcess.prototype, 'spawn', (process, [{ file }], ...rest) =>
    refuseChild(process, [file], ...rest),
  );

  const HookedWorker = new Proxy(workerThreads.Worker, {
    construct(target, args, newTarget) {
      currentProcess()?.refuse('The subject starts a worker thread.', CURE);
      return Reflect.construct(target, args, newTarget);
    },
  });
  patches.set(workerThreads, 'Worker', HookedWorker);
}
