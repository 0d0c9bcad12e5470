/** Results for a person at a terminal: the story of each failure, a grid of invariants by faults, the verdict. */
import { count, printable } from '../sim/describe.js';
import type { Column, InvariantResult, Results, Violation } from '../sim/results.js';
import { storiesText } from '../sim/story/text.js';

export interface TerminalOptions {
  readonly elapsedMs: number;
  readonly replayCommand: (violation: Violation) => string;
}

export function terminalReport(results: Results, options: TerminalOptions): string {
  const stories = results.violations.map((violation) => ({
    story: violation.story,
    replay: options.replayCommand(violation),
  }));
  const parts = [storiesText(stories), grid(results), verdict(results, options.elapsedMs)];
  return `${parts.filter(Boolean).join('\n\n')}\n`;
}

export function problemText({ reason, cure }: NonNullable<Results['problem']>): string {
  const lines = `Could not judge. ${reason}\n${cure}`.split('\n');
  return `${lines.map(printable).join('\n')}\n`;
}

function grid({ invariants, faults }: Results): string {
  const columns = (['none', ...faults, 'combined'] as const).filter((column) =>
    invariants.some(({ byFault }) => byFault[column]),
  );
  const rows = [
    ['invariant', ...columns.map((column) => (column === 'none' ? 'no fault' : column)), ''],
    ...invariants.map((one) => [
      one.id,
      ...columns.map((column) => cell(one, column)),
      status(one),
    ]),
  ];
  const width = (i: number): number => Math.max(...rows.map((row) => row[i]!.length));
  const pad = (text: string, i: number): string =>
    i === 0 || i === columns.length + 1 ? text.padEnd(width(i)) : text.padStart(width(i));
  const legend = 'Each cell counts checks. ✗ 2/9: two of nine were violated. ~: they are waived.';
  const isPlain = invariants.every(({ violations, waived }) => violations + waived === 0);
  return [
    ...rows.map((row) => row.map(pad).join('  ').trimEnd()),
    ...(isPlain ? [] : [legend]),
  ].join('\n');
}

function cell({ byFault }: InvariantResult, column: Column): string {
  const counts = byFault[column];
  if (!counts) return '·';
  if (counts.violations > 0) return `✗ ${counts.violations}/${counts.checks}`;
  return counts.waived > 0 ? `~ ${counts.waived}/${counts.checks}` : String(counts.checks);
}

function status(invariant: InvariantResult): string {
  if (invariant.status === 'violated') return 'VIOLATED';
  return invariant.status.replace('-', ' ') + (invariant.reason ? `: ${invariant.reason}` : '');
}

function verdict(results: Results, elapsedMs: number): string {
  const { subjects, crashStates, runs, seed, disk, digest } = results;
  const names = printable(subjects.map(({ name }) => name).join(', '));
  const total = (kind: 'enumerated' | 'sampled'): number =>
    subjects.reduce((sum, { crashPoints }) => sum + crashPoints[kind], 0);
  const lines = [
    `${results.verdict.toUpperCase()}: ${names}`,
    `${count(crashStates, 'crash state')} in ${count(runs, 'run')}, ${(elapsedMs / 1000).toFixed(1)} s. Disk ${disk}, seed ${seed}, digest ${digest}.`,
  ];
  if (total('enumerated') + total('sampled') > 0) {
    lines.push(
      `Power losses: every outcome at ${count(total('enumerated'), 'point')}, a sample at ${count(total('sampled'), 'point')}.`,
    );
  }
  if (subjects.some(({ timedOut }) => timedOut)) {
    lines.push('Time ran out first, so the digest may not repeat. With --runs alone, it does.');
  }
  return lines.join('\n');
}
