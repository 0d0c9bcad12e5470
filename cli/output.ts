/** Where the results of a command go: the terminal, the reports and the exit code. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { jsonReport } from '../reports/json.js';
import { problemText, terminalReport } from '../reports/terminal.js';
import { printable } from '../sim/base/describe.js';
import { saveReports } from '../sim/campaign/out-directory.js';
import type { Results } from '../sim/results/results.js';
import type { Flags } from './flags.js';

const EXIT_CODES = { held: 0, violated: 1, inconclusive: 2 };

export function publish(
  results: Results,
  flags: Flags,
  isSaved: boolean,
  elapsedMs?: number,
): void {
  if (flags.json) process.stdout.write(jsonReport(results));
  else if (results.subjects.length > 0)
    process.stdout.write(terminalReport(results, { elapsedMs, showsGrid: flags.grid }));
  if (results.problem) process.stderr.write(problemText(results.problem, results.verdict));
  if (isSaved) saveReports(results, flags.out);
  else if (existsSync(join(flags.out, 'results.json'))) {
    process.stderr.write(`The reports in ${printable(flags.out)} are from an earlier command.\n`);
  }
  process.exitCode = EXIT_CODES[results.verdict];
}
