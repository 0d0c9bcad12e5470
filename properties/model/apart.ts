/** Keeps kinds of operation from overlapping, as a queue in the store would. */
import type { Amendment } from '../../sim/base/amendments.js';
import type { Group } from './script.js';

/** The kinds of each two steps that are in flight together. */
export function pairsIn(groups: readonly Group<unknown>[]): [string, string][] {
  return groups.flatMap((group) =>
    group.flatMap((step, i) =>
      group.slice(i + 1).map((later): [string, string] => [kindOf(step), kindOf(later)]),
    ),
  );
}

/** Splits each group before a step that must wait for an earlier one of the group. */
export function keptApart<Step>(
  groups: Group<Step>[],
  amendments: readonly Amendment[],
): Group<Step>[] {
  const queues = amendments.flatMap((one) => (one.kind === 'queue' ? [one.operations] : []));
  if (queues.length === 0) return groups;
  const clash = (a: string, b: string): boolean =>
    queues.some(([x, y]) => (x === a && y === b) || (x === b && y === a));
  return groups.flatMap(([first, ...rest]) => {
    const parts: [Step, ...Step[]][] = [[first]];
    for (const step of rest) {
      const part = parts.at(-1)!;
      if (part.some((earlier) => clash(kindOf(earlier), kindOf(step)))) parts.push([step]);
      else part.push(step);
    }
    return parts;
  });
}

function kindOf(step: unknown): string {
  return String(Object(step).op);
}
