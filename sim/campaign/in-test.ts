/**
 * A campaign inside a test, on the terms of the command line: a time limit, reports, failure files,
 * replay and export. `crashTest` and `checkAdapter` differ only in their subject and their effort.
 */
import { resolve } from 'node:path';
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { prepareExport } from '../explain/export-image.js';
import type { FailureFile, Origin } from '../explain/failure-file.js';
import type { Subject } from '../record/subject.js';
import type { Results } from '../results/results.js';
import type { Campaign, CampaignOptions, Settings } from './campaign.js';
import { checkDuration, checkText } from './options.js';
import { progressLine } from './progress-line.js';
import { summarize, violationResult } from './summarize.js';
import { ViolationError } from './violation-error.js';

/** The options that `crashTest` and `checkAdapter` share. */
export interface TestOptions {
  /** How long to explore: a duration such as `'60s'` or `'500ms'`, or a number of milliseconds. */
  time?: string | number | undefined;
  /** A directory for the reports and the failure files. Without it, nothing is written. */
  out?: string | undefined;
  /** A new or empty directory for the disk as the first failure's last fault left it. */
  export?: string | undefined;
  /** A failure file to repeat. Its seed, faults and disk take the place of the test's own. */
  replay?: string | undefined;
  /** What the reports call the subject. */
  name?: string | undefined;
}

export const TEST_OPTIONS = ['time', 'out', 'export', 'replay', 'name'] as const;

/** How the test watches a campaign and ends it. Deadlines count from the call of this function. */
export type Supervision = () => Pick<CampaignOptions, 'deadlines' | 'onProgress'>;

interface Test {
  readonly caller: Extract<Origin, { test: string }>['test'];
  /** The file that the subject is loaded from, if it has one. `powercut replay` can then load it too. */
  readonly adapterFile?: string | undefined;
  readonly settings: Settings;
  load(): Subject | Promise<Subject>;
  explore(subject: Subject, supervision: Supervision): Promise<Campaign>;
}

interface Held {
  readonly campaign: Campaign;
  readonly results: Results;
}

/** A test that is over by then shows no progress. */
const QUIET_MS = 1000;
/** What shrinking gets even where the exploring has used up `time`: this share of it, and at least so many milliseconds. */
const SHRINK_SHARE = 0.2;
const LEAST_SHRINK_MS = 1000;

/** Resolves if all held. Otherwise it rejects with a {@link ViolationError} or an {@link InconclusiveError}. */
export async function runInTest(test: Test, options: TestOptions): Promise<Held> {
  const startMs = performance.now();
  const timeMs = options.time === undefined ? undefined : checkDuration('`time`', options.time);
  const { name, out, export: exportTo, replay: replayOf } = checkTexts(options);
  const origin: Origin =
    test.adapterFile === undefined ? { test: test.caller, name } : { adapter: test.adapterFile };
  const replay = replayOf === undefined ? undefined : await replayer(replayOf, test.caller, name);
  const settings = replay?.saved ?? test.settings;
  const saver = out === undefined ? undefined : await saverTo(out, replay !== undefined);
  if (exportTo !== undefined) prepareExport(exportTo);

  const identity = JSON.stringify([origin, settings.seed, settings.disk, settings.faults]);
  const extras = { campaign: String(new Hasher().addText(identity)), replayOf };
  let campaign: Campaign;
  try {
    const loaded = await test.load();
    const subject = name === undefined ? loaded : { ...loaded, name };
    const progress = progressLine(subject.name, QUIET_MS);
    const supervision: Supervision = () => ({
      deadlines: timeMs === undefined ? undefined : deadlinesOf(timeMs, startMs),
      onProgress: progress.show,
    });
    campaign = await (replay ?? test).explore(subject, supervision).finally(progress.clear);
  } catch (error) {
    if (error instanceof InconclusiveError)
      saver?.reports(summarize(settings, [], [], { ...extras, problem: error }));
    throw error;
  }

  const { subject, failures } = campaign;
  const again = { replay: howToRepeat(settings, options) };
  const violations =
    saver?.failures(campaign, origin) ??
    failures.map((failure) => violationResult(subject, failure, again));
  const results = summarize(settings, [campaign], violations, extras);
  saver?.reports(results);
  if (failures.length === 0) return { campaign, results };
  const error = new ViolationError(results, failures);
  if (exportTo !== undefined) error.exportImage(exportTo);
  throw error;
}

function checkTexts(options: TestOptions): TestOptions {
  for (const key of ['out', 'export', 'replay', 'name'] as const)
    if (options[key] !== undefined) checkText(`\`${key}\``, options[key]);
  if (options.out && options.export && resolve(options.out) === resolve(options.export)) {
    throw new InconclusiveError(
      `\`out\` and \`export\` are both ${options.out}.`,
      'Give the crash image a directory of its own.',
    );
  }
  return options;
}

function deadlinesOf(timeMs: number, startMs: number): CampaignOptions['deadlines'] {
  const leftMs = startMs + timeMs - performance.now();
  const graceMs = Math.max(LEAST_SHRINK_MS, SHRINK_SHARE * timeMs);
  return { exploreMs: leftMs, foundMs: leftMs, shrinkMs: leftMs, graceMs };
}

/** For a failure that has no file of its own. */
function howToRepeat({ seed }: Settings, { time, replay }: TestOptions): string {
  if (replay !== undefined) return `run this test again: it replays ${replay}`;
  return time === undefined
    ? `run this test again: with seed ${seed}, it fails the same way each time`
    : `run this test again with seed ${seed} and no less time, or add \`out\` for a file that replays`;
}

interface Saver {
  failures(campaign: Campaign, origin: Origin): Results['violations'];
  reports(results: Results): void;
}

/** Loads its code only now, so that a test with no `out` does not wait for the reports and for zod. */
async function saverTo(out: string, isReplay: boolean): Promise<Saver> {
  const { outOfReplay, prepareOut, saveFailures, saveReports } = await import('./out-directory.js');
  const dir = isReplay ? outOfReplay(out) : out;
  prepareOut(dir, '`out`');
  return {
    failures: (campaign, origin) => saveFailures(campaign, origin, dir),
    reports: (results) => saveReports(results, dir),
  };
}

/** Reads a failure file, and refuses another test's: that would hold here, as if it were fixed. */
async function replayer(
  file: string,
  caller: Test['caller'],
  name: string | undefined,
): Promise<Pick<Test, 'explore'> & { readonly saved: FailureFile }> {
  const { readFailureFile } = await import('../explain/failure-file.js');
  const { replayFile, replaysElsewhere } = await import('./replay.js');
  const saved = readFailureFile(file);
  const { subject: origin } = saved;
  const isOwn =
    'test' in origin
      ? origin.test === caller && (origin.name === undefined || origin.name === name)
      : 'adapter' in origin && caller === 'checkAdapter';
  if (!isOwn) throw replaysElsewhere(file, origin);
  return {
    saved,
    explore: (subject, supervision) => replayFile(subject, file, saved, supervision()),
  };
}
