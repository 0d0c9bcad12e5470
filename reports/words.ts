/** The words and phrases that all the reports share. */
import { sep } from 'node:path';
import { count, printable } from '../sim/base/describe.js';
import { groupBy } from '../sim/base/group-by.js';
import type {
  Column,
  Counts,
  FileCoverage,
  InvariantResult,
  Results,
  SubjectResult,
  SyncResult,
  ViolationResult,
} from '../sim/results/results.js';
import type { Report } from '../sim/explain/story/text.js';

const MAX_UNREACHED = 8;

export type CellStatus = InvariantResult['status'];

/** The columns of a grid: no fault, then each fault that was on, then faults in combination. */
export function columnsOf({ faults, faultsNotApplicable, invariants }: Results): Column[] {
  const combined = invariants.some(({ byFault }) => byFault.combined);
  return [
    'none',
    ...faults.filter((fault) => !faultsNotApplicable.includes(fault)),
    ...(combined ? (['combined'] as const) : []),
  ];
}

export function columnTitle(column: Column): string {
  return column === 'none' ? 'no fault' : column;
}

export function cellStatus(
  { status, fault, byFault }: InvariantResult,
  column: Column,
): CellStatus {
  const counts = byFault[column];
  if (!counts?.checks) {
    // Damaged bytes are judged by the invariants that are about them.
    const applies = fault ? [fault, 'combined'].includes(column) : column !== 'corruption';
    return applies && status !== 'not-applicable' ? 'not-reached' : 'not-applicable';
  }
  if (counts.violations > 0) return 'violated';
  return counts.waived > 0 ? 'waived' : 'held';
}

export function cellText(counts: Counts | undefined): string {
  if (!counts) return '·';
  if (counts.violations > 0) return `✗ ${counts.violations}/${counts.checks}`;
  return counts.waived > 0 ? `~ ${counts.waived}/${counts.checks}` : String(counts.checks);
}

export function statusText({ status, reason, mattered }: InvariantResult): string {
  if (status === 'held' && mattered === 0) return 'held, but no check mattered';
  if (status === 'violated') return 'VIOLATED';
  return status.replace('-', ' ') + (status === 'not-applicable' ? `: ${reason}` : '');
}

export function headline({ verdict, subjects, partial, replayOf, caveats }: Results): string {
  const marks = `${partial ? ' (partial)' : ''}${replayOf ? ' (replay)' : ''}`;
  const names =
    subjects.length > 3
      ? count(subjects.length, 'scenario')
      : subjects.map(({ name }) => name).join(', ');
  const thin = verdict === 'held' && caveats ? `, but ${caveats.join('; ')}` : '';
  return `${verdict.toUpperCase()}${marks}: ${names || 'nothing was run'}${thin}`;
}

/** How much was explored, in sentences. */
export function extent(results: Results, elapsedMs?: number): string[] {
  const { subjects, crashStates, runs, seed, disk, digest, shards, probes, replayOf } = results;
  const points = (kind: 'enumerated' | 'sampled'): number =>
    subjects.reduce((sum, { crashPoints }) => sum + crashPoints[kind], 0);
  const time = elapsedMs === undefined ? '' : `, ${(elapsedMs / 1000).toFixed(1)} s`;
  const notOffered = subjects.flatMap((subject) => subject.notOffered);
  const depth = Math.max(0, ...subjects.map((subject) => subject.depth ?? 0));
  const covered = results.coveredStates ?? 0;
  const unreached = probes.filter(({ reached }) => reached === 0).map(({ id }) => id);
  return [
    `${count(crashStates, 'crash state')} in ${count(runs, 'run')}${time}. Disk ${disk}, seed ${seed}, digest ${digest}.`,
    covered > 0 &&
      `${count(covered, 'more state')} needed no reopening: each differs from one of those only in bytes that the subject never read.`,
    points('enumerated') + points('sampled') > 0 &&
      `A power loss was tried in every way at ${count(points('enumerated'), 'crash point')}, and in a sample of ways at ${points('sampled').toLocaleString('en-US')} more.`,
    depth > 0 && `The longest workload had ${count(depth, 'write')}.`,
    unreachedText(results),
    replayOf !== undefined &&
      `This is a replay of ${replayOf}. It tried one workload, and no other.`,
    ...processesTested(results),
    ...immunities(results),
    ...(results.leftOut ?? []).map(
      ({ name, immunity }) =>
        `Left out ${name}: ${results.faults.join(', ')} cannot be injected into ${immunity.of}.`,
    ),
    shards.count > 1 && `Shard ${shards.held.join(', ')} of ${shards.count}.`,
    notOffered.length > 0 && `Not offered, so not tested: ${notOffered.join(', ')}.`,
    replayOf === undefined &&
      unreached.length > 0 &&
      `Rare situations (probes) that never came up: ${unreached.join(', ')}.`,
    subjects.some(({ timedOut }) => timedOut) &&
      (subjects.some(({ native }) => native)
        ? 'Time ran out first. A longer --time tries more.'
        : 'Time ran out first, so the digest may not repeat. With --runs alone, it does.'),
  ].filter((line) => line !== false);
}

