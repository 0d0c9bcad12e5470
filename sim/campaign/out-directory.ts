/** The directory that `--out` or a test's `out` names: the four reports, and `failures/`. */
import { accessSync, constants, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { threadId } from 'node:worker_threads';
import { jsonReport } from '../../reports/json.js';
import { junitReport } from '../../reports/junit.js';
import { markdownReport } from '../../reports/markdown.js';
import { htmlReport } from '../../reports/page/index.js';
import { describeError } from '../base/describe.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { type Origin, writeFailureFile } from '../explain/failure-file.js';
import type { Results, ViolationResult } from '../results/results.js';
import type { Campaign } from './campaign.js';
import { violationResult } from './summarize.js';

const REPORTS = {
  'results.json': jsonReport,
  'junit.xml': junitReport,
  'summary.md': markdownReport,
  'index.html': htmlReport,
};

/** Call this before the simulation, so that no result is lost for want of a place to put it. */
export function prepareOut(out: string, option = '--out'): void {
  try {
    mkdirSync(out, { recursive: true });
    accessSync(out, constants.W_OK);
  } catch (error) {
    throw new InconclusiveError(
      `Cannot write to ${out}: ${describeError(error)}`,
      `Name another directory with ${option}.`,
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
    const file = writeFailureFile(join(out, 'failures'), origin, failure);
    const replay =
      'test' in origin
        ? `add \`replay: ${JSON.stringify(file)}\` to the options of this ${origin.test}`
        : undefined;
    return violationResult(subject, failure, { file, replay });
  });
}

/** Each report is renamed into place, so that a reader never sees half of one. */
export function saveReports(results: Results, out: string): void {
  for (const [name, render] of Object.entries(REPORTS)) {
    const file = join(out, name);
    const temporary = `${file}.${process.pid}-${threadId}.tmp`;
    writeFileSync(temporary, render(results));
    renameSync(temporary, file);
  }
}
