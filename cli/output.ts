/** Where results go: failure files, `results.json`, the terminal and the exit code. */
import { accessSync, constants, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { problemText, terminalReport } from '../reports/terminal.js';
import { currentProcess } from '../sim/ambient/context.js';
import type { Campaign } from '../sim/campaign.js';
import { describeError } from '../sim/describe.js';
import { type Origin, writeFailureFile } from '../sim/failure-file.js';
import { InconclusiveError } from '../sim/inconclusive.js';
import type { Results, Violation } from '../sim/results.js';
import type { Flags } from './flags.js';

const EXIT_CODES = { held: 0, violated: 1, inconclusive: 2 };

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

/** A subject prints the same things thousands of times, and would garble the JSON. */
export function muteSubject(): void {
  for (const stream of [process.stdout, process.stderr]) {
    const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
    stream.write = (...args: unknown[]): boolean => {
      const simulated = currentProcess();
      if (!simulated) return write(...args);
      const callback = args.at(-1);
      if (typeof callback === 'function') simulated.defer(() => callback());
      return true;
    };
  }
}

export function saveFailures(
  { subject, failures }: Campaign,
  origin: Origin,
  out: string,
): Violation[] {
  return failures.map((failure) => {
    const { invariant, faults, seed } = failure.finding;
    const { story } = failure;
    const file = writeFailureFile(join(out, 'failures'), origin, failure);
    return { invariant, subject: subject.name, faults, disks: story.disks, seed, file, story };
  });
}

export function publish(results: Results, flags: Flags, isSaved: boolean): void {
  const json = `${JSON.stringify(results, null, 2)}\n`;
  if (flags.json) process.stdout.write(json);
  else if (results.subjects.length > 0) {
    process.stdout.write(terminalReport(results, { elapsedMs: performance.now(), replayCommand }));
  }
  if (results.problem) process.stderr.write(problemText(results.problem));
  if (isSaved) {
    const file = join(flags.out, 'results.json');
    writeFileSync(`${file}.${process.pid}.tmp`, json);
    renameSync(`${file}.${process.pid}.tmp`, file);
  }
  process.exitCode = EXIT_CODES[results.verdict];
}

function replayCommand({ file }: Violation): string {
  const path = file.startsWith('-') ? `./${file}` : file;
  return `npx powercut replay ${/^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`}`;
}
