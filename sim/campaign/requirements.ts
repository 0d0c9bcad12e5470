/** For CI: a verdict that rests on something that was never reached is no verdict. */
import { unknownName } from './options.js';
import type { Problem, Results } from '../results/results.js';

/** Stands for every line of the subject that changes files. */
const LINES = 'lines';

/** `all` stands for every invariant that applies. */
export function checkRequirable(names: readonly string[], known: readonly string[]): void {
  const choices = ['all', LINES, ...new Set(known)];
  for (const name of names)
    if (!choices.includes(name)) throw unknownName('invariant or probe', name, choices);
}

/** An invariant counts as reached once a check of it has mattered. */
export function withRequirements(results: Results, names: readonly string[]): Results {
  if (results.problem) return results;
  const applicable = results.invariants
    .filter(({ status }) => status !== 'not-applicable')
    .map(({ id }) => id);
  const required = new Set(names.flatMap((name) => (name === 'all' ? applicable : name)));
  const missed = [...required].flatMap((name) => shortfall(results, name) ?? []);
  if (missed.length === 0) return results;
  const problem: Problem = {
    reason: `These were required, and never reached:\n${missed.map((line) => `  ${line}`).join('\n')}`,
    cure: 'Allow more runs or faults, or require less.',
  };
  return {
    ...results,
    verdict: results.verdict === 'held' ? 'inconclusive' : results.verdict,
    problem,
  };
}

function shortfall({ invariants, probes, unreached }: Results, name: string): string | undefined {
  if (name === LINES && ![...invariants, ...probes].some(({ id }) => id === name)) {
    if (!unreached) return `${LINES}: only \`check\` knows them, and not for a native store`;
    return unreached.length > 0 ? `${LINES}: ${unreached.join(', ')}` : undefined;
  }
  const invariant = invariants.find(({ id }) => id === name);
  if (!invariant) {
    const probe = probes.find(({ id }) => id === name);
    return probe?.reached
      ? undefined
      : `${name}${probe ? '' : ': not a probe of this subject under these faults'}`;
  }
  const { mattered, checks, reason, situation } = invariant;
  if (mattered > 0) return undefined;
  return `${name}: ${reason ?? (checks > 0 ? `none of its ${checks} checks came when ${situation}` : 'never checked')}`;
}
