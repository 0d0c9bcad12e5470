/** `kill` and `power-loss`, at each crash point of a life that has been recorded. */
import { SECTOR_BYTES } from '../../../fs-fault/disk/content.js';
import { LazyList } from '../../base/lazy-list.js';
import { callBefore, crashPoints, type LifeRecord, momentAt } from '../../record/journal.js';
import { type Crash, disturbanceOf } from '../../record/plan.js';
import type { Explorer, Phase } from '../explorer.js';
import { FEW, likenessOf, type Stretch } from '../likeness.js';
import type { Breadth } from '../outcomes.js';
import { type Candidate, candidatesAt } from './crash-candidates.js';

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
const MOST_FIRST_WRITES = 4;
/** A real process takes milliseconds to judge a state, so no more of its points than this are owed. */
const MOST_OWED_NATIVE_POINTS = 4000;

/** How far a sweep has got at one point. */
interface Visit {
  readonly candidates: LazyList<Candidate>;
  /** The first round that is still to come, and how many crashes were tried in those before. */
  round: number;
  tried: number;
  /** How the point is counted in the tally, once it has had a power loss. */
  losses?: 'sampled' | 'enumerable';
  isOver: boolean;
}

export const crashes: Phase = {
  name: 'crashes',
  appliesTo: (faults) => faults.includes('kill') || faults.includes('power-loss'),
  async explore(explorer, work) {
    const missed = await crashEverywhere(explorer, work, explorer.effort.losses, {
      owedRounds: OWED_ROUNDS,
    });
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
      const waves = likenessOf(work).waves(points, explorer.random);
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
 * It leaves out the points below `from`, and those from `before` on. Gives how many others got no crash.
 */
export async function crashEverywhere(
  explorer: Explorer,
  record: LifeRecord,
  breadth: Breadth,
  { owedRounds = 0, from = 0, before = Infinity } = {},
): Promise<number> {
  const sweep = new Sweep(explorer, record, breadth);
  const points = newCrashPoints(record).filter((point) => point >= from && point < before);
  if (explorer.run.subject.native && owedRounds > 0)
    await sweep.take(firstLargeWrites(record, points), MOST_ESSENTIAL, { owedRounds });
  if (points.length > FEW)
    await sweep.takeWaves(likenessOf(record).waves(points, explorer.random), owedRounds);
  await sweep.take(points, Infinity, { owedRounds, mayShuffle: true });
  return points.filter((point) => sweep.hasMissed(point)).length;
}

/**
 * The points after the first write to each file that can be torn. A real process may get through only
 * a few dozen states, and by rounds it would meet no torn write before it had been through each point.
 */
function firstLargeWrites(record: LifeRecord, points: readonly number[]): number[] {
  const firsts = new Map<number | undefined, number>();
  for (const point of points) {
    const { ino, written = 0 } = callBefore(record, point) ?? {};
    if (written > SECTOR_BYTES && !firsts.has(ino)) firsts.set(ino, point);
  }
  return [...firsts.values()].slice(0, MOST_FIRST_WRITES);
}

class Sweep {
  readonly #visits = new Map<number, Visit>();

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
    const { budget, random, tally } = this.explorer;
    for (let [round, points] = [0, given]; round < rounds && points.length > 0; round++) {
      const willFinish = round < owedRounds && budget.hasRoomFor(tally, points.length);
      const order = willFinish || !mayShuffle ? points : random.shuffle(points);
      // Past the essential crashes, none is owed and none is the first of its fault.
      if (!(await this.#takeRound(order, round, owedRounds)) && round >= MOST_ESSENTIAL - 1) break;
      points = points.filter((point) => this.#visits.get(point)?.isOver === false);
    }
    return given.every((point) => this.#visits.get(point)?.tried);
  }

  /** Whether a point has had none of its crashes. */
  hasMissed(point: number): boolean {
    const visit = this.#visits.get(point);
    return !visit || (visit.tried === 0 && visit.candidates.at(0) !== undefined);
  }

  /**
   * Once this run has failed, its time is better spent on the other faults. A kill is one of them,
   * and where it does the same harm as a power loss, it makes the plainer story.
   */
  #mayOwe({ fault }: Crash): boolean {
    const { run, runner } = this.explorer;
    if (run.subject.native && this.#visits.size > MOST_OWED_NATIVE_POINTS) return false;
    return runner.violated.every((faults) => fault === 'kill' && faults.includes('power-loss'));
  }

  /** Gives whether the budget allowed the whole round. */
  async #takeRound(points: readonly number[], round: number, owedRounds: number): Promise<boolean> {
    const { explorer, record } = this;
    for (const point of points) {
      const visit = this.#visitTo(point);
      if (visit.isOver || visit.round > round) continue;
      const candidate = visit.candidates.at(round);
      if (!candidate) {
        this.#end(visit, round);
        continue;
      }
      const { crash, isEssential, isEnumerated } = candidate;
      const isPromised = round < owedRounds || (owedRounds > 0 && isEssential);
      const isOwed = isPromised && this.#mayOwe(crash);
      if (!explorer.admitOrLeaveOut({ fault: crash.fault, isOwed })) return false;
      visit.round = round + 1;
      visit.tried++;
      if (crash.fault === 'power-loss' && !visit.losses) {
        visit.losses = isEnumerated ? 'enumerable' : 'sampled';
        explorer.tally.sampledPoints++;
      }
      await explorer.judgeStop(record, { crash });
    }
    return true;
  }

  /** A point counts as sampled until the last of all its outcomes has been tried. */
  #end(visit: Visit, candidates: number): void {
    const { tally } = this.explorer;
    visit.isOver = true;
    if (visit.losses !== 'enumerable' || visit.tried < candidates) return;
    tally.sampledPoints--;
    tally.enumeratedPoints++;
  }

  #visitTo(point: number): Visit {
    let visit = this.#visits.get(point);
    if (!visit) {
      const candidates = new LazyList(
        candidatesAt(this.explorer, this.record, point, this.breadth),
      );
      visit = { candidates, round: 0, tried: 0, isOver: false };
      this.#visits.set(point, visit);
    }
    return visit;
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
