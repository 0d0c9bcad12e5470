/** A caller who does nothing for a while, so that the subject's timers come due. */
import type { SimulatedProcess } from '../process/process.js';

export const IDLE_MINUTES = 5;
/** A timer that ticks very often would make the wait cost more than the work, so that ends it early. */
const MAX_STEPS = 2000;

/** Each nap is as long as all before it, so none costs many more steps than have been spent. */
export async function idle(process: SimulatedProcess): Promise<void> {
  const stepLimit = process.steps + MAX_STEPS;
  const totalMs = IDLE_MINUTES * 60_000 + 1000;
  for (let goneMs = 0; goneMs < totalMs && process.steps < stepLimit;) {
    const napMs = Math.min(Math.max(1, goneMs), totalMs - goneMs);
    await new Promise<void>((fire) =>
      process.setTimer({ dueMs: 0, repeatMs: undefined, fire }, napMs),
    );
    goneMs += napMs;
  }
  process.endOperation();
}
