/** Turns campaigns into {@link Results}, and adds results up. */
import { Hasher } from '../../fs-fault/disk/hasher.js';
import type { Campaign, Settings } from './campaign.js';
import { groupBy } from '../base/group-by.js';
import { caveatsOf } from '../results/caveats.js';
import { addDigests } from '../results/digest.js';
import { mergeNovelty } from '../results/novelty.js';
import type { Failure } from '../explain/failure.js';
import type { Subject } from '../record/subject.js';
import type { FaultSet } from '../record/plan.js';
import { declaredProbes } from '../record/probes.js';
import type {
  Column,
  Counts,
  InvariantResult,
  ProbeResult,
  Results,
  SubjectResult,
  ViolationResult,
} from '../results/results.js';

type Extras = Partial<
  Pick<
    Results,
    | 'campaign'
    | 'shards'
    | 'partial'
    | 'replayOf'
    | 'unreached'
    | 'coverage'
    | 'syncs'
    | 'problem'
    | 'faultsNotApplicable'
    | 'leftOut'
  >
>;

export function summarize(
  settings: Settings,
  campaigns: readonly Campaign[],
  violations: readonly ViolationResult[],
  extras?: Extras,
): Results {
  const faultsNotApplicable = settings.faults.filter(
    (fault) =>
      campaigns.length > 0 &&
      campaigns.every(({ subject }) => subject.immunity?.faults.includes(fault)),
  );
  return assemble(
    settings,
    campaigns.map((campaign) => subjectResult(campaign, settings.faults)),
    violations,
    { ...extras, faultsNotApplicable },
  );
}

/** `parts` may hold several results for one subject. */
export function assemble(
  { seed, disk, faults }: Settings,
  parts: readonly SubjectResult[],
  violations: readonly ViolationResult[],
  extras: Extras = {},
): Results {
  const subjects = groupBy(parts, ({ name }) => name).map(addSubjects);
  const {
    campaign = '',
    shards = { count: 1, held: [1] },
    partial = false,
    replayOf,
    coverage,
    syncs,
    problem,
  } = extras;
  const verdict = violations.length > 0 ? 'violated' : problem ? 'inconclusive' : 'held';
  const applicable = faults.filter((fault) => !extras.faultsNotApplicable?.includes(fault));
  // A replay says itself that it tried one workload.
  const caveats =
    verdict === 'held' && replayOf === undefined ? caveatsOf(subjects, applicable) : [];
  return {
    format: 1,
    verdict,
    seed,
    disk,
    faults,
    faultsNotApplicable: extras.faultsNotApplicable ?? [],
    digest: String(subjects.reduce((hasher, { digest }) => hasher.addText(digest), new Hasher())),
    runs: sum(subjects, ({ runs }) => runs),
    crashStates: sum(subjects, ({ crashStates }) => crashStates),
    coveredStates: sum(subjects, ({ coveredStates = 0 }) => coveredStates),
    invariants: addInvariants(subjects),
    probes: addProbes(subjects),
    violations,
    subjects,
    caveats: caveats.length > 0 ? caveats : undefined,
    leftOut: extras.leftOut,
    campaign,
    shards,
    partial,
    replayOf,
    unreached: extras.unreached,
    coverage,
    syncs,
    // The problem may be an error, which has more fields than belong in results.
    problem: problem && {
      reason: problem.reason,
      cure: problem.cure,
      missingShards: problem.missingShards,
    },
  };
}

export function violationResult(
  { name }: Subject,
  { violation, story }: Failure,
  toSeeAgain: Pick<ViolationResult, 'file' | 'replay'>,
): ViolationResult {
  const { invariant, faults, seed } = violation;
  return { invariant, subject: name, faults, disks: story.disks, seed, ...toSeeAgain, story };
}

