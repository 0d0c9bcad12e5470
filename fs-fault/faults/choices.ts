/**
 * Whatever a fault leaves open is put as a question with numbered answers. Answer 0 is always the
 * harmless one: nothing lost, nothing reordered. So one set of answers is one outcome, and the same
 * code serves to enumerate outcomes, to sample them, to replay one and to shrink it.
 */

/** Gives a number below `count`, which is at least 2. A question is asked once in an outcome. */
export type Choose = (question: string, count: number) => number;

/** The answers that are not 0. Plain data, as it is saved in a failure file. */
export type Answers = Readonly<Record<string, number>>;

export function answering(answers: Answers): Choose {
  return (question, count) => Math.min(answers[question] ?? 0, count - 1);
}

/** Notes what is asked, and what another chooser answers. */
export class Interview {
  readonly answers: Record<string, number> = {};
  readonly asked: { readonly question: string; readonly count: number }[] = [];

  constructor(private readonly source: Choose) {}

  readonly choose: Choose = (question, count) => {
    const answer = this.source(question, count);
    this.asked.push({ question, count });
    if (answer > 0) this.answers[question] = answer;
    return answer;
  };

  /**
   * The answers of the next outcome, as an odometer turns, or `undefined` after the last. Starting
   * from no answers this visits every outcome, even where later questions depend on earlier answers.
   */
  next(): Answers | undefined {
    const answers = { ...this.answers };
    for (const { question, count } of this.asked.toReversed()) {
      const answer = (answers[question] ?? 0) + 1;
      if (answer < count) return { ...answers, [question]: answer };
      delete answers[question];
    }
    return undefined;
  }
}
