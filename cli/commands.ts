/** `run`, `check`, `trace`, `replay` and `report`. */
import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { Hasher } from '../fs-fault/disk/hasher.js';
import { checkScenario, SCENARIO_NAMES } from '../scenarios/names.js';
import { runCampaign } from '../sim/campaign/campaign.js';
import { readFailureFile } from '../sim/explain/failure-file.js';
import { InconclusiveError } from '../sim/base/inconclusive.js';
import type { Commands } from '../sim/native/shell-subject.js';
import { type Subject, withFaultsNamed } from '../sim/record/subject.js';
import { replayFile, replaysElsewhere } from '../sim/campaign/replay.js';
import { withRequirements } from '../sim/campaign/requirements.js';
import { mergeResultFiles } from '../sim/campaign/results-file.js';
import { outOfReplay, prepareOut } from '../sim/campaign/out-directory.js';
import { auditSyncs, checkAuditable } from '../sim/campaign/sync-audit.js';
import {
  budgetOf,
  choicesOf,
  DEFAULT_RUNS,
  type Flags,
  settingsOf,
  shardOf,
  toList,
  workersOf,
} from './flags.js';
import { publish } from './output.js';
import { type Job, perform } from './perform.js';
import { type LoadableOrigin, loadSubject, withoutImmune } from './subjects.js';
import { VERSION } from './version.js';

const ADAPTER_FILE = /\.[cm]?[jt]s$/;
/** With no `--time`, a `trace` that has found a violation explores for so long for each fault. */
const TRACE_FOUND_MS = 15_000;
/** It then ends within a minute or, if the exploring took longer, soon after that. */
const TRACE_INQUIRY = { shrinkMs: 48_000, graceMs: 15_000 };

export function run(names: readonly string[], flags: Flags): Promise<void> {
  return perform(flags, async () => {
    if (names.some((name) => ADAPTER_FILE.test(name))) {
      throw new InconclusiveError(
        '`run` takes scenarios of the reference engine, not files.',
        'For a store of your own, use `powercut check <adapter file>`.',
      );
    }
    const jobOf = (scenarios: readonly string[]): Job =>
      campaignJob(
        scenarios.map((scenario) => ({ scenario })),
        flags,
      );
    if (names.length > 0) return jobOf([...new Set(names)].map(checkScenario));
    const all = jobOf(SCENARIO_NAMES);
    const subjects = await Promise.all(all.origins.map(loadSubject));
    const { kept, leftOut } = withoutImmune(subjects, all.settings.faults);
    return leftOut.length > 0 ? { ...jobOf(kept), leftOut } : all;
  });
}

export function check(file: string, flags: Flags): Promise<void> {
  return perform(flags, () => campaignJob([{ adapter: file }], flags), { findsUnreached: true });
}

export function trace({
  setup,
  run: command,
  verify,
  scratch,
  ...flags
}: Flags & Commands): Promise<void> {
  const origin = { trace: { setup, run: command, verify, scratch: scratch && [...scratch] } };
  // One run needs no worker processes. Its verify commands are what runs side by side.
  return perform({ ...flags, workers: '1' }, () => {
    const lanes = flags.workers === undefined ? undefined : workersOf(flags);
    const job = campaignJob([origin], { runs: '1', faults: 'kill,power-loss', ...flags });
    const foundMs = TRACE_FOUND_MS * job.settings.faults.length;
    const inquiry = flags.shrink === undefined ? TRACE_INQUIRY : { shrinkMs: Infinity };
    const timing =
      flags.time === undefined
        ? { deadlines: { exploreMs: Infinity, foundMs, ...inquiry } }
        : { fillsTime: true };
    return {
      ...job,
      simulate: (subject, turn, means) =>
        job.simulate(withLanes(subject, lanes), turn, { ...means, ...timing }),
    };
  });
}

/** However many lanes the user wants, a subject that allows only one keeps to that. */
function withLanes(subject: Subject, lanes: number | undefined): Subject {
  return lanes ? { ...subject, lanes: () => ((subject.lanes?.() ?? 1) > 1 ? lanes : 1) } : subject;
}

export function replay(target: string, flags: Flags): Promise<void> {
  const isScenario = SCENARIO_NAMES.some((name) => name === target);
  // One run has no use for workers.
  return perform({ workers: '1', ...flags, out: outOfReplay(flags.out) }, () => {
    const job =
      isScenario || ADAPTER_FILE.test(target)
        ? seedJob(isScenario ? { scenario: target } : { adapter: target }, target, flags)
        : failureFileJob(target, flags);
    return { ...job, replayOf: target };
  });
}

export async function report(files: readonly string[], flags: Flags): Promise<void> {
  try {
    const merged = mergeResultFiles(files);
    const results =
      flags.require === undefined ? merged : withRequirements(merged, toList(flags.require));
    prepareOut(flags.out);
    publish(results, flags, true);
  } catch (error) {
    await perform(flags, () => Promise.reject(error));
  }
}

function campaignJob(origins: LoadableOrigin[], flags: Flags): Job {
  const settings = settingsOf(flags);
  const budget = budgetOf(flags, origins.length);
  const choices = choicesOf(flags);
  const { number, count } = shardOf(flags);
  if (flags.auditSyncs) checkAuditable(settings);
  const identity = JSON.stringify([
    VERSION,
    origins,
    settings,
    budget(0).runs,
    flags.time,
    choices.size,
  ]);
  return {
    settings,
    origins,
    campaign: String(new Hasher().addText(identity)),
    shards: { count, held: [number] },
    simulate(subject, turn, means) {
      // Each subject's first run goes to another shard, so that all have work even when runs are few.
      const shard = { index: (number - 1 + turn) % count, count };
      return runCampaign(withFaultsNamed(subject, flags.faults !== undefined), {
        ...settings,
        ...budget(turn),
        ...choices,
        ...means,
        shard,
      });
    },
    audit: flags.auditSyncs
      ? (subject, means, known) =>
          auditSyncs(
            subject,
            { ...settings, runs: flags.runs ? budget(0).runs : DEFAULT_RUNS, ...means },
            known,
          )
      : undefined,
  };
}

function seedJob(origin: LoadableOrigin, target: string, flags: Flags): Job {
  refuseFlags(flags, ['runs', 'time', 'shard'], 'a replay is one run');
  if ('scenario' in origin)
    refuseFlags(flags, ['operations', 'keys'], 'a scenario has no long workloads');
  if (flags.seed === undefined) {
    throw new InconclusiveError(
      `To replay ${target}, a seed is needed.`,
      'Add --seed N, with the seed of a violation.',
    );
  }
  return campaignJob([origin], { ...flags, runs: '1' });
}

function failureFileJob(file: string, flags: Flags): Job {
  const saved = readFailureFile(file);
  const { subject: origin } = saved;
  if ('test' in origin) throw replaysElsewhere(file, origin);
  refuseFlags(
    flags,
    ['seed', 'runs', 'time', 'faults', 'disk', 'shard', 'operations', 'keys'],
    'a failure file holds all that it needs',
  );
  return {
    settings: saved,
    origins: ['adapter' in origin ? { adapter: findAdapter(origin.adapter, file) } : origin],
    simulate: (subject) => replayFile(subject, file, saved),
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
