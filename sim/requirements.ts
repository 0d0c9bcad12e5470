/** For CI: a verdict that rests on something that was never reached is no verdict. */
import { unknownName } from './options.js';
import type { Problem, Results } from './results.js';

/** `all` stands for every invariant that applies. */
export function checkRequirable(names: readonly string[], known: readonly string[]): void {
  const choices = ['all', ...new Set(known)];
  for (const name of names)
    if (!choices.includes(name)) throw unknownName('invariant or probe', name, choices);
}

/** An invariant counts as reached once a check of it has mattered. */
export function withRequirements(results: Results, names: readonly string[]): Results {
  const { invariants, probes } = results;
  if (results.problem) return results;
  checkRequirable(
    names,
    [...invariants, ...probes].map(({ id }) => id),
  );
  const missed = [
    ...invariants.filter(
      ({ id, status, mattered }) =>
        mattered === 0 &&
        (names.includes(id) || (names.includes('all') && status !== 'not-applicable')),
    ),
    ...probes.filter(({ id, reached }) => reached === 0 && names.includes(id)),
  ];
  if (missed.length === 0) return results;
  const problem: Problem = {
    reason: `These were required, and never reached: ${missed.map(({ id }) => id).join(', ')}.`,
    cure: 'Allow more runs or faults, or give the store the methods that they need.',
  };
  return {
    ...results,
    verdict: results.verdict === 'held' ? 'inconclusive' : results.verdict,
    problem,
  };
}
