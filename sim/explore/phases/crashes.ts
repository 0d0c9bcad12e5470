/** `kill` and `power-loss`, at each crash point of a life that has been recorded. */
import { callBefore, crashPoints, type LifeRecord, momentAt } from '../../record/journal.js';
import { type Crash, disturbanceOf } from '../../record/plan.js';
import { costOfLosses } from '../cost.js';
import type { Explorer, Phase } from '../explorer.js';
import { FEW, Likeness, type Stretch } from '../likeness.js';
import { type Breadth, kills, type Outcomes, powerLosses } from '../outcomes.js';

/**
 * At each crash point of the workload, so many crashes are tried however many steps they take.
 * A point that has more essential crashes than that is owed them all.
 */
const OWED_ROUNDS = 3;
/** Two kills and three power losses. */
const MOST_ESSENTIAL = 5;
/** The first point of a kind gets so many crashes before a second point of any kind gets one. */
const FIRST_OF_KIND_ROUNDS = 8;
/** So many points of a wave go through their rounds together, so that no budget goes to kills alone. */
const BATCH = 32;
const LANDMARK_POINTS = 24;
/** A real process takes milliseconds to judge a state, so no more of its points than this are owed. */
const MOST_OWED_NATIVE_POINTS = 4000;

type Crashes = Omit<Outcomes<Crash>, 'exhaustive'>;

const NO_OUTCOMES: Outcomes<never> = { list: [], essential: 0, exhaustive: true };

export const crashes: Phase = {
  name: 'crashes',
  appliesTo: (faults) => faults.includes('kill') || faults.includes('power-loss'),
  async explore(explorer, work) {
    const missed = await crashEverywhere(explorer, work, explorer.effort.losses, OWED_ROUNDS);
    explorer.tally.unvisitedPoints += missed;
  },
};

/**
 * For a workload with too many crash points to owe each a visit. Only those of the `landmarks` are
 * owed. The last come first, since by then the most is promised.
 */
export function crashesAround(landmarks: readonly Stretch[], weight: number): Phase {
  return {
    ...crashes,
    weight,
    async explore(explorer, work) {
      const sweep = new Sweep(explorer, work, explorer.effort.losses);
      const points = crashPoints(work);
      const waves = new Likeness(work).waves(points, explorer.random);
      const firsts = new Set(waves[0]);
      const owed = landmarks.map(({ start, end }) => {
        const inside = points.filter((point) => point > start && point <= end);
        const few =
          inside.length > LANDMARK_POINTS ? inside.filter((one) => firsts.has(one)) : inside;
        return few.toReversed();
      });
      for (let nth = 0; nth < LANDMARK_POINTS; nth++)
        await sweep.take(
          owed.flatMap((some) => some[nth] ?? []),
          MOST_ESSENTIAL,
          { owedRounds: 1 },
        );
      await sweep.takeWaves([owed.flat(), ...waves]);
    },
  };
}

/**
 * Goes through the points in rounds, so that a budget cuts the stranger outcomes, not a point. Among
 * many points, it first takes one of each kind through several rounds, and then the rest in waves.
 * Gives how many points got no crash.
 */
export async function crashEverywhere(
  explorer: Explorer,
  record: LifeRecord,
  breadth: Breadth,
  owedRounds = 0,
): Promise<number> {
  const sweep = new Sweep(explorer, record, breadth);
  const points = newCrashPoints(record);
  if (points.length > FEW)
    await sweep.takeWaves(new Likeness(record).waves(points, explorer.random), owedRounds);
  await sweep.take(points, Infinity, { owedRounds, mayShuffle: true });
  return points.filter((point) => sweep.hasMissed(point)).length;
}

class Sweep {
  /** Where much is unsynced, it is slow to choose a point's crashes, so each point waits for its turn. */
  readonly #chosen = new Map<number, Crashes & { tried: number }>();

  constructor(
    private readonly explorer: Explorer,
    private readonly record: LifeRecord,
    private readonly breadth: Breadth,
  ) {}

  async takeWaves(waves: readonly number[][], owedRounds = 0): Promise<void> {
    for (const [nth, wave] of waves.entries()) {
      const rounds = nth === 0 ? FIRST_OF_KIND_ROUNDS : MOST_ESSENTIAL;
      for (let i = 0; i < wave.length; i += BATCH)
        if (!(await this.take(wave.slice(i, i + BATCH), rounds, { owedRounds }))) return;
    }
  }

  /** Tries at each point those of its first `rounds` crashes that have not been tried. Gives whether each point got one. */
  async take(
    given: readonly number[],
    rounds: number,
    { owedRounds = 0, mayShuffle = false } = {},
  ): Promise<boolean> {
    const { explorer, record } = this;
    const { budget, random, tally } = explorer;
    for (let [round, points] = [0, given]; round < rounds && points.length > 0; round++) {
      const isRoundOwed = round < owedRounds;
      const willFinish = isRoundOwed && budget.hasRoomFor(tally, points.length);
      for (const point of willFinish || !mayShuffle ? points : random.shuffle(points)) {
        const chosen = this.#crashesAt(point);
        const crash = chosen.list[round];
        if (!crash || chosen.tried > round) continue;
        const isEssential = owedRounds > 0 && round < chosen.essential;
        const isOwed = (isRoundOwed || isEssential) && this.#mayOwe;
        if (!explorer.admitOrLeaveOut({ fault: crash.fault, isOwed })) break;
        chosen.tried = round + 1;
        await explorer.judgeStop(record, { crash });
      }
      points = points.filter((point) => this.#chosen.get(point)?.list[round + 1]);
    }
    return given.every((point) => this.#chosen.get(point)?.tried !== 0 && this.#chosen.has(point));
  }

  /** Whether a point has had none of its crashes. */
  hasMissed(point: number): boolean {
    const chosen = this.#chosen.get(point);
    return !chosen || (chosen.tried === 0 && chosen.list.length > 0);
  }

  /** Once this run has failed, its time is better spent on the other faults. */
  get #mayOwe(): boolean {
    const { run, runner } = this.explorer;
    const isBeyond = run.subject.native && this.#chosen.size > MOST_OWED_NATIVE_POINTS;
    return !isBeyond && runner.violated.length === 0;
  }

  #crashesAt(point: number): Crashes & { tried: number } {
    const { explorer, record, breadth } = this;
    let chosen = this.#chosen.get(point);
    if (!chosen) {
      const { list, essential } = crashesAt(explorer, record, point, breadth);
      chosen = { list, essential, tried: 0 };
      this.#chosen.set(point, chosen);
    }
    return chosen;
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
  // Of several processes a kill takes one, and the others go on. That takes a life of its own.
  const killed =
    !record.passages && explorer.isWorthAdding('kill', faults)
      ? kills(callBefore(record, point), breadth, random)
      : NO_OUTCOMES;
  const losesPower = explorer.isWorthAdding('power-loss', faults);
  const losses = losesPower ? powerLosses(disk, breadth, random) : NO_OUTCOMES;
  if (losesPower) tally.steps += costOfLosses(explorer.run, disk);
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
