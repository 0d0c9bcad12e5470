/** What a failure needs, as shown by living its plan again with one thing taken away. */
import type { Amendment } from '../base/amendments.js';
import type { Violation } from '../explore/tally.js';
import { type LifeRecord } from '../record/journal.js';
import type { LifePlan } from '../record/plan.js';
import { isViolation } from '../record/subject.js';
import { ifSettled, type Lab } from './lab.js';
import type { Evidence } from './story/diagnosis.js';
import { type Act, changesDisk, isKilledInside, type Scene } from './story/scene.js';

const MAX_TRIED = 10;
/** Each try lives the whole plan again, so long lives get fewer. */
const MAX_ENTRIES_RELIVED = 50_000;

export async function evidenceOf(lab: Lab, scene: Scene): Promise<Evidence> {
  const needsBoot = await ifSettled(holdsUnderKill(lab, scene));
  const needsHandling = await ifSettled(holdsIfErrorIsFatal(lab, scene));
  return {
    ...scene,
    needs: await neededCalls(lab, scene),
    needsBoot: needsBoot ?? false,
    needsHandling,
  };
}

async function holdsIfErrorIsFatal(
  lab: Lab,
  { violation, acts }: Scene,
): Promise<boolean | undefined> {
  const failed = acts.find(({ call }) => call.injected && call.error);
  if (!failed || lab.subject.native) return undefined;
  return holdsWith(lab, violation, [{ kind: 'pass-error', at: { call: failed.call.name } }]);
}

/** Whether every invariant holds in a violation's own plan, with amendments that add no call to it. */
export async function holdsWith(
  lab: Lab,
  { plan }: Violation,
  amendments: readonly Amendment[],
): Promise<boolean> {
  // A life that dies of an error judges nothing, so one more has to look at what it left.
  const last = plan.at(-1)!;
  const judged = last.error
    ? [...plan.with(-1, { ...last, stop: {} }), { stage: 'recover' as const }]
    : plan;
  return allHold(lab, (await lab.follow(judged, amendments)).lives);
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
  const changes = acts.filter(
    (act) => changesDisk(act.call) && !act.call.injected && !isKilledInside(act),
  );
  const entries = lives.reduce((sum, { record }) => sum + record.journal.length, 0);
  const tries = Math.min(MAX_TRIED, Math.floor(MAX_ENTRIES_RELIVED / entries));
  for (const act of changes.toReversed().slice(0, tries)) {
    const at = { call: act.call.name, step: act.call.after.step };
    const without = await ifSettled(lab.follow(violation.plan, [{ kind: 'omit', at }]));
    if (!without) continue;
    const isSameCourse = lives.every(({ record }, i) => keepsCourse(record, without.lives[i]));
    needs.set(act, isSameCourse && allHold(lab, without.lives));
  }
  return needs;
}

/** What a life would have done after its crash does not count. */
function allHold({ subject }: Lab, lives: readonly LifeRecord[]): boolean {
  return lives.every(({ checks, plan }) =>
    checks.every(
      (check) =>
        check.point > (plan.stop?.crash?.point ?? Infinity) || !isViolation(subject, check),
    ),
  );
}

/**
 * Whether the plan still means for `other` what it did for `record`. A call that later calls merely
 * build on, such as the creation of a file, sends a life another way, and to leave it out tells nothing.
 */
function keepsCourse(record: LifeRecord, other: LifeRecord | undefined): boolean {
  if (!other) return false;
  const failures = ({ journal }: LifeRecord): number =>
    journal.filter(({ event }) =>
      event.kind === 'call'
        ? event.call.to && event.call.error
        : event.kind === 'return' && event.failure,
    ).length;
  const changes = (life: LifeRecord): string =>
    life.journal
      .slice(0, record.plan.stop?.crash?.point ?? 0)
      .map(({ event }) => event.kind === 'call' && changesDisk(event.call) && event.call.ino)
      .join();
  const isCrashed = record.plan.stop?.crash !== undefined;
  return isCrashed ? changes(record) === changes(other) : failures(other) <= failures(record);
}
