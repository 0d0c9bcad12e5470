/** Where results go: failure files, the reports, the terminal and the exit code. */
import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { junitReport } from '../reports/junit.js';
import { markdownReport } from '../reports/markdown.js';
import { htmlReport } from '../reports/page/index.js';
import { problemText, terminalReport } from '../reports/terminal.js';
import type { Campaign } from '../sim/campaign/campaign.js';
import { describeError, printable } from '../sim/base/describe.js';
import { type Origin, writeFailureFile } from '../sim/explain/failure-file.js';
import { InconclusiveError } from '../sim/base/inconclusive.js';
import type { Results, ViolationResult } from '../sim/results/results.js';
import type { Flags } from './flags.js';

const EXIT_CODES = { held: 0, violated: 1, inconclusive: 2 };

/** Indented, but with each pair of numbers on one line: there are hundreds. */
const asJson = (results: Results): string =>
  `${JSON.stringify(results, null, 2).replaceAll(/\[\n +(\d+),\n +(\d+)\n +\]/g, '[$1, $2]')}\n`;
const REPORTS = {
  'results.json': asJson,
  'junit.xml': junitReport,
  'summary.md': markdownReport,
  'index.html': htmlReport,
};

/** Before the simulation, so that no result is lost for want of a place to put it. */
export function prepareOut(out: string): void {
  try {
    mkdirSync(out, { recursive: true });
    accessSync(out, constants.W_OK);
  } catch (error) {
    throw new InconclusiveError(
      `Cannot write to ${out}: ${describeError(error)}`,
      'Name another directory with --out.',
    );
  }
}

/** The reports of a campaign are what its user works through, so a replay does not replace them. */
export function outOfReplay(out: string): string {
  try {
    const isReplay = 'replayOf' in JSON.parse(readFileSync(join(out, 'results.json'), 'utf8'));
    return isReplay ? out : join(out, 'replay');
  } catch {
    return out;
  }
}

export function saveFailures(
  { subject, failures }: Campaign,
  origin: Origin,
  out: string,
): ViolationResult[] {
  return failures.map((failure) => {
    const { invariant, faults, seed } = failure.violation;
    const { story } = failure;
    const file = writeFailureFile(join(out, 'failures'), origin, failure);
    return { invariant, subject: subject.name, faults, disks: story.disks, seed, file, story };
  });
}

export function publish(
  results: Results,
  flags: Flags,
  isSaved: boolean,
  elapsedMs?: number,
): void {
  if (flags.json) process.stdout.write(asJson(results));
  else if (results.subjects.length > 0) process.stdout.write(terminalReport(results, elapsedMs));
  if (results.problem) process.stderr.write(problemText(results.problem, results.verdict));
  if (!isSaved && existsSync(join(flags.out, 'results.json'))) {
    process.stderr.write(`The reports in ${printable(flags.out)} are from an earlier command.\n`);
  }
  for (const [name, render] of isSaved ? Object.entries(REPORTS) : []) {
    const file = join(flags.out, name);
    writeFileSync(`${file}.${process.pid}.tmp`, render(results));
    renameSync(`${file}.${process.pid}.tmp`, file);
  }
  process.exitCode = EXIT_CODES[results.verdict];
}
