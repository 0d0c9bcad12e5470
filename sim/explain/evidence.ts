/** What a failure needs, as shown by living its plan again with one thing taken away. */
import type { Call } from '../../fs-fault/kernel/recorder.js';
import { callsOf, type LifeRecord } from '../record/journal.js';
import type { LifePlan } from '../record/plan.js';
import { isViolation } from '../record/subject.js';
import { ifSettled, type Lab } from './lab.js';
import type { Evidence } from './story/diagnosis.js';
import { type Act, changesDisk, isKilledInside, type Scene } from './story/scene.js';

const MAX_TRIED = 10;

export async function evidenceOf(lab: Lab, scene: Scene): Promise<Evidence> {
  const needsBoot = await ifSettled(holdsUnderKill(lab, scene));
  return { ...scene, needs: await neededCalls(lab, scene), needsBoot: needsBoot ?? false };
}

async function holdsUnderKill(lab: Lab, { violation, damaged, undone }: Scene): Promise<boolean> {
  if (!violation.faults.includes('power-loss') || damaged.size + undone.length > 0) return false;
  const plan = violation.plan.map((life): LifePlan => {
    const crash = life.stop?.crash;
    if (crash?.fault !== 'power-loss') return life;
    return { ...life, stop: { ...life.stop, crash: { fault: 'kill', point: crash.point } } };
  });
  return allHold(lab, (await lab.follow(plan, [])).lives);
}

/** Leaves out each of the last changes to the disk in turn. */
async function neededCalls(
  lab: Lab,
  { acts, lives, violation }: Scene,
): Promise<Map<Act, boolean>> {
  const needs = new Map<Act, boolean>();
  if (violation.faults.length === 0 || violation.faults.includes('corruption')) return needs;
  // Among several processes it is the order of the calls that matters, and the schedule says where.
  if (violation.plan.some(({ processes }) => processes)) return needs;
  const errors = errorsIn(lives.slice(0, -1).map(({ record }) => record));
  const changes = acts.filter(
    (act) => changesDisk(act.call) && !act.call.injected && !isKilledInside(act),
  );
  for (const act of changes.slice(-MAX_TRIED).toReversed()) {
    const at = { call: act.call.name, step: act.call.after.step };
    const without = await ifSettled(lab.follow(violation.plan, [{ kind: 'omit', at }]));
    if (!without) continue;
    // A call that later calls merely build on, such as the creation of a file, tells nothing.
    needs.set(act, allHold(lab, without.lives) && errorsIn(without.lives.slice(0, -1)) <= errors);
  }
  return needs;
}

function allHold({ subject }: Lab, lives: readonly LifeRecord[]): boolean {
  return lives.every(({ checks }) => checks.every((check) => !isViolation(subject, check)));
}

function errorsIn(records: readonly LifeRecord[]): number {
  const changes = ({ name }: Call): boolean => !['stat', 'readdir', 'realpath'].includes(name);
  return records.flatMap(callsOf).filter((call) => call.error && changes(call)).length;
}