/** Results of release 0.1.0 do not say how many processes there were. */
function processesTested({ subjects }: Results): string[] {
  const tested = subjects.flatMap(({ processes }) => processes ?? []);
  const several = tested.filter((one) => one.count > 1);
  if (tested.length === 0) return [];
  if (subjects.every(({ native }) => native))
    return ['The real program ran in one order. Races between its processes were not tested.'];
  if (several.length === 0) return ['One process was tested. Races between processes were not.'];
  return several.map(
    (one) => `${one.count} processes were tested together, in ${count(one.schedules, 'schedule')}.`,
  );
}

function unreachedText({ unreached = [] }: Results): string | false {
  const more = unreached.length - MAX_UNREACHED;
  const named =
    unreached.slice(0, MAX_UNREACHED).join(', ') +
    (more > 0 ? `, and ${more} more in results.json` : '');
  return unreached.length > 0 && `Code that changes files and never ran: ${named}.`;
}

/** The faults that were asked for and cannot strike a subject, in sentences. */
function immunities({ faults, faultsNotApplicable, subjects }: Results): string[] {
  // In saved results with no `immunity`, only a real process has faults that are not applicable.
  const real = { faults: faultsNotApplicable, of: 'a real process' };
  return subjects.flatMap(({ immunity = real }) => {
    const absent = faults.filter((fault) => immunity.faults.includes(fault));
    return absent.length > 0 ? [`Not applicable to ${immunity.of}: ${absent.join(', ')}.`] : [];
  });
}

export function coverageText({
  lines,
  missed,
  partly,
}: FileCoverage): [ran: string, missed: string] {
  const ran = missed.reduce((left, [from, to]) => left - (to - from + 1), lines);
  const stretches = missed.map(([from, to]) => (from === to ? from : `${from}-${to}`));
  return [`${ran}/${lines}`, [...stretches, ...partly.map((line) => `part of ${line}`)].join(', ')];
}

export function syncText({ neededFor }: SyncResult): string {
  return neededFor
    ? `needed for ${neededFor.invariant} under ${neededFor.faults.join(' + ')}`
    : 'no need was found';
}

/** What holds with all the cures of a subject, as a sentence that leads up to the list of changes. */
export function cureText({ name, cure }: SubjectResult): string | undefined {
  if (!cure) return undefined;
  const { changes, holds, runs, crashStates, timedOut } = cure;
  const noun = changes.every(({ kind }) => kind.startsWith('sync')) ? 'fsync' : 'change';
  const made = changes.length === 1 ? `this ${noun}` : `these ${count(changes.length, noun)}`;
  const claims = groupBy(holds, ({ faults }) => faults.join(' + ')).map((same) => {
    const verb = same.length === 1 ? 'holds' : 'hold';
    return `${same.map(({ invariant }) => invariant).join(', ')} ${verb} under ${same[0]!.faults.join(' + ')}`;
  });
  return `With ${made} in ${name}, ${claims.join('; ')} (${count(crashStates, 'crash state')} in ${count(runs, 'run')}${timedOut ? ', until time ran out' : ''}):`;
}

/** The same for each subject, with the changes, as plain text. */
export function curesText({ subjects }: Results): string {
  const lines = subjects.flatMap((subject) => [
    ...[cureText(subject) ?? []].flat(),
    ...(subject.cure?.changes.map(({ text }) => `  - ${text}`) ?? []),
  ]);
  return lines.map(printable).join('\n');
}

export function reportOf({ story, seed, file, replay }: ViolationResult): Report {
  return {
    story,
    replay:
      replay ??
      (file === undefined ? `run seed ${seed} again` : `npx powercut replay ${shellWord(file)}`),
  };
}

/** A file's name as one word of a shell command, which no program takes for a flag. */
export function shellWord(file: string): string {
  const path = (file.startsWith('-') ? `./${file}` : file).replaceAll(sep, '/');
  return /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`;
}
