/** `kill` and `power-loss`, at each crash point of a life that has been recorded. */
import { callBefore, crashPoints, type LifeRecord, momentAt } from '../../record/journal.js';
import { type Crash, disturbanceOf } from '../../record/plan.js';
import type { Explorer, Phase } from '../explorer.js';
import { type Breadth, kills, type Outcomes, powerLosses } from '../outcomes.js';

/**
 * At each crash point of the workload, so many crashes are tried however many steps they take.
 * A point that has more essential crashes than that is owed them all.
 */
const OWED_ROUNDS = 3;

type Crashes = Omit<Outcomes<Crash>, 'exhaustive'>;

const NO_OUTCOMES: Outcomes<never> = { list: [], essential: 0, exhaustive: true };

export const crashes: Phase = {
  name: 'crashes',
  appliesTo: (faults) => faults.includes('kill') || faults.includes('power-loss'),
  explore: (explorer, work) => crashEverywhere(explorer, work, explorer.effort.losses, OWED_ROUNDS),
};

/** Goes through the points in rounds, so that a budget cuts the stranger outcomes, not a point. */
export async function crashEverywhere(
  explorer: Explorer,
  record: LifeRecord,
  breadth: Breadth,
  owedRounds = 0,
): Promise<void> {
  const { budget, random, runner, tally } = explorer;
  let points = newCrashPoints(record);
  // Where much is unsynced, it is slow to choose a point's crashes, so each point waits for its turn.
  const chosen = new Map<number, Crashes>();
  for (let round = 0; points.length > 0; round++) {
    const isRoundOwed = round < owedRounds;
    const willFinish = isRoundOwed && budget.hasRoomFor(tally, points.length);
    for (const point of willFinish ? points : random.shuffle(points)) {
      if (round === 0) chosen.set(point, crashesAt(explorer, record, point, breadth));
      const { list, essential } = chosen.get(point) ?? NO_OUTCOMES;
      const crash = list[round];
      if (!crash) continue;
      const isEssential = owedRounds > 0 && round < essential;
      // Once this run has failed, its time is better spent on the other faults.
      const isOwed = (isRoundOwed || isEssential) && runner.violated.length === 0;
      if (!explorer.admitOrLeaveOut({ fault: crash.fault, isOwed })) break;
      await explorer.judgeStop(record, { crash });
    }
    points = points.filter((point) => chosen.get(point)?.list[round + 1]);
  }
}

/** Until its error or schedule strikes, a life does what another did, and that one has been crashed. */
function newCrashPoints(record: LifeRecord): number[] {
  const { plan } = record;
  const since = plan.stage === 'work' ? disturbanceOf(plan) : plan.error?.fault;
  return crashPoints(record).filter(
    (point) => !since || momentAt(record, point).faults.includes(since),
  );
}

/** The crashes to try at one point, simplest first. Counts the point as enumerated or as sampled. */
export function crashesAt(
  explorer: Explorer,
  record: LifeRecord,
  point: number,
  breadth: Breadth,
): Crashes {
  const { random, tally } = explorer;
  const { disk, faults } = momentAt(record, point);
  const killed = explorer.isWorthAdding('kill', faults)
    ? kills(callBefore(record, point), breadth, random)
    : NO_OUTCOMES;
  const losesPower = explorer.isWorthAdding('power-loss', faults);
  const losses = losesPower ? powerLosses(disk, breadth, random) : NO_OUTCOMES;
  if (losesPower) tally[losses.exhaustive ? 'enumeratedPoints' : 'sampledPoints']++;
  if (!killed.exhaustive || !losses.exhaustive) explorer.markNotExhaustive();

  const byKill = killed.list.map((pages): Crash => ({
    fault: 'kill',
    point,
    ...(pages && { pages }),
  }));
  const byLoss = losses.list.map((lost): Crash => ({ fault: 'power-loss', point, lost }));
  const list = [...byKill.splice(0, killed.essential), ...byLoss.splice(0, losses.essential)];
  const essential = list.length;
  // The two faults take turns, so that a budget does not go to one of them alone.
  for (let i = 0; i < Math.max(byKill.length, byLoss.length); i++) {
    list.push(...byKill.slice(i, i + 1), ...byLoss.slice(i, i + 1));
  }
  return { list, essential };
}
