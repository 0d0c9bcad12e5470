/** Every way to read the time, on the virtual clock. */
import os from 'node:os';
import { ticksAt } from '../machine.js';
import type { SimulatedProcess } from '../process.js';
import { currentProcess } from '../process.js';
import type { Patches } from './patch.js';
import { withCopy } from './sandbox.js';

const NS_PER_SECOND = 1_000_000_000n;

export function hookTime(patches: Patches): void {
  patches.hook(Date, 'now', wallMs);
  for (const global of withCopy(globalThis)) hookDateClass(patches, global);

  const { timeOrigin } = performance;
  patches.define(performance, 'timeOrigin', {
    get: () => currentProcess()?.clock.startMs ?? timeOrigin,
  });
  patches.hook(performance, 'now', sinceStartMs);
  patches.hook(process, 'uptime', (simulated) => sinceStartMs(simulated) / 1000);
  patches.hook(os, 'uptime', (simulated) => {
    simulated.noteLook('boot');
    return ticksAt(simulated.machine, simulated.clock.read()) / 100;
  });
  patches.hook(process.hrtime, 'bigint', monotonicNs);
  patches.hook(process, 'hrtime', (simulated, [since = [0, 0]]) => {
    const elapsed = monotonicNs(simulated) - BigInt(since[0]) * NS_PER_SECOND - BigInt(since[1]);
    return [Number(elapsed / NS_PER_SECOND), Number(elapsed % NS_PER_SECOND)];
  });

  // With no other thread to wake it, this is how synchronous code sleeps.
  patches.hook(Atomics, 'wait', (simulated, [array, index, value, forMs], original) => {
    if (simulated.ending) simulated.rebuff();
    const outcome: unknown = original(array, index, value, 0);
    if (outcome !== 'timed-out') return outcome;
    if (!Number.isFinite(forMs)) simulated.abort({ kind: 'hung', how: 'it sleeps for ever' });
    simulated.clock.advanceTo(simulated.clock.nowMs + forMs);
    return outcome;
  });
}

/** A proxy keeps `instanceof`, subclasses and the statics as they are. */
function hookDateClass(patches: Patches, global: typeof globalThis): void {
  const RealDate = global.Date;
  const HookedDate = new Proxy(RealDate, {
    construct(target, args, newTarget) {
      const process = args.length === 0 && currentProcess();
      return Reflect.construct(target, process ? [wallMs(process)] : args, newTarget);
    },
    apply: () => new HookedDate().toString(),
  }) as DateConstructor;
  patches.set(global, 'Date', HookedDate);
  // Libraries compare `value.constructor` with `Date`.
  patches.set(RealDate.prototype, 'constructor', HookedDate);
}

function wallMs({ clock }: SimulatedProcess): number {
  return Math.floor(clock.read());
}

function sinceStartMs({ clock }: SimulatedProcess): number {
  return clock.read() - clock.startMs;
}

/** Linux's monotonic clock counts from the boot. */
function monotonicNs(process: SimulatedProcess): bigint {
  process.noteLook('boot');
  return BigInt(Math.floor((process.clock.read() - process.machine.bootMs) * 1e6));
}
