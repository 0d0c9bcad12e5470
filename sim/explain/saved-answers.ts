/**
 * How a failure file spells answers: `{ "sector 2.0": 1, "changes": 3 }`. A key is the topic of a
 * question, then the numbers of its place with dots between. No other module knows this spelling.
 */
import { z } from 'zod';
import type { Answers, Places, Question, Topic } from '../../fs-fault/faults/choices.js';
import type { LifePlan, Plan } from '../record/plan.js';

/** How many numbers the place of each topic has. Saved files hold these names, so none may change. */
const PLACE_LENGTHS: { readonly [T in Topic]: Places[T]['length'] } = {
  change: 1,
  changes: 0,
  truncations: 1,
  size: 1,
  sector: 2,
  turn: 1,
  delay: 1,
  start: 2,
  switch: 3,
  stall: 2,
  kill: 2,
};

function spell({ topic, place }: Question): string {
  return place.length === 0 ? topic : `${topic} ${place.join('.')}`;
}

/** Gives `undefined` for any text that {@link spell} would not write. */
function parse(text: string): Question | undefined {
  const [topic, numbers] = text.split(' ');
  const place = numbers?.split('.').map(Number) ?? [];
  const question = { topic, place } as unknown as Question;
  const isValid =
    PLACE_LENGTHS[question.topic] === place.length &&
    place.every((number) => Number.isSafeInteger(number) && number >= 0);
  return isValid && spell(question) === text ? question : undefined;
}

/** Reads the answers in a file, and refuses a question that powercut never asks. */
export const savedAnswers = z
  .record(z.string(), z.int().min(0))
  .transform((saved, context): Answers =>
    Object.entries(saved).flatMap(([text, choice]) => {
      const question = parse(text);
      if (!question) context.addIssue(`there is no question ${JSON.stringify(text)}`);
      return question ? [{ question, choice }] : [];
    }),
  );

/** A plan as a file holds it. Fields keep their order, since a file is named by a hash of its text. */
export function spellPlan(plan: Plan): object[] {
  return plan.map(spellLife);
}

function spellLife(life: LifePlan): object {
  const { schedule, processes, stop } = life;
  const crash = stop?.crash;
  return {
    ...life,
    ...(schedule && { schedule: spellAnswers(schedule) }),
    ...(processes && { processes: spellAnswers(processes) }),
    ...(crash?.fault === 'power-loss' && {
      stop: { ...stop, crash: { ...crash, lost: spellAnswers(crash.lost) } },
    }),
  };
}

function spellAnswers(answers: Answers): Record<string, number> {
  return Object.fromEntries(answers.map(({ question, choice }) => [spell(question), choice]));
}
