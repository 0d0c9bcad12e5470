/** Which outcomes of a fault to try: all of them when they are few, else a sample, simplest first. */
import {
  type Answers,
  answering,
  type Choose,
  Interview,
  isAboutBytes,
} from '../../fs-fault/faults/choices.js';
import type { Disk } from '../../fs-fault/disk/disk.js';
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { tearsOf } from '../record/tear.js';
import { decideLoss } from '../../fs-fault/faults/power-loss.js';
import type { Call } from '../../fs-fault/kernel/recorder.js';
import type { Random } from '../base/random.js';
import { LossShapes, someLoss } from './loss-shapes.js';

export interface Breadth {
  /** Where a fault has at most this many outcomes, all of them are tried. */
  readonly enumerate: number;
  /** Where a fault has more outcomes than `enumerate`, this many are tried. */
  readonly sample: number;
}

export interface Outcomes<T> {
  /** It can be gone through once. Where much is unsynced, each outcome takes long to work out. */
  readonly list: Iterable<T>;
  /** Up to so many at the head of the list are the plainest of their kinds, and are not to be missed. */
  readonly essential: number;
  readonly exhaustive: boolean;
}

/** After how many pages a kill stops the call before it. `undefined`, the first, lets the call end. */
export function kills(
  call: Call | undefined,
  breadth: Breadth,
  random: Random,
): Outcomes<number | undefined> {
  const tears = call ? tearsOf(call) : [];
  // The ends come first: a header with little behind it, and a record that lacks only its end.
  const ends = [...tears.splice(0, 1), ...tears.splice(-1)];
  const all = [undefined, ...ends, ...random.shuffle(tears)];
  const exhaustive = all.length <= breadth.enumerate;
  const list = exhaustive ? all : all.slice(0, breadth.sample);
  return { list, essential: 2, exhaustive };
}

export function powerLosses(disk: Disk, breadth: Breadth, random: Random): Outcomes<Answers> {
  const harmless = ask(disk, () => 0);
  const { asked } = harmless;

  // Sectors are independent of each other, so enough of them rule enumeration out.
  const sectors = asked.filter(({ question }) => question.topic === 'sector').length;
  const all: Answers[] = [[]];
  let next = harmless.next();
  while (next && all.length < breadth.enumerate && 2 ** sectors <= breadth.enumerate) {
    all.push(next);
    next = ask(disk, answering(next)).next();
  }

  const shapes = new LossShapes(disk, asked, random);
  const cutShort = shapes.cutShort();
  const essential = cutShort ? 3 : 2;
  if (!next) {
    const sorted = all.toSorted((a, b) => a.length - b.length);
    const list = cutShort ? withThird(cutShort, sorted) : sorted;
    return { list, essential, exhaustive: true };
  }

  // A mix may repeat another, so their number has a limit, at which the sample ends.
  const mixes = mixed(disk, 2 * breadth.sample, random);
  const list = distinct(sample(disk, shapes, mixes, random), breadth.sample);
  return { list, essential, exhaustive: false };
}

function ask(disk: Disk, choose: Choose): Interview {
  const interview = new Interview(choose);
  decideLoss(disk, interview.choose);
  return interview;
}

function* mixed(disk: Disk, losses: number, random: Random): Generator<Answers> {
  for (let i = 0; i < losses; i++) {
    const rate = random.pick([0.1, 0.3, 0.6]);
    yield ask(disk, (_, count) => (random.next() < rate ? someLoss(count, random) : 0)).answers;
  }
}

function* sample(
  disk: Disk,
  shapes: LossShapes,
  mixes: Iterator<Answers>,
  random: Random,
): Generator<Answers> {
  yield [];
  yield ask(disk, (question, count) => (isAboutBytes(question) ? 1 : count - 1)).answers;
  const cutShort = shapes.cutShort();
  if (cutShort) yield cutShort;
  // Each point has the shapes in an order of its own, so a budget that ends the rounds drops no shape.
  const sources = random.shuffle([...shapes.all(), mixes]);
  for (;;) {
    for (const source of sources) {
      const { done, value } = source.next();
      if (!done) yield value;
      else if (source === mixes) return;
    }
  }
}

/** Moves an outcome up to the third place of a list that may have it already. */
function withThird(third: Answers, list: readonly Answers[]): Answers[] {
  const alike = list.filter(({ length }) => length === third.length);
  const twin = alike.find((other) => hashOf(other) === hashOf(third));
  if (twin && list.indexOf(twin) <= 2) return [...list];
  return list.filter((other) => other !== twin).toSpliced(2, 0, third);
}

/** The first `limit` outcomes that differ from each other. */
function* distinct(outcomes: Iterable<Answers>, limit: number): Generator<Answers> {
  const found = new Set<string>();
  for (const answers of outcomes) {
    if (found.size < found.add(hashOf(answers)).size) yield answers;
    if (found.size >= limit) return;
  }
}

function hashOf(answers: Answers): string {
  const hasher = new Hasher();
  for (const { question, choice } of answers) {
    hasher.addText(question.topic).add(choice);
    for (const number of question.place) hasher.add(number);
  }
  return String(hasher);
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
