/**
 * Looks for the smallest set of amendments with which a workload holds. Each failure suggests one
 * amendment that rules it out. The workload is then explored afresh, which either holds or gives
 * the next failure. At the end, each amendment is taken away again to see whether it is needed.
 */
import { type Amendment, isAddedSync, isAmong } from '../../base/amendments.js';
import type { Tally, Violation } from '../../explore/tally.js';
import { holdsWith } from '../evidence.js';
import { ifSettled, type Lab, type Trial } from '../lab.js';
import { lostActs, type Scene, sceneOf } from '../story/scene.js';
import type { Outcome } from '../story/story.js';
import type { Suspicion } from '../story/diagnosis.js';
import { suspicionsIn } from './suspicions.js';

const MAX_AMENDMENTS = 10;
/** Where time runs out, the changes that were to be tried are given as a guess. More than this many mean needless damage. */
const MAX_UNTESTED = 3;

export interface Cure {
  readonly outcome: Outcome;
  /** Those that cure or help, were tried in vain, or were to be tried, as the outcome says. */
  readonly changes: readonly Suspicion[];
  /** How many states were judged with the changes, in the exploration that held. */
  readonly crashStates?: number;
  /** The changes were tried on top of the cures of other failures. */
  readonly withOthers?: true;
}

export function helps({ outcome }: Cure): boolean {
  return outcome === 'holds' || outcome === 'partial';
}

/** `told` is the scene of the lab's violation. If it suggests nothing, nothing is tried. */
export async function searchCure(lab: Lab, told: Scene): Promise<Cure> {
  const suspicions = distinct(suspicionsIn(told, lab.subject));
  if (suspicions.length === 0) return { outcome: 'none', changes: [] };
  const cure = await ifSettled(search(lab));
  if (!cure)
    return { outcome: 'not-tried', changes: suspicions.length > MAX_UNTESTED ? [] : suspicions };
  return lab.setting.amendments?.length ? { ...cure, withOthers: true } : cure;
}

async function search(lab: Lab): Promise<Cure> {
  const changes: Suspicion[] = [];
  /** Those of `changes` that ended the failure that suggested them. */
  const helpful: Suspicion[] = [];
  let failure = lab.violation;
  while (changes.length < MAX_AMENDMENTS) {
    const made = amendmentsOf(changes);
    const scene = await earliestScene(lab, failure, made);
    const known = [...(lab.setting.amendments ?? []), ...made];
    const next = suspicionsIn(scene, lab.subject).find((one) => !isAmong(one.amendment, known));
    if (!next) break;
    changes.push(next);
    const amendments = amendmentsOf(changes);
    // Only an added sync shifts the points of the plan in hand. Otherwise that plan is the first test.
    const again = isAddedSync(next.amendment)
      ? undefined
      : await lab.follow(scene.violation.plan, amendments);
    const { found, tally } = again?.found ? { found: again.found } : await trial(lab, amendments);
    if (tally && !found) return smallest(lab, changes, tally);
    if (!again?.found && (await endsFailure(lab, scene, next, amendments))) helpful.push(next);
    failure = await lab.shrinkDamage(found!, amendments);
  }
  return helpful.length > 0
    ? { outcome: 'partial', changes: helpful }
    : { outcome: 'none', changes };
}

async function endsFailure(
  lab: Lab,
  { violation }: Scene,
  { amendment }: Suspicion,
  all: readonly Amendment[],
): Promise<boolean> {
  // A sync is suggested only by a failure that it rules out. A queue gives the plan another meaning.
  if (isAddedSync(amendment)) return true;
  return amendment.kind !== 'queue' && holdsWith(lab, violation, all);
}

/** A sample that holds shows little unless the same sample fails without the amendments. */
async function trial(lab: Lab, amendments: readonly Amendment[]): Promise<Trial> {
  for (;;) {
    const result = await lab.explore(amendments);
    if (result.found || result.tally.exhaustive) return result;
    if ((await lab.explore([])).found || !lab.tryHarder()) return result;
  }
}

/** The last change is needed, since the workload failed with all the others. */
async function smallest(lab: Lab, all: readonly Suspicion[], held: Tally): Promise<Cure> {
  let [changes, tally] = [all, held];
  for (const change of all.slice(0, -1)) {
    const fewer = changes.filter((other) => other !== change);
    const result = await ifSettled(holdsWithout(lab, change, amendmentsOf(fewer)));
    if (result) [changes, tally] = [fewer, result];
  }
  const { invariant } = lab.violation;
  const failsOtherwise = tally.violations.some((other) => other.invariant === invariant);
  return { outcome: failsOtherwise ? 'partial' : 'holds', changes, crashStates: tally.crashStates };
}

async function holdsWithout(
  lab: Lab,
  { amendment }: Suspicion,
  others: readonly Amendment[],
): Promise<Tally | undefined> {
  // A sample can miss the one call at which an error does harm, and the plan in hand cannot.
  if (!isAddedSync(amendment) && (await lab.follow(lab.violation.plan, others)).found) return;
  const { found, tally } = await lab.explore(others);
  return found ? undefined : tally;
}

export function distinct(changes: readonly Suspicion[]): Suspicion[] {
  return changes.filter(
    ({ amendment }, i) => !isAmong(amendment, amendmentsOf(changes.slice(0, i))),
  );
}

export function amendmentsOf(changes: readonly Suspicion[]): Amendment[] {
  return changes.map(({ amendment }) => amendment);
}

/**
 * Moves each power loss back to just after a call that it takes back, as long as that fails too.
 * No sync can come between a call and a loss that follows it at once. But where the loss has to
 * wait for something later, a sync after the call rules it out.
 */
export async function earliestScene(
  lab: Lab,
  violation: Violation,
  amendments: readonly Amendment[],
): Promise<Scene> {
  const { lives } = await lab.follow(violation.plan, amendments, { sites: true });
  const scene = sceneOf(violation, lives);
  for (const [i, life] of violation.plan.entries()) {
    const crash = life.stop?.crash;
    if (crash?.fault !== 'power-loss') continue;
    const point = lostActs(scene).findLast(
      (act) => act.life === scene.lives[i] && act.point < crash.point,
    )?.point;
    if (point === undefined) continue;
    const plan = violation.plan.with(i, {
      ...life,
      stop: { ...life.stop, crash: { ...crash, point } },
    });
    const { found } = await lab.follow(plan, amendments);
    if (found) return earliestScene(lab, await lab.shrinkDamage(found, amendments), amendments);
  }
  return scene;
}
