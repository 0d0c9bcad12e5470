/**
 * An added sync only rules states out, so a violation that was found with one can happen without
 * it. This gives the plan for that, which a failure file can hold and the subject can replay.
 */
import type { Disk } from '../../../fs-fault/disk/disk.js';
import { fileAt } from '../../../fs-fault/disk/tree.js';
import type { Strike } from '../../../fs-fault/faults/call-errors.js';
import {
  type Answers,
  answering,
  Interview,
  type Question,
} from '../../../fs-fault/faults/choices.js';
import { powerLoss } from '../../../fs-fault/faults/power-loss.js';
import type { Violation } from '../../explore/tally.js';
import { callsOf, type LifeRecord, momentAt } from '../../record/journal.js';
import type { LifePlan } from '../../record/plan.js';
import { follow } from '../../record/simulation.js';
import { isAlike } from '../lab.js';
import { type Setting, violationIn } from '../shrink.js';

/** Gives `undefined` if the violation does not happen without the setting's amendments. */
export async function unamend(
  setting: Setting,
  violation: Violation,
): Promise<Violation | undefined> {
  const amended = { ...setting, seed: violation.seed, workload: violation.workload };
  const run = { ...amended, amendments: undefined };
  const records = await follow(amended, violation.plan);
  let plan = violation.plan.map((life, i) => (records[i] ? withoutAdded(life, records[i]) : life));
  for (const [i, life] of plan.entries()) {
    const [crash, like] = [life.stop?.crash, violation.plan[i]?.stop?.crash];
    if (crash?.fault !== 'power-loss' || !like || !records[i]) continue;
    const record = (await follow(run, plan.slice(0, i + 1)))[i];
    if (!record) return undefined;
    const wanted = powerLoss(momentAt(records[i], like.point).disk, answering(crash.lost));
    const lost = answersFor(wanted, momentAt(record, crash.point).disk, crash.lost);
    plan = plan.with(i, { ...life, stop: { ...life.stop, crash: { ...crash, lost } } });
  }
  const found = violationIn(run, await follow(run, plan), violation.invariant);
  return found && isAlike(found, violation) ? found : undefined;
}

/** A plan counts calls and entries of the journal, and the added syncs are among them. */
function withoutAdded(life: LifePlan, record: LifeRecord): LifePlan {
  const { error, stop } = life;
  const shift = <T extends Strike>(strike: T): T => {
    const own = callsOf(record).slice(0, strike.after);
    return { ...strike, after: own.filter(({ added }) => !added).length };
  };
  const point = record.journal
    .slice(0, stop?.crash?.point)
    .filter(({ event }) => event.kind !== 'call' || !event.call.added).length;
  return {
    ...life,
    error: error && { ...shift(error), second: error.second && shift(error.second) },
    stop: stop?.crash ? { ...stop, crash: { ...stop.crash, point } } : stop,
  };
}

/** With fewer syncs, a size or a sector has more versions, so the same version has another number. */
function answersFor(wanted: Disk, disk: Disk, like: Answers): Answers {
  const interview = new Interview(answering(like));
  powerLoss(disk, interview.choose);
  let answers: Answers = interview.answers;
  for (const [i, { question }] of interview.answers.entries()) {
    const { count } = interview.asked.find((one) => one.question === question)!;
    const target = outcomeOf(question, wanted);
    for (let choice = 1; target !== undefined && choice < count; choice++) {
      const other = answers.with(i, { question, choice });
      if (outcomeOf(question, powerLoss(disk, answering(other))) !== target) continue;
      answers = other;
      break;
    }
  }
  return answers;
}

function outcomeOf(question: Question, { tree }: Disk): string | number | undefined {
  if (question.topic === 'size') return fileAt(tree, question.place[0]).content.size;
  if (question.topic !== 'sector') return undefined;
  const [ino, index] = question.place;
  return fileAt(tree, ino).content.sector(index).bytes.toString('latin1');
}
