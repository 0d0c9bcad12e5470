/** `kill` and `power-loss`, at each crash point of a life that has been recorded. */
import { crashPoints, type LifeRecord, momentAt } from '../../record/journal.js';
import { type Crash, disturbanceOf } from '../../record/plan.js';
import type { Explorer, Phase } from '../explorer.js';
import { type Breadth, powerLosses } from '../outcomes.js';

/** At each crash point of the workload, so many crashes are tried however many steps they take. */
const OWED_ROUNDS = 3;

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
  const chosen = new Map<number, Crash[]>();
  for (let round = 0; points.length > 0; round++) {
    const isRoundOwed = round < owedRounds;
    const willFinish = isRoundOwed && budget.hasRoomFor(tally, points.length);
    for (const point of willFinish ? points : random.shuffle(points)) {
      if (round === 0) chosen.set(point, crashesAt(explorer, record, point, breadth));
      const crash = chosen.get(point)?.[round];
      if (!crash) continue;
      // Once this run has failed, its time is better spent on the other faults.
      const isOwed = isRoundOwed && runner.violated.length === 0;
      if (!explorer.admitOrLeaveOut({ fault: crash.fault, isOwed })) break;
      await explorer.judgeStop(record, { crash });
    }
    points = points.filter((point) => chosen.get(point)?.[round + 1]);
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
): Crash[] {
  const { disk, faults } = momentAt(record, point);
  const kills: Crash[] = explorer.isWorthAdding('kill', faults) ? [{ fault: 'kill', point }] : [];
  if (!explorer.isWorthAdding('power-loss', faults)) return kills;
  const { answers, exhaustive } = powerLosses(disk, breadth, explorer.random);
  explorer.tally[exhaustive ? 'enumeratedPoints' : 'sampledPoints']++;
  if (!exhaustive) explorer.markNotExhaustive();
  return [...kills, ...answers.map((lost): Crash => ({ fault: 'power-loss', point, lost }))];
}
