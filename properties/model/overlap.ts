/** How the steps of a workload come to be in flight together. */
import fc from 'fast-check';
import { z } from 'zod';
import type { Life } from '../../sim/record/subject.js';
import { weighted } from '../../sim/base/arbitraries.js';

/** The search for an order grows fast with the size of a group. */
const MAX_GROUP = 3;

/**
 * Under `overlap`, the step does not wait for all that came before. It starts `with` the step before,
 * or `amid` it, or right `after` it while an earlier one may still be in flight.
 */
export const join = z.enum(['with', 'amid', 'after']).optional();

interface Joinable {
  readonly join?: z.infer<typeof join>;
}

/** Marks most steps to overlap the step before. */
export function joined<Step extends Joinable>(step: fc.Arbitrary<Step>): fc.Arbitrary<Step> {
  return fc
    .tuple(step, weighted([undefined, 'with', 'amid', 'after'] as const, [3, 2, 2, 1]))
    .map(([one, how]) => (how ? { ...one, join: how } : one));
}

/** The steps that are in flight together. A loner overlaps nothing, whatever its `join` says. */
export function groupsOf<Step extends Joinable>(
  steps: readonly Step[],
  isLoner: (step: Step) => boolean = () => false,
): [Step, ...Step[]][] {
  const groups: [Step, ...Step[]][] = [];
  for (const step of steps) {
    const group = groups.at(-1);
    const overlaps = group && step.join && (step.join !== 'after' || group.length > 1);
    if (overlaps && group.length < MAX_GROUP && ![...group, step].some(isLoner)) group.push(step);
    else groups.push([step]);
  }
  return groups;
}

/** Starts each step of a group when its `join` says, or later if its caller is slow, and waits for them all. */
export async function together<Step extends Joinable>(
  life: Life<unknown>,
  group: readonly Step[],
  perform: (step: Step) => Promise<void>,
): Promise<void> {
  const start = async (step: Step, previous: Promise<void> | undefined): Promise<void> => {
    if (previous && step.join === 'after') await previous;
    const wait = previous && (life.delay() ?? (step.join === 'amid' ? life.pause() : undefined));
    if (wait) await wait;
    await perform(step);
  };
  if (group.length > 1) life.noteOverlap();
  const calls: Promise<void>[] = [];
  for (const step of group) calls.push(start(step, calls.at(-1)));
  await Promise.all(calls);
}
