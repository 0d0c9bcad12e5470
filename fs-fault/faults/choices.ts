/**
 * Whatever a fault leaves open is put as a question with numbered answers. Answer 0 is always the
 * harmless one: nothing lost, nothing reordered. So one set of answers is one outcome, and the same
 * code serves to enumerate outcomes, to sample them, to replay one and to shrink it.
 *
 * Questions and answers are plain data, so they cross to a worker as a structured clone.
 */

/** Each topic that can be asked about, with the numbers that say where. */
export interface Places {
  /** On `posix`: is the change of a name that was made at this step lost? */
  change: readonly [step: number];
  /** On `ext4`: how many of the last pending changes are lost? */
  changes: readonly [];
  /** On `posix`: how many of a file's last truncations are lost? */
  truncations: readonly [ino: number];
  /** Which of its possible sizes is a file left with? */
  size: readonly [ino: number];
  /** Which of its versions does a sector of a file hold? */
  sector: readonly [ino: number, index: number];
  /** Which piece of pending work goes next, the `nth` time that a scheduler has a choice? */
  turn: readonly [nth: number];
  /** Is the caller of the `nth` operation of a life slow, so that pending work goes on without it? */
  delay: readonly [nth: number];
  /** Does that slow caller start now, after so many turns of other work? */
  start: readonly [nth: number, turns: number];
  /** Which other process runs before this one makes its `call`, when it has given way so many `times` there? */
  switch: readonly [process: number, call: number, times: number];
  /** Does a process stall before its `call`? */
  stall: readonly [process: number, call: number];
  /** Is a process killed right after its `call` (1), or inside that call (2)? */
  kill: readonly [process: number, call: number];
}

export type Topic = keyof Places;
export type Question = { [T in Topic]: { readonly topic: T; readonly place: Places[T] } }[Topic];

/** Gives a number below `count`, which is at least 2. A question is asked once in an outcome. */
export type Choose = (question: Question, count: number) => number;

export interface Answer {
  readonly question: Question;
  readonly choice: number;
}

/** One outcome. A question that is not listed has the answer 0. */
export type Answers = readonly Answer[];

/** Whether a question is about what a file holds, as opposed to a name or an order. */
export function isAboutBytes({ topic }: Question): boolean {
  return topic === 'size' || topic === 'sector';
}

/** To search so few answers one by one is quicker than to index them. */
const FEW_ANSWERS = 12;

/** Replays an outcome. Where fewer choices are left than an answer needs, the last one is taken. */
export function answering(answers: Answers): Choose {
  const buckets = answers.length > FEW_ANSWERS ? bucketsOf(answers) : undefined;
  return (question, count) => {
    const some = buckets ? buckets.get(bucketOf(question)) : answers;
    const answer = some?.findLast((one) => isSame(one.question, question));
    return Math.min(answer?.choice ?? 0, count - 1);
  };
}

function bucketsOf(answers: Answers): Map<number, Answer[]> {
  const buckets = new Map<number, Answer[]>();
  for (const answer of answers) {
    const key = bucketOf(answer.question);
    if (!buckets.get(key)?.push(answer)) buckets.set(key, [answer]);
  }
  return buckets;
}

/**
 * Questions at different places seldom share a bucket, so a long list of answers is quick to
 * search.
 */
function bucketOf({ place }: Question): number {
  return (place[0] ?? 0) ^ ((place[1] ?? 0) << 12);
}

function isSame(a: Question, b: Question): boolean {
  return a.topic === b.topic && a.place.every((number, i) => number === b.place[i]);
}

/** Notes what is asked, and what another chooser answers. */
export class Interview {
  /** The answers that are not 0. The list grows as questions are asked. */
  readonly answers: Answer[] = [];
  readonly asked: (Answer & { readonly count: number })[] = [];

  /** With `topics`, a question on any other gets the answer 0, and is not noted. */
  constructor(
    private readonly source: Choose,
    private readonly topics?: readonly Topic[],
  ) {}

  readonly choose: Choose = (question, count) => {
    if (this.topics && !this.topics.includes(question.topic)) return 0;
    const choice = this.source(question, count);
    this.asked.push({ question, choice, count });
    if (choice > 0) this.answers.push({ question, choice });
    return choice;
  };

  /**
   * The answers of the next outcome, as an odometer turns, or `undefined` after the last. Starting
   * from no answers this visits every outcome, even where later questions depend on earlier answers.
   */
  next(): Answers | undefined {
    let kept = this.answers.length;
    for (const { question, choice, count } of this.asked.toReversed()) {
      if (choice > 0) kept--;
      if (choice + 1 < count) {
        return [...this.answers.slice(0, kept), { question, choice: choice + 1 }];
      }
    }
    return undefined;
  }
}
