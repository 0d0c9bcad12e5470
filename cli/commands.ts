/** `run`, `check` and `replay`. */
import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { ALL_FAULTS } from '../fs-fault/faults.js';
import { SCENARIO_NAMES, scenarioNamed } from '../scenarios/index.js';
import { holdGlobals } from '../sim/ambient/hooks.js';
import { type Campaign, type CampaignOptions, runCampaign } from '../sim/campaign.js';
import { crashImage, exportImage, prepareExport } from '../sim/export-image.js';
import { type Origin, parseSaved, readFailureFile } from '../sim/failure-file.js';
import { InconclusiveError } from '../sim/inconclusive.js';
import { replay as replaySaved } from '../sim/replay.js';
import type { Violation } from '../sim/results.js';
import type { Subject } from '../sim/subject.js';
import { summarize } from '../sim/summarize.js';
import { budgetOf, type Flags, type Settings, settingsOf } from './flags.js';
import { muteSubject, prepareOut, publish, saveFailures } from './output.js';
import { progressLine } from './progress.js';

/** What a command comes down to. */
interface Job {
  readonly settings: Settings;
  readonly origins: readonly Origin[];
  simulate(
    subject: Subject,
    turn: number,
    onProgress: CampaignOptions['onProgress'],
  ): Promise<Campaign>;
}

export function run(names: readonly string[], flags: Flags): Promise<void> {
  const chosen = names.length > 0 ? [...new Set(names)] : SCENARIO_NAMES;
  return perform(flags, () => {
    for (const name of chosen) scenarioNamed(name);
    return campaignJob(
      chosen.map((scenario) => ({ scenario })),
      flags,
    );
  });
}

export function check(file: string, flags: Flags): Promise<void> {
  return perform(flags, () => campaignJob([{ adapter: file }], flags));
}

export function replay(target: string, flags: Flags): Promise<void> {
  const isScenario = SCENARIO_NAMES.includes(target);
  return perform(flags, () => {
    if (!isScenario && !/\.[cm]?[jt]s$/.test(target)) return failureFileJob(target, flags);
    refuseFlags(flags, ['runs', 'time'], 'a replay is one run');
    if (flags.seed === undefined) {
      throw new InconclusiveError(
        `To replay ${target}, a seed is needed.`,
        'Add --seed N, with the seed of a violation.',
      );
    }
    return campaignJob([isScenario ? { scenario: target } : { adapter: target }], {
      ...flags,
      runs: '1',
    });
  });
}

function campaignJob(origins: Origin[], flags: Flags): Job {
  const settings = settingsOf(flags);
  const budget = budgetOf(flags, origins.length);
  return {
    settings,
    origins,
    simulate: (subject, turn, onProgress) =>
      runCampaign(subject, { ...settings, ...budget(turn), onProgress }),
  };
}

function failureFileJob(file: string, flags: Flags): Job {
  const saved = readFailureFile(file);
  refuseFlags(
    flags,
    ['seed', 'runs', 'time', 'faults', 'disk'],
    'a failure file holds all that it needs',
  );
  const { subject: origin } = saved;
  return {
    settings: saved,
    origins: ['adapter' in origin ? { adapter: findAdapter(origin.adapter, file) } : origin],
    simulate: (subject) =>
      replaySaved(subject, {
        ...saved,
        workload: parseSaved(file, () => subject.parse(saved.workload)),
      }),
  };
}

/** The saved path starts where the check was run: most likely here, or else above the failure file. */
function findAdapter(path: string, failureFile: string): string {
  for (
    let dir = resolve(failureFile);
    !existsSync(path) && dir !== dirname(dir);
    dir = dirname(dir)
  ) {
    if (existsSync(join(dirname(dir), path))) return relative('.', join(dirname(dir), path));
  }
  return path;
}

function refuseFlags(flags: Flags, names: (keyof Flags)[], why: string): void {
  const given = names.find((name) => flags[name] !== undefined);
  if (given) throw new InconclusiveError(`--${given} does not apply: ${why}.`, 'Leave it out.');
}

async function perform(flags: Flags, plan: () => Job): Promise<void> {
  const campaigns: Campaign[] = [];
  const violations: Violation[] = [];
  let settings: Settings = { seed: 0, disk: 'posix', faults: ALL_FAULTS };
  let problem: InconclusiveError | undefined;
  let canSave = false;
  try {
    const job = plan();
    ({ settings } = job);
    prepareOut(flags.out);
    canSave = true;
    if (flags.export !== undefined) prepareExport(flags.export);
    for (const [turn, origin] of job.origins.entries()) {
      const subject = await load(origin);
      const progress = progressLine(subject.name);
      const campaign = await job.simulate(subject, turn, progress.show).finally(progress.clear);
      campaigns.push(campaign);
      violations.push(...saveFailures(campaign, origin, flags.out));
    }
    if (flags.export !== undefined) exportFirst(campaigns[0]!, flags.export);
  } catch (error) {
    if (!(error instanceof InconclusiveError)) throw error;
    problem = error;
  }
  publish(summarize(settings, campaigns, violations, problem), flags, canSave);
}

async function load(origin: Origin): Promise<Subject> {
  if ('scenario' in origin) return scenarioNamed(origin.scenario);
  const { subjectOfFile } = await import('../properties/load-adapter.js');
  holdGlobals();
  muteSubject();
  return subjectOfFile(origin.adapter);
}

function exportFirst({ failures: [failure] }: Campaign, dir: string): void {
  if (failure) exportImage(crashImage(failure), dir);
  process.stderr.write(
    failure ? 'The crash image is exported.\n' : 'Nothing fails, so nothing is exported.\n',
  );
}
