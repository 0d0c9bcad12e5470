/** Makes the violation of a long workload as short as it will go. Its plan stays, so each try is one life or two. */
import type { Violation } from '../explore/tally.js';
import type { LifeRecord } from '../record/journal.js';
import type { LongWorkload } from '../record/long-workload.js';

export interface Trial {
  /** The like violation that resulted, if any. */
  readonly found: Violation | undefined;
  readonly lives: readonly LifeRecord[];
}

/** `follow` lives a violation's plan on its workload. It gives `undefined` once the time is up. */
export async function shrinkLong(
  violation: Violation,
  follow: (violation: Violation) => Promise<Trial | undefined>,
): Promise<Violation> {
  const whole = violation.workload as LongWorkload;
  const { settled = 0, operations = 0 } = whole;
  const first = await follow(violation);
  if (!first?.found) return violation;
  let [best, lives] = [violation, first.lives];

  // What comes after the fault is seldom needed, so the search begins on either side of the fault.
  const struck = settled + writesUntilFault(lives);
  const guesses = [struck, struck - 1, struck + 1];
  for (let [tooFew, enough] = [settled, operations]; enough - tooFew > 1;) {
    const guess = guesses.find((one) => one > tooFew && one < enough);
    const size = guess ?? Math.min(2 * tooFew + 1, Math.floor((tooFew + enough) / 2));
    const trial = await follow({ ...best, workload: { ...whole, operations: size } });
    if (!trial) return best;
    if (trial.found) [best, lives, enough] = [trial.found, trial.lives, size];
    else tooFew = size;
  }

  if (!whole.idles) return best;
  const busy = { ...(best.workload as LongWorkload), idles: false };
  const trial = await follow({ ...best, workload: busy, plan: withoutIdling(best, lives) });
  return trial?.found ?? best;
}

/** How many writes the work had begun when it was struck or, with no fault, when it went wrong. */
function writesUntilFault(lives: readonly LifeRecord[]): number {
  const work = lives.find(({ plan }) => plan.stage === 'work');
  if (!work) return 0;
  const { plan, journal, checks } = work;
  const injected = journal.findIndex(({ event }) => event.kind === 'call' && event.call.injected);
  const point =
    plan.stop?.crash?.point ??
    (injected < 0 ? checks.find(({ mismatch }) => mismatch)?.point : injected);
  return journal
    .slice(0, point)
    .filter(({ event }) => event.kind === 'invoke' && !event.operation.quiet).length;
}

/** Each idle time is announced, so a crash without those comes that many entries sooner. */
function withoutIdling({ plan }: Violation, lives: readonly LifeRecord[]): Violation['plan'] {
  return plan.map((life, i) => {
    const crash = life.stop?.crash;
    if (!crash) return life;
    const before = lives[i]?.journal.slice(0, crash.point) ?? [];
    const point = crash.point - before.filter(({ event }) => event.kind === 'announce').length;
    return { ...life, stop: { ...life.stop, crash: { ...crash, point } } };
  });
}
