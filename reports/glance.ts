/** What a reader needs first: the causes of failure, and which invariants came to what. */
import { count } from '../sim/base/describe.js';
import { byCause, describeFaults } from '../sim/explain/story/text.js';
import type { InvariantResult, Results } from '../sim/results/results.js';

/** More invariants than this that held are counted, and not named. */
const MAX_NAMED = 12;

/** One line for each story, in the order of the stories. */
export function causeLines({ violations, subjects }: Results): string[] {
  return byCause(violations).map(({ first: { story, subject }, also }, n) => {
    const where = subjects.length > 1 ? `in ${subject}, ` : '';
    const more = also.length > 0 ? `, and ${also.length} more` : '';
    const site =
      story.cure?.changes[0]?.site ?? story.timeline.find((line) => line.note && line.site)?.site;
    return `  ${n + 1}. ${where}${story.invariant} ${describeFaults(story)}${more}${site ? `: ${site}` : ''}`;
  });
}

/** The invariants that were not violated, by what became of them. Those that do not apply are left out. */
export function standingLines({ invariants }: Results): string[] {
  const named = (
    words: string,
    test: (one: InvariantResult) => boolean,
    most = Infinity,
  ): string[] => {
    const ids = invariants.filter(test).map(({ id }) => id);
    const list = ids.length > most ? count(ids.length, 'invariant') : ids.join(', ');
    return ids.length > 0 ? [`${words}: ${list}.`] : [];
  };
  return [
    ...named('Held', ({ status, mattered }) => status === 'held' && mattered > 0, MAX_NAMED),
    ...named(
      'Held, but no check could have failed',
      ({ status, mattered }) => status === 'held' && mattered === 0,
    ),
    ...named('Failed, and waived', ({ status }) => status === 'waived'),
    ...named('Not reached, so not tested', ({ status }) => status === 'not-reached'),
  ];
}
