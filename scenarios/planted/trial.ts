/** One run of a hunt. It ends at the first violation that is wanted, and explains nothing. */
import { ALL_FAULTS } from '../../fs-fault/faults/faults.js';
import { effortFor } from '../../sim/campaign/campaign.js';
import { makeRun } from '../../sim/campaign/runs.js';
import type { Setting } from '../../sim/explain/shrink.js';
import type { Violation } from '../../sim/explore/tally.js';
import { faultsFor, type Subject } from '../../sim/record/subject.js';
import { seedOfRun } from '../../sim/record/workloads.js';

export const SETTING: Omit<Setting, 'subject'> = {
  disk: 'posix',
  isolation: { restart: 'plain', witness: 'plain', exact: true },
};

/** A run of the campaign with this seed. A calm run has no fault, and costs next to nothing. */
export interface Trial {
  readonly seed: number;
  readonly run: number;
  readonly isCalm: boolean;
}

export async function violationIn(
  subject: Subject,
  { seed, run, isCalm }: Trial,
  isWanted: (violation: Violation) => boolean = () => true,
): Promise<Violation | undefined> {
  const effort = { ...effortFor(subject), ...(isCalm && { phaseSteps: 0 }) };
  const faults = isCalm ? [] : faultsFor(subject, ALL_FAULTS);
  const { tally } = await makeRun(
    subject,
    { seed: seedOfRun(seed, run), faults, effort, ...SETTING },
    { shouldStop: ({ violations }) => violations.some(isWanted), mustTry: () => false },
  );
  return tally.violations.find(isWanted);
}
