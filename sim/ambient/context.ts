/**
 * Which simulated process, if any, the running code belongs to. Every hook asks here, so code
 * outside a simulation keeps the real disk and clock even while simulations are under way.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import type { SimulatedProcess } from '../process.js';

const storage = new AsyncLocalStorage<SimulatedProcess>();

export function currentProcess(): SimulatedProcess | undefined {
  return storage.getStore();
}

export function enter(process: SimulatedProcess, callback: () => void): void {
  storage.run(process, callback);
}
