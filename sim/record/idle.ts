/** A caller who does nothing for a while, so that the subject's timers come due. */
export const IDLE_MINUTES = 5;
/** A timer that ticks very often would make the wait cost more than the work, so that ends it early. */
const MAX_STEPS = 2000;

/** One process, or several, whose work goes on while the caller rests. */
interface Background {
  readonly steps: number;
  rest(forMs: number): Promise<void>;
}

/** Each nap is as long as all before it, so none costs many more steps than have been spent. */
export async function idle(background: Background): Promise<void> {
  const stepLimit = background.steps + MAX_STEPS;
  const totalMs = IDLE_MINUTES * 60_000 + 1000;
  for (let goneMs = 0; goneMs < totalMs && background.steps < stepLimit;) {
    const napMs = Math.min(Math.max(1, goneMs), totalMs - goneMs);
    await background.rest(napMs);
    goneMs += napMs;
  }
}