function subjectResult(campaign: Campaign, faults: FaultSet): SubjectResult {
  const { subject, digest, runs, restart, timedOut, tally, novelty } = campaign;
  const cells = [...tally.cells.values()];
  const invariants = subject.invariants.map(({ id, statement, source, situation, fault }) => {
    const own = cells.filter(({ invariant }) => invariant === id);
    const columns = own.map((cell): [Column, Counts] => [
      cell.faults.length > 1 ? 'combined' : (cell.faults[0] ?? 'none'),
      cell,
    ]);
    return invariantResult(
      { id, statement, source, situation, fault, reason: subject.notApplicable?.get(id) },
      columns,
    );
  });
  return {
    name: subject.name,
    digest,
    runs,
    crashStates: tally.crashStates,
    coveredStates: tally.coveredStates,
    crashPoints: { enumerated: tally.enumeratedPoints, sampled: tally.sampledPoints },
    unvisitedPoints: tally.unvisitedPoints || undefined,
    depth: tally.depth || undefined,
    repeats: tally.repeats,
    processes: { count: subject.processes ?? 1, schedules: tally.schedules },
    restart,
    timedOut,
    native: subject.native,
    immunity: subject.immunity,
    notOffered: subject.notOffered ?? [],
    invariants,
    probes: declaredProbes(subject, faults).map(([id, description]) => ({
      id,
      description,
      reached: tally.probes.get(id) ?? 0,
    })),
    novelty,
    cure: campaign.cure,
  };
}

function addSubjects(parts: readonly SubjectResult[]): SubjectResult {
  return {
    ...parts[0]!,
    digest: addDigests(...parts.map(({ digest }) => digest)),
    runs: sum(parts, ({ runs }) => runs),
    crashStates: sum(parts, ({ crashStates }) => crashStates),
    coveredStates: sum(parts, ({ coveredStates = 0 }) => coveredStates),
    crashPoints: {
      enumerated: sum(parts, ({ crashPoints }) => crashPoints.enumerated),
      sampled: sum(parts, ({ crashPoints }) => crashPoints.sampled),
    },
    unvisitedPoints: sum(parts, ({ unvisitedPoints = 0 }) => unvisitedPoints) || undefined,
    depth: Math.max(...parts.map(({ depth = 0 }) => depth)) || undefined,
    repeats: sum(parts, ({ repeats }) => repeats),
    processes: parts[0]?.processes && {
      count: parts[0].processes.count,
      schedules: sum(parts, ({ processes }) => processes?.schedules ?? 0),
    },
    timedOut: parts.some(({ timedOut }) => timedOut),
    cure: addCures(parts),
    invariants: addInvariants(parts),
    probes: addProbes(parts),
    novelty: mergeNovelty(...parts.map(({ novelty }) => novelty)),
  };
}

/** A shard speaks only for its own runs, so the claim of the one that made most is kept as it is. */
function addCures(parts: readonly SubjectResult[]): SubjectResult['cure'] {
  return parts.flatMap(({ cure }) => cure ?? []).toSorted((a, b) => b.runs - a.runs)[0];
}

function addInvariants(parts: readonly SubjectResult[]): InvariantResult[] {
  return groupBy(
    parts.flatMap(({ invariants }) => invariants),
    ({ id }) => id,
  ).map((same) => {
    const reason = same.every((one) => one.reason) ? same[0]!.reason : undefined;
    return invariantResult(
      { ...same[0]!, reason },
      same.flatMap(({ byFault }) => Object.entries(byFault) as [Column, Counts][]),
    );
  });
}

function addProbes(parts: readonly SubjectResult[]): ProbeResult[] {
  return groupBy(
    parts.flatMap(({ probes }) => probes),
    ({ id }) => id,
  ).map((same) => ({ ...same[0]!, reached: sum(same, ({ reached }) => reached) }));
}

function invariantResult(
  {
    id,
    statement,
    source,
    situation,
    fault,
    reason,
  }: Pick<InvariantResult, 'id' | 'statement' | 'source' | 'situation' | 'fault' | 'reason'>,
  columns: readonly [Column, Counts][],
): InvariantResult {
  const add = (some: readonly [Column, Counts][]): Counts => ({
    checks: sum(some, ([, { checks }]) => checks),
    mattered: sum(some, ([, { mattered }]) => mattered),
    violations: sum(some, ([, { violations }]) => violations),
    waived: sum(some, ([, { waived }]) => waived),
  });
  const groups = groupBy(
    columns.toSorted(([a], [b]) => (a < b ? -1 : 1)),
    ([column]) => column,
  );
  const byFault = Object.fromEntries(groups.map((same) => [same[0]![0], add(same)]));
  const counts = add(columns);
  const status = counts.checks === 0 && reason ? 'not-applicable' : statusOf(counts);
  return { id, statement, source, situation, fault, ...counts, status, reason, byFault };
}

function statusOf({ checks, violations, waived }: Counts): InvariantResult['status'] {
  if (violations > 0) return 'violated';
  if (waived > 0) return 'waived';
  return checks > 0 ? 'held' : 'not-reached';
}

function sum<T>(items: readonly T[], amount: (item: T) => number): number {
  return items.reduce((total, item) => total + amount(item), 0);
}
