/** `summary.md`, for the summary of a CI job. */
import { printable } from '../sim/base/describe.js';
import type { Results } from '../sim/results/results.js';
import { storiesText } from '../sim/explain/story/text.js';
import { problemText } from './terminal.js';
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

export function markdownReport(results: Results): string {
  const { violations, invariants, problem, coverage, syncs } = results;
  const columns = columnsOf(results);
  const rows = invariants.map((one) => [
    one.id,
    statusText(one),
    ...columns.map((column) => cellText(one.byFault[column])),
    String(one.mattered),
  ]);
  const parts = [
    `## powercut ${text(headline(results))}`,
    extent(results).map(text).join(' '),
    problem && fenced(problemText(problem, results.verdict).trimEnd()),
    violations.length > 0 && fenced(storiesText(violations.map(reportOf))),
    curesText(results) && fenced(curesText(results)),
    rows.length > 0 &&
      table(['Invariant', 'Status', ...columns.map(columnTitle), 'Mattered'], rows),
    coverage &&
      table(
        ['File', 'Lines run', 'Never run'],
        coverage.map((one) => [one.file, ...coverageText(one)]),
      ),
    syncs &&
      table(
        ['fsync', 'Violation'],
        syncs.map((one) => [one.place, syncText(one)]),
      ),
  ];
  return `${parts.filter(Boolean).join('\n\n')}\n`;
}

/** Character references mean nothing to Markdown, and only characters to HTML. */
function text(given: string): string {
  return printable(given).replaceAll(
    /[\\`*_[\]<>&|#~!@$]|:(?=\S)|(?<=www)\./g,
    (character) => `&#${character.charCodeAt(0)};`,
  );
}

/** The fence is longer than any that the text holds. */
function fenced(block: string): string {
  const fence = '`'.repeat(
    Math.max(2, ...(block.match(/`+/g) ?? []).map(({ length }) => length)) + 1,
  );
  return `${fence}text\n${block}\n${fence}`;
}

function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  return [head, head.map(() => '---'), ...rows]
    .map((row) => `| ${row.map(text).join(' | ')} |`)
    .join('\n');
}
