/** Replays a saved failure. If the subject has changed, its workload is explored again. */
import fc from 'fast-check';
import { Hasher } from '../../fs-fault/disk/hasher.js';
import {
  type Campaign,
  type CampaignOptions,
  effortsFor,
  runCampaign,
  simulate,
} from './campaign.js';
import type { Effort } from '../explore/explore.js';
import { InconclusiveError } from '../base/inconclusive.js';
import { parseSaved } from '../base/saved-json.js';
import { FAILURE_FILE, type FailureFile, type Origin } from '../explain/failure-file.js';
import { confirm, relive } from '../explain/failure.js';
import { spellPlan } from '../explain/saved-answers.js';
import { shapeOf } from '../record/transcript.js';
import type { Plan } from '../record/plan.js';
import { probesIn } from '../record/probes.js';
import type { Setting } from '../explain/shrink.js';
import { follow } from '../record/simulation.js';
import type { Subject } from '../record/subject.js';
import { Tally } from '../explore/tally.js';

type Supervised = Pick<CampaignOptions, 'deadlines' | 'onProgress'>;

/** Far more than a run of a campaign gets: the workload is small, and to hold says that the failure is gone. */
const REPLAY_EFFORT: Effort = {
  losses: { enumerate: 512, sample: 64 },
  combinedLosses: { enumerate: 32, sample: 12 },
  schedules: 200,
  corruptions: 300,
  phaseSteps: 300_000,
  maxStates: Infinity,
};

/** A saved transcript fails for ever. It speaks for a native subject only while the subject makes the same calls. */
async function hasChanged(setting: Setting, saved: FailureFile): Promise<boolean> {
  const unrecorded = saved.plan.map((life) => ({ ...life, transcript: undefined }));
  const lives = await follow({ ...saved, ...setting }, unrecorded);
  const shapes = (plan: Plan): string =>
    plan.map(({ transcript }) => transcript && shapeOf(transcript)).join(';');
  return shapes(lives.map(({ plan }) => plan)) !== shapes(saved.plan);
}

/** The error for a failure file that was given to something other than what can load its subject. */
export function replaysElsewhere(file: string, origin: Origin): InconclusiveError {
  if (!('test' in origin)) {
    return new InconclusiveError(
      `${file} is not a failure of this test.`,
      'Give the file to `npx powercut replay`.',
    );
  }
  const named = origin.name === undefined ? '' : ` named ${JSON.stringify(origin.name)}`;
  return new InconclusiveError(
    `${file} is a failure of a ${origin.test}${named}, and only that test has the code to run.`,
    `Add \`replay: ${JSON.stringify(file)}\` to the options of that ${origin.test}, and run the test.`,
  );
}

/** `saved` is what was read from `file`. */
export async function replayFile(
  subject: Subject,
  file: string,
  saved: FailureFile,
  supervision?: Supervised,
): Promise<Campaign> {
  const workload = parseSaved(file, FAILURE_FILE, () => {
    if (subject.invariants.some(({ id }) => id === saved.invariant))
      return subject.parse(saved.workload);
    throw new TypeError(`there is no invariant ${JSON.stringify(saved.invariant)}`);
  });
  return replay(subject, { ...saved, workload }, supervision);
}

/** `saved.workload` must have been parsed by the subject. */
async function replay(
  subject: Subject,
  saved: FailureFile,
  supervision?: Supervised,
): Promise<Campaign> {
  const { seed, faults, disk, workload } = saved;
  const again = await simulate(subject, disk, async (setting): Promise<Campaign | undefined> => {
    // A plan from before the subject had a setup would start it on a disk that it never meets.
    if (subject.hasSetup(workload) && saved.plan[0]?.stage !== 'setup') return undefined;
    const [violation, lives] = await relive(setting, saved);
    if (!violation || (subject.native && (await hasChanged(setting, saved)))) return undefined;
    const allowance = { efforts: effortsFor(subject), isLate: (): boolean => false };
    const failure = await confirm(setting, violation, allowance);
    const tally = new Tally();
    tally.attribute([violation]);
    tally.crashStates = lives.filter(({ start }) => start.faults.length > 0).length;
    for (const probe of lives.flatMap(probesIn)) tally.reach(probe);
    const spelled = { ...violation, plan: spellPlan(violation.plan) };
    const digest = String(new Hasher().addText(JSON.stringify(spelled)));
    const { witness: restart } = setting.isolation;
    return {
      subject,
      restart,
      runs: 1,
      timedOut: false,
      tally,
      digest,
      novelty: [],
      failures: [failure],
    };
  });
  if (again) return again;
  const options = { seed, faults, disk, runs: 1, effort: REPLAY_EFFORT, ...supervision };
  return runCampaign({ ...subject, workloads: [fc.constant(workload)] }, options);
}
