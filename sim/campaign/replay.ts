/** Replays a saved failure. If the subject has changed, its workload is explored again. */
import fc from 'fast-check';
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { type Campaign, effortFor, runCampaign, simulate } from './campaign.js';
import type { Effort } from '../explore/explore.js';
import type { FailureFile } from '../explain/failure-file.js';
import { confirm, relive } from '../explain/failure.js';
import { spellPlan } from '../explain/saved-answers.js';
import { shapeOf } from '../record/transcript.js';
import type { Plan } from '../record/plan.js';
import { probesIn } from '../record/probes.js';
import { type Setting, Shrinker } from '../explain/shrink.js';
import { follow } from '../record/simulation.js';
import type { Subject } from '../record/subject.js';
import { Tally } from '../explore/tally.js';

/** There is only the one small workload, and a green verdict says that the failure is gone. */
const REPLAY_EFFORT: Effort = {
  losses: { enumerate: 512, sample: 64 },
  combinedLosses: { enumerate: 32, sample: 12 },
  schedules: 200,
  corruptions: 300,
  phaseSteps: 300_000,
  maxStates: Infinity,
};

/** A saved journal fails for ever. It speaks for the subject only while that still makes the same calls. */
async function hasChanged(setting: Setting, saved: FailureFile): Promise<boolean> {
  const unrecorded = saved.plan.map((life) => ({ ...life, transcript: undefined }));
  const lives = await follow({ ...saved, ...setting }, unrecorded);
  const shapes = (plan: Plan): string =>
    plan.map(({ transcript }) => transcript && shapeOf(transcript)).join(';');
  return shapes(lives.map(({ plan }) => plan)) !== shapes(saved.plan);
}

/** `saved.workload` must have been parsed by the subject. */
export async function replay(subject: Subject, saved: FailureFile): Promise<Campaign> {
  const { seed, faults, disk, workload } = saved;
  const again = await simulate(subject, disk, async (setting): Promise<Campaign | undefined> => {
    const [violation, lives] = await relive(setting, saved);
    if (!violation || (subject.native && (await hasChanged(setting, saved)))) return undefined;
    const spun = lives.some((life) => life.spun);
    const failure = await confirm(
      setting,
      violation,
      new Shrinker(setting, effortFor(subject), () => spun),
    );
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
  const options = { seed, faults, disk, runs: 1, effort: REPLAY_EFFORT };
  return runCampaign({ ...subject, workloads: [fc.constant(workload)] }, options);
}
