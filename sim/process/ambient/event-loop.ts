/** Notices the work that a simulated process leaves with the real event loop. See `loose-work.ts`. */
import { createHook, type HookCallbacks } from 'node:async_hooks';
import { inspect } from 'node:util';
import { MessagePort, parentPort } from 'node:worker_threads';
import { mentionsMount } from '../../base/mount.js';
import { callSite } from '../../base/sites.js';
import type { LooseWork, RealTimer } from '../loose-work.js';
import { currentProcess, type SimulatedProcess } from '../process.js';
import { OWN_THREAD } from './escapes.js';
import type { AnyFunction, Patches } from './patch.js';

/** The types of async resource that stand for one request to libuv: files and name lookups. */
const REQUESTS = /^(FSREQ|FILEHANDLECLOSEREQ|GET\w+REQWRAP)/;
/** The types of async resource that stand for a `crypto` job. */
const JOBS = /REQUEST$/;

const portOwners = new WeakMap<object, SimulatedProcess>();

export function hookEventLoop(patches: Patches): void {
  // Node 24 is spared the cost of reporting promises. Earlier versions ignore the option.
  const hook = createHook({ init: onResource, trackPromises: false } as HookCallbacks).enable();
  patches.onRestore(() => hook.disable());

  patches.hook(MessagePort.prototype, 'postMessage', (process, args, original, port) => {
    if (portOwners.get(port as object) !== process && handsOverDirectory(port, args[0])) {
      process.refuse(
        'The subject sends a simulated path through a message port that it did not open itself.',
        OWN_THREAD,
      );
    }
    process.loop.looseWork.add();
    return original(...args);
  });
}

/** In a worker thread, what the subject prints travels through ports too. */
function handsOverDirectory(port: unknown, message: unknown): boolean {
  if (port === parentPort || Object(message).type === 'stdioPayload') return false;
  return mentionsMount(inspect(message, { depth: 8 }));
}

/** Node calls this for each async resource that it makes, whichever function asked for one. It must not throw. */
function onResource(_id: number, type: string, _trigger: number, resource: object): void {
  if (type === 'PROMISE' || type === 'TickObject') return;
  const simulated = currentProcess();
  if (!simulated) return;
  const { looseWork } = simulated.loop;
  if (type === 'Immediate') looseWork.add();
  else if (type === 'Timeout') looseWork.addTimer(resource as RealTimer, callSite());
  else if (type === 'MESSAGEPORT') adoptPort(simulated, resource as MessagePort);
  else if (type === 'QUERYWRAP' || type === 'WORKER') refuseResource(simulated, type);
  else if (REQUESTS.test(type)) looseWork.add(() => !activeRequests().includes(resource));
  else if (JOBS.test(type)) followJob(looseWork, resource);
}

/** An open port of a process that has ended must not keep the host alive. */
function adoptPort(simulated: SimulatedProcess, port: MessagePort): void {
  portOwners.set(port, simulated);
  simulated.whenGone(() => port.unref?.());
}

function refuseResource(simulated: SimulatedProcess, type: 'QUERYWRAP' | 'WORKER'): void {
  const [cause, cure] =
    type === 'WORKER'
      ? ['The subject starts a worker thread.', OWN_THREAD]
      : ['The subject asks a name server.', 'The network is not simulated. Turn off that feature.'];
  simulated.end(simulated.refusal(cause, cure));
}

function activeRequests(): unknown[] {
  return Reflect.get(process, '_getActiveRequests')?.call(process) ?? [];
}

/** Node gives a job an `ondone` only if it is to run on the thread pool. */
function followJob(looseWork: LooseWork, job: object): void {
  function set(callback: AnyFunction): void {
    let isDone = false;
    looseWork.add(() => isDone);
    const value = (...results: unknown[]): unknown => {
      isDone = true;
      return callback.apply(job, results);
    };
    Object.defineProperty(job, 'ondone', { value });
  }
  Reflect.defineProperty(job, 'ondone', { set, configurable: true });
}
