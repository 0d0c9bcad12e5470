/** The crashes to try at one point of a life, simplest first. */
import { callBefore, type LifeRecord, momentAt } from '../../record/journal.js';
import type { Crash } from '../../record/plan.js';
import { costOfLosses } from '../cost.js';
import type { Explorer } from '../explorer.js';
import { type Breadth, kills, type Outcomes, powerLosses } from '../outcomes.js';

export interface Candidate {
  readonly crash: Crash;
  /** It is among the plainest of its kind, and is not to be missed. */
  readonly isEssential: boolean;
  /** The candidates of its point include every outcome of its fault. */
  readonly isEnumerated: boolean;
}

/** A power loss is worked out only once its turn has come. */
export function* candidatesAt(
  explorer: Explorer,
  record: LifeRecord,
  point: number,
  breadth: Breadth,
): Generator<Candidate> {
  const { random, tally } = explorer;
  const { disk, faults } = momentAt(record, point);
  const rests: Iterator<Candidate>[] = [];

  // Of several processes a kill takes one, and the others go on. That takes a life of its own.
  if (!record.passages && explorer.isWorthAdding('kill', faults)) {
    const killed = kills(callBefore(record, point), breadth, random);
    yield* begin(explorer, rests, killed, (pages) => ({
      fault: 'kill',
      point,
      ...(pages && { pages }),
    }));
  }
  if (explorer.isWorthAdding('power-loss', faults)) {
    tally.steps += costOfLosses(explorer.run, disk);
    const losses = powerLosses(disk, breadth, random);
    yield* begin(explorer, rests, losses, (lost) => ({ fault: 'power-loss', point, lost }));
  }
  // The two faults take turns, so that a budget does not go to one of them alone.
  for (let rest; (rest = rests.shift());) {
    const { done, value } = rest.next();
    if (done) continue;
    yield value;
    rests.push(rest);
  }
}

export function crashesAt(...place: Parameters<typeof candidatesAt>): Crash[] {
  return Array.from(candidatesAt(...place), ({ crash }) => crash);
}

/** Gives the essential candidates among `outcomes`, and leaves the others in `rests`. */
function* begin<T>(
  explorer: Explorer,
  rests: Iterator<Candidate>[],
  outcomes: Outcomes<T>,
  crashOf: (outcome: T) => Crash,
): Generator<Candidate> {
  if (!outcomes.exhaustive) explorer.markNotExhaustive();
  const all = candidatesOf(outcomes, crashOf);
  rests.push(all);
  for (let nth = 0; nth < outcomes.essential; nth++) {
    const { done, value } = all.next();
    if (!done) yield value;
  }
}

function* candidatesOf<T>(
  { list, essential, exhaustive }: Outcomes<T>,
  crashOf: (outcome: T) => Crash,
): Generator<Candidate> {
  let nth = 0;
  for (const outcome of list)
    yield { crash: crashOf(outcome), isEssential: nth++ < essential, isEnumerated: exhaustive };
}
