/** Ways for a subject to have work done where the simulator cannot see it. Each is refused. */
import childProcess from 'node:child_process';
import dgram from 'node:dgram';
import net from 'node:net';
import { promisify } from 'node:util';
import workerThreads from 'node:worker_threads';
import { currentProcess } from '../process.js';
import type { AnyFunction, Patches, Simulated } from './patch.js';

const SPAWNERS = ['spawn', 'spawnSync', 'exec', 'execSync', 'execFile', 'execFileSync', 'fork'];
export const OWN_THREAD =
  'Its file calls cannot be seen from here. Configure the subject to do that work in its own thread, through node:fs.';
const NO_NETWORK =
  'The network is not simulated, so the work that waits for it cannot be crashed or repeated. Call the storage code directly, or replace the connection with a stand-in.';

export function hookEscapes(patches: Patches): void {
  hookChildren(patches);
  hookThreads(patches);
  hookNetwork(patches);
}

function refusal(deed: string, cure: string): Simulated {
  return (process) => process.refuse(`The subject ${deed}.`, cure);
}

function hookChildren(patches: Patches): void {
  const refuseChild: Simulated = (process, [command]) =>
    process.refuse(`The subject starts a child process: ${String(command)}`, OWN_THREAD);

  for (const name of SPAWNERS) {
    const promised: AnyFunction | undefined = Reflect.get(childProcess, name)[promisify.custom];
    const properties = { [promisify.custom]: promised };
    if (promised) patches.hook(properties, promisify.custom, refuseChild);
    patches.hook(childProcess, name, refuseChild, promised && properties);
  }
  // This catches `spawn`, `exec` and `fork` even where they were captured before the hooks.
  patches.hook(childProcess.ChildProcess.prototype, 'spawn', (process, [{ file }], ...rest) =>
    refuseChild(process, [file], ...rest),
  );
}

function hookThreads(patches: Patches): void {
  const { Worker, BroadcastChannel } = workerThreads;
  const HookedWorker = new Proxy(Worker, {
    construct(target, args, newTarget) {
      currentProcess()?.refuse('The subject starts a worker thread.', OWN_THREAD);
      return Reflect.construct(target, args, newTarget);
    },
  });
  patches.set(workerThreads, 'Worker', HookedWorker);
  patches.hook(
    Worker.prototype,
    'postMessage',
    refusal('sends work to a worker thread', OWN_THREAD),
  );
  patches.hook(
    BroadcastChannel.prototype,
    'postMessage',
    refusal(
      'posts a message on a BroadcastChannel',
      'The message would reach other simulated processes and real threads. Turn off that feature of the subject.',
    ),
  );
  patches.hook(Atomics, 'waitAsync', (process, [array, index, value, forMs], original) => {
    const atOnce = original(array, index, value, 0);
    if (atOnce.value === 'not-equal' || forMs <= 0) return atOnce;
    return process.refuse('The subject waits for another thread in Atomics.waitAsync.', OWN_THREAD);
  });
}

function hookNetwork(patches: Patches): void {
  patches.hook(globalThis, 'fetch', refusal('calls fetch', NO_NETWORK));
  patches.hook(net.Server.prototype, 'listen', refusal('listens on a socket', NO_NETWORK));
  patches.hook(net.Socket.prototype, 'connect', refusal('connects a socket', NO_NETWORK));
  for (const name of ['bind', 'connect', 'send']) {
    patches.hook(dgram.Socket.prototype, name, refusal('uses a UDP socket', NO_NETWORK));
  }
  // A socket that was connected before the simulation began, or the pipe to a child process.
  for (const name of ['_write', '_writev']) {
    patches.hook(net.Socket.prototype, name, (simulated, args, original, self) => {
      if (self === process.stdout || self === process.stderr) return original(...args);
      return simulated.refuse('The subject writes to a socket or a pipe.', NO_NETWORK);
    });
  }
}
