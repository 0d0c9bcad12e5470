/**
 * Stops a subject that spins. Nothing in this thread can interrupt an endless loop, so a worker
 * watches a heartbeat. When that stops, it has the inspector call back here and unwind the loop.
 */
import { Worker } from 'node:worker_threads';
import { LIMITS } from '../../base/limits.js';
import { beatLast, shared } from '../heartbeat.js';
import { callSite } from '../../base/sites.js';
import { currentProcess, type SimulatedProcess } from '../process.js';
import type { Patches } from './patch.js';

const CALLBACK = 'powercut.onStall';
const LOOKS = 20;
/** A whole database compiled to WebAssembly can compute for long between two calls, so it gets so many times the limit. */
const WASM_PATIENCE = 8;

const WATCHER = `
  const { Session, url } = require('node:inspector');
  const { shared, looks, everyMs, expression } = require('node:worker_threads').workerData;
  let last, missed = 0;
  setInterval(() => {
    missed = shared[0] === last ? missed + 1 : 0;
    last = shared[0];
    // With a debugger attached, it is most likely a breakpoint.
    if (missed < looks || url()) return;
    missed = 0;
    const session = new Session();
    session.connectToMainThread();
    Atomics.store(shared, 1, 0);
    session.post('Runtime.evaluate', { expression });
    Atomics.wait(shared, 1, 0);
    if (shared[1] === 1) session.post('Runtime.terminateExecution');
    session.disconnect();
    Atomics.store(shared, 1, 0);
    Atomics.notify(shared, 1);
  }, everyMs);
`;

const RealWorker = Worker;
const { wait } = Atomics;

export function startWatchdog(patches: Patches): void {
  if (!process.features.inspector) return;
  const expression = `globalThis[Symbol.for('${CALLBACK}')]?.()`;
  const workerData = { shared, looks: LOOKS, everyMs: LIMITS.spinMs / LOOKS, expression };
  const watcher = new RealWorker(WATCHER, { eval: true, workerData, execArgv: [], env: {} });
  watcher.unref();
  patches.set(globalThis, Symbol.for(CALLBACK), onStall);
  patches.onRestore(() => void watcher.terminate());
}

let stall = { beat: 0, times: 0, isWasm: false };

/** For how long the running code has not given way, if that is too long. */
function secondsSpun({ hasWasm }: SimulatedProcess): number | undefined {
  if (stall.beat !== shared[0]) stall = { beat: shared[0]!, times: 0, isWasm: false };
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = Infinity;
  stall.isWasm ||= hasWasm || String(new Error().stack).includes('wasm://');
  Error.stackTraceLimit = stackTraceLimit;
  const isTooLong = ++stall.times >= (stall.isWasm ? WASM_PATIENCE : 1);
  return isTooLong ? (stall.times * LIMITS.spinMs) / 1000 : undefined;
}

/** Runs in the middle of whatever this thread is doing, which may be none of our business. */
function onStall(): void {
  const stalled = currentProcess();
  const seconds = stalled && beatLast(stalled) ? secondsSpun(stalled) : undefined;
  const spins = stalled !== undefined && seconds !== undefined;
  if (spins) {
    const site = callSite();
    const how = `it spun for ${seconds} seconds without giving way`;
    stalled.spun = true;
    stalled.end({ kind: 'hung', how: site ? `${how}, at ${site}` : how });
    // Node aborts if a callback is unwound under it, unless it has been told of an uncaught error.
    Reflect.get(process, '_fatalException')(new Error(how));
  }
  Atomics.store(shared, 1, spins ? 1 : 2);
  Atomics.notify(shared, 1);
  // The order to unwind must be waiting before the loop takes another step.
  wait(shared, 1, 1, 1000);
}
