/** Adds campaigns up into {@link Results}. */
import { Hasher } from '../fs-fault/hasher.js';
import type { Campaign, CampaignOptions } from './campaign.js';
import type { InconclusiveError } from './inconclusive.js';
import type {
  Column,
  Counts,
  InvariantResult,
  Results,
  SubjectResult,
  Violation,
} from './results.js';
import type { Invariant } from './subject.js';
import type { Cell } from './tally.js';

export function summarize(
  { seed, disk, faults }: Pick<CampaignOptions, 'seed' | 'disk' | 'faults'>,
  campaigns: readonly Campaign[],
  violations: readonly Violation[],
  problem?: InconclusiveError,
): Results {
  const digest = campaigns.reduce((hasher, c) => hasher.addText(c.digest), new Hasher());
  return {
    format: 1,
    verdict: violations.length > 0 ? 'violated' : problem ? 'inconclusive' : 'held',
    seed,
    disk,
    faults,
    digest: String(digest),
    runs: sum(campaigns, ({ runs }) => runs),
    crashStates: sum(campaigns, ({ tally }) => tally.crashStates),
    invariants: invariantsOf(campaigns),
    violations,
    subjects: campaigns.map(subjectResult),
    ...(problem && { problem: { reason: problem.reason, cure: problem.cure } }),
  };
}

function subjectResult(campaign: Campaign): SubjectResult {
  const { subject, digest, runs, restart, timedOut, tally } = campaign;
  return {
    name: subject.name,
    digest,
    runs,
    crashStates: tally.crashStates,
    crashPoints: { enumerated: tally.enumeratedPoints, sampled: tally.sampledPoints },
    repeats: tally.repeats,
    restart,
    timedOut,
    invariants: invariantsOf([campaign]),
  };
}

function invariantsOf(campaigns: readonly Campaign[]): InvariantResult[] {
  const all = campaigns.flatMap(({ subject }) => subject.invariants);
  const byId = new Map(all.map((invariant) => [invariant.id, invariant]));
  return [...byId.values()].map((invariant) => invariantResult(invariant, campaigns));
}

function invariantResult(
  { id, statement }: Invariant,
  campaigns: readonly Campaign[],
): InvariantResult {
  const cells = campaigns
    .flatMap(({ tally }) => [...tally.cells.values()])
    .filter((cell) => cell.invariant === id);
  const columns = [...new Set(cells.map(columnOf))].toSorted();
  const byFault = Object.fromEntries(
    columns.map((column) => [column, countsOf(cells.filter((cell) => columnOf(cell) === column))]),
  );
  const counts = countsOf(cells);
  const reason = campaigns.map(({ subject }) => subject.notApplicable?.get(id)).find(Boolean);
  if (counts.checks === 0 && reason)
    return { id, statement, ...counts, status: 'not-applicable', reason, byFault };
  return { id, statement, ...counts, status: statusOf(counts), byFault };
}

function statusOf({ checks, violations, waived }: Counts): InvariantResult['status'] {
  if (violations > 0) return 'violated';
  if (waived > 0) return 'waived';
  return checks > 0 ? 'held' : 'not-reached';
}

function columnOf({ faults }: Cell): Column {
  return faults.length > 1 ? 'combined' : (faults[0] ?? 'none');
}

function countsOf(cells: readonly Cell[]): Counts {
  return {
    checks: sum(cells, ({ checks }) => checks),
    violations: sum(cells, ({ violations }) => violations),
    waived: sum(cells, ({ waived }) => waived),
  };
}

function sum<T>(items: readonly T[], amount: (item: T) => number): number {
  return items.reduce((total, item) => total + amount(item), 0);
}
