/** Results for a person at a terminal: the verdict, its causes and its extent, then the story of each cause. */
import { printable } from '../sim/base/describe.js';
import type { Problem, Results, Verdict } from '../sim/results/results.js';
import { storiesText } from '../sim/explain/story/text.js';
import { causeLines, standingLines } from './glance.js';
import {
  cellText,
  columnsOf,
  columnTitle,
  coverageText,
  curesText,
  extent,
  headline,
  reportOf,
  statusText,
  syncText,
} from './words.js';

interface Options {
  readonly elapsedMs?: number | undefined;
  /** Whether to show the checks of each invariant under each fault. */
  readonly showsGrid?: boolean | undefined;
}

export function terminalReport(results: Results, { elapsedMs, showsGrid }: Options = {}): string {
  const { violations, coverage, syncs } = results;
  const lines = (some: string[]): string => some.map(printable).join('\n');
  const parts = [
    lines([headline(results), ...causeLines(results)]),
    lines([...standingLines(results), ...extent(results, elapsedMs)]),
    storiesText(violations.map(reportOf)),
    curesText(results),
    showsGrid && grid(results),
    coverage &&
      table([
        ['file', 'lines run', 'never run'],
        ...coverage.map((one) => [one.file, ...coverageText(one)]),
      ]),
    syncs &&
      (syncs.length > 0
        ? table([['fsync', ''], ...syncs.map((one) => [one.place, syncText(one)])])
        : 'The subject makes no fsync.'),
  ];
  return `${parts.filter(Boolean).join('\n\n')}\n`;
}

export function problemText({ reason, cure }: Problem, verdict: Verdict): string {
  const lines =
    `${verdict === 'violated' ? 'There may be more.' : 'Could not judge.'} ${reason}\n${cure}`.split(
      '\n',
    );
  return `${lines.map(printable).join('\n')}\n`;
}

function grid(results: Results): string {
  const columns = columnsOf(results);
  const absent = results.invariants.filter(({ status }) => status === 'not-applicable');
  const present = results.invariants.filter((one) => !absent.includes(one));
  const rows = present.map((one) => [
    one.id,
    ...columns.map((column) => cellText(one.byFault[column])),
    String(one.mattered),
    statusText(one),
  ]);
  const reasons = [...new Set(absent.map(({ reason }) => reason))];
  const legend = [
    present.some(({ violations }) => violations > 0) && '✗ n/m: n of m checks were violated.',
    present.some(({ waived }) => waived > 0) && '~ n/m: n of m checks failed, and are waived.',
  ];
  return [
    table([['invariant', ...columns.map(columnTitle), 'mattered', ''], ...rows]),
    ...reasons.map((reason) =>
      printable(
        `${absent
          .filter((one) => one.reason === reason)
          .map(({ id }) => id)
          .join(', ')}: not applicable, ${reason}`,
      ),
    ),
    'Cells count checks. Those that mattered met a situation in which they could fail.',
    ...legend.filter(Boolean),
  ].join('\n');
}

/** The first and the last column are text, and those between are figures. */
function table(given: readonly (readonly string[])[]): string {
  const rows = given.map((row) => row.map(printable));
  const last = rows[0]!.length - 1;
  const widths = rows[0]!.map((_, i) => Math.max(...rows.map((row) => row[i]!.length)));
  const pad = (text: string, i: number): string =>
    i === last ? text : i === 0 ? text.padEnd(widths[i]!) : text.padStart(widths[i]!);
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}
