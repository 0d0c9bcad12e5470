/** Which outcomes of a fault to try: all of them when they are few, else a sample, simplest first. */
import {
  type Answers,
  answering,
  type Choose,
  Interview,
  isAboutBytes,
} from '../../fs-fault/faults/choices.js';
import type { Disk } from '../../fs-fault/disk/disk.js';
import { powerLoss } from '../../fs-fault/faults/power-loss.js';
import type { Random } from '../base/random.js';

export interface Breadth {
  /** Where a fault has at most this many outcomes, all of them are tried. */
  readonly enumerate: number;
  /** Where a fault has more outcomes than `enumerate`, this many are tried. */
  readonly sample: number;
}

interface Outcomes {
  readonly answers: readonly Answers[];
  readonly exhaustive: boolean;
}

export function powerLosses(disk: Disk, breadth: Breadth, random: Random): Outcomes {
  const ask = (choose: Choose): Interview => {
    const interview = new Interview(choose);
    powerLoss(disk, interview.choose);
    return interview;
  };
  const harmless = ask(() => 0);
  const { asked } = harmless;

  // Sectors are independent of each other, so enough of them rule enumeration out.
  const sectors = asked.filter(({ question }) => question.topic === 'sector').length;
  const all: Answers[] = [[]];
  let next = harmless.next();
  while (next && all.length < breadth.enumerate && 2 ** sectors <= breadth.enumerate) {
    all.push(next);
    next = ask(answering(next)).next();
  }
  if (!next) return { answers: all.toSorted((a, b) => a.length - b.length), exhaustive: true };

  const singles = random.shuffle(asked).slice(0, breadth.sample / 2);
  const answers: Answers[] = [
    [],
    ask((question, count) => (isAboutBytes(question) ? 1 : count - 1)).answers,
    ...singles.map(({ question, count }) => [{ question, choice: someLoss(count, random) }]),
  ];
  while (answers.length < breadth.sample) {
    const rate = random.pick([0.1, 0.3, 0.6]);
    answers.push(ask((_, count) => (random.next() < rate ? someLoss(count, random) : 0)).answers);
  }
  return { answers, exhaustive: false };
}

function someLoss(count: number, random: Random): number {
  return random.below(2) === 0 ? 1 : 1 + random.below(count - 1);
}

/**
 * A random scheduler. Evenly mixed calls rarely let one operation pass another from end to end,
 * so some schedulers mostly stay with the work that went last, which is at the back of the queue.
 */
export function randomSchedule(random: Random): Choose {
  const persistence = random.pick([0, 0.5, 0.85]);
  const odds = { delay: random.pick([0, 0.5]), start: random.pick([0.1, 0.3]) };
  return ({ topic }, count) => {
    if (topic === 'delay' || topic === 'start') return Number(random.next() < odds[topic]);
    return random.next() < persistence ? count - 1 : random.below(count);
  };
}
