/**
 * The lives of several processes that are left to try. Each is a life that held, with one decision
 * more after its last: a switch, a kill or a stall. So every order comes once, and those with few
 * switches first. A switch is put only before a call that conflicts with another process's.
 */
import type { Answer } from '../../fs-fault/faults/choices.js';
import type { Call } from '../../fs-fault/kernel/recorder.js';
import type { Random } from '../base/random.js';
import type { Passage } from '../process/peers/peers.js';
import type { LifeRecord, State } from '../record/journal.js';
import type { LifePlan } from '../record/plan.js';
import { tearsOf } from '../record/tear.js';
import { Footprints, Looks, withOrigins } from './conflicts.js';
import { Pool } from './pool.js';

/**
 * - `switch`: by the number of decisions.
 * - `lead`: a switch between a process's look at something and its change of that thing, which is
 *   where races hide. Where such a switch makes a process do something new, or act on a look that is stale by then, a second follows at once.
 */
export type Lane = 'switch' | 'lead' | 'kill' | 'stall';

export interface Interleaving {
  readonly start: State;
  readonly plan: LifePlan;
  /** The passage from which further decisions may be added. */
  readonly from: number;
  readonly footprints: Footprints;
}

/** A life that is yet to be tried. Most never are, so its plan is made only when it is taken. */
interface Option {
  readonly parent: Interleaving;
  readonly answer: Answer;
  readonly from: number;
}

/** The passages of one life that get options. Past them, a process is most likely polling. */
const MAX_PASSAGES = 2000;
/** A kind of call is new in so many lives. The first may be one in which no other process is left to race. */
const NOVEL_SIGHTINGS = 3;

export class Interleavings {
  /** Whether some option was never listed. */
  isCutShort = false;
  /** For each lane, a pool for each number of decisions. */
  readonly #lanes: Record<Lane, Pool<Option>[]> = { switch: [], lead: [], kill: [], stall: [] };
  /** Switches before calls that conflict with nothing so far. A later life may show that they do. */
  #dormant: { readonly call: Call; readonly process: number; add(): void; parent: Interleaving }[] =
    [];
  /** In how many lives each kind of call has been seen, with what it rested on. */
  readonly #sightings = new Map<string, number>();

  /** With `beforeSyncs`, a switch is put before each sync too: a power loss can tell that order from the other. */
  constructor(
    private readonly random: Random,
    private readonly beforeSyncs: boolean,
  ) {}

  static root(start: State, plan: LifePlan): Interleaving {
    return { start, plan: { ...plan, processes: [] }, from: 0, footprints: new Footprints() };
  }

  has(lane: Lane): boolean {
    if (lane === 'switch' && this.#lanes.switch.every((pool) => pool.isEmpty)) this.#awaken();
    return this.#lanes[lane].some((pool) => !pool.isEmpty);
  }

  take(lane: Lane): Interleaving | undefined {
    const pools = this.#lanes[lane].filter((pool) => !pool.isEmpty);
    const option = pools.at(lane === 'lead' ? -1 : 0)?.take();
    if (!option) return undefined;
    const { parent, answer, from } = option;
    const processes = [...(parent.plan.processes ?? []), answer];
    return { ...parent, plan: { ...parent.plan, processes }, from };
  }

  /** Lists what can be added to a life that held. */
  branch(parent: Interleaving, { passages = [] }: LifeRecord): void {
    const { plan, from, footprints } = parent;
    const decisions = plan.processes ?? [];
    const named = withOrigins();
    const own = passages
      .slice(0, from + MAX_PASSAGES)
      .map((passage) => ({ ...passage, call: passage.call && named(passage.call) }));
    this.isCutShort ||= own.length < passages.length;
    for (const { place, call } of own) if (call) footprints.add(place[0], call);
    const kinds = kindsOf(own, footprints);
    const looks = new Looks();
    const bases = own.map(({ place, call }) => call && looks.follow(place[0], call));
    const sights = kinds.flatMap((kind, i) => (kind ? `${kind} ${bases[i]}` : []));
    const isNovel = [...new Set(sights)].filter((sight) => this.#isRare(sight)).length > 0;
    const isTroubled = decisions.some(({ question }) => question.topic !== 'switch');
    const last = decisions.at(-1)?.question;
    const lastStart = own.findLastIndex(({ place: [, nth] }) => nth === 0);
    // While the process that gave way has not gone on, a further switch puts it amid another's work.
    let isAmid = true;
    let hasClashed = last?.topic !== 'switch';

    for (const [i, { place, others, call }] of own.entries()) {
      const [process, nth] = place;
      if (i < from) continue;
      const kind = kinds[i] ?? `${call?.name}`;
      const add = (lane: Lane, question: Answer['question'], choice: number, next = i): void => {
        const pool = (this.#lanes[lane][decisions.length] ??= new Pool(this.random));
        pool.add(`${kind} ${choice}`, { parent, answer: { question, choice }, from: next });
      };
      isAmid &&= last?.topic !== 'switch' || process !== last.place[0];
      if (call && call.after !== call.before && !isTroubled) {
        const question = { topic: 'kill', place: [process, nth] } as const;
        add('kill', question, 1, i + 1);
        if (tearsOf(call).length > 0) add('kill', question, 2, i + 1);
      }
      if (!plan.schedule) continue;
      const isSync = call?.name === 'fsync' || call?.name === 'fdatasync';
      const clashes = kinds[i] !== undefined;
      if (!isTroubled && place[2] === 0 && (clashes || call?.after !== call?.before)) {
        const question = { topic: 'stall', place: [process, nth] } as const;
        add('stall', question, 1);
        if (i < lastStart) add('stall', question, 2);
      }

      const isLead = bases[i] && clashes && (!last || (isNovel && isAmid));
      const lane = isLead ? 'lead' : 'switch';
      // To go back to a process before anything has conflicted with it changes nothing.
      const targets = others.flatMap((other, n) =>
        hasClashed || other !== last?.place[0] ? [n + 1] : [],
      );
      const addSwitches = (): void => {
        for (const choice of targets) add(lane, { topic: 'switch', place }, choice);
      };
      if (clashes || (isSync && this.beforeSyncs)) addSwitches();
      else if (call && targets.length > 0)
        this.#dormant.push({ call, process, parent, add: addSwitches });
      hasClashed ||= clashes;
    }
  }

  #isRare(sight: string): boolean {
    const times = (this.#sightings.get(sight) ?? 0) + 1;
    this.#sightings.set(sight, times);
    return times <= NOVEL_SIGHTINGS;
  }

  #awaken(): void {
    this.#dormant = this.#dormant.filter(({ call, process, parent, add }) => {
      const clashes = parent.footprints.clashes(process, call);
      if (clashes) add();
      return !clashes;
    });
  }
}

/** For each passage that conflicts with another process: its call, with that of the same process before it. */
function kindsOf(passages: readonly Passage[], footprints: Footprints): (string | undefined)[] {
  const lastActs = new Map<number, string>();
  return passages.map(({ place: [process], call }) => {
    if (call && !footprints.clashes(process, call)) return undefined;
    const named = (call?.to ?? call?.path)?.replaceAll(/[\da-f]{6,}|\d+/g, '#');
    const act = `${call?.name} ${named} ${call?.error}`;
    const kind = `${lastActs.get(process)}, ${act}`;
    lastActs.set(process, act);
    return kind;
  });
}
