/** Runs the lives of one exploration, counts their checks, and repeats a sample of the lives. */
import type { Choose, Interview } from '../../fs-fault/faults/choices.js';
import { hasAbandonedWrites } from '../../fs-fault/disk/disk.js';
import type { Fault } from '../../fs-fault/faults/faults.js';
import { Hasher } from '../../fs-fault/disk/hasher.js';
import type { Look } from '../process/looks.js';
import { watchError } from '../record/error-watch.js';
import type { Check, LifeRecord, State } from '../record/journal.js';
import { isLong } from '../record/long-workload.js';
import {
  type FaultSet,
  hasStall,
  isProperSubset,
  type LifePlan,
  type Plan,
  type Stop,
} from '../record/plan.js';
import { probesAt, probesIn } from '../record/probes.js';
import { assertRepeats } from '../record/repeat.js';
import { type Case, live, type LiveOptions, stateAfter } from '../record/simulation.js';
import { isViolation } from '../record/subject.js';
import { costOf } from './cost.js';
import { sightsOf } from './cover.js';
import { type Keyed, KnownStates, type Verdict } from './known-states.js';
import { LossParts } from './loss-parts.js';
import { type Conduct, conductOf } from './pid-trials.js';
import type { Slice } from './slice.js';
import { type Cell, Tally } from './tally.js';

/** The first life of each kind in a run is repeated, and then one in this many. */
const REPEAT_EVERY = 64;
/** Under a time limit, a subject with a life this slow is spared the repeats. A violation is still confirmed. */
const SLOW_LIFE_MS = 2000;

/** A run keeps a verdict for each state, and most share this. */
const NO_LOOKS: ReadonlySet<Look> = new Set();

/** What may spare a run its repeats. */
export interface Thrift {
  readonly slice?: Slice;
  readonly skipsRepeats?: boolean | undefined;
}

export class Runner {
  readonly tally = new Tally();
  /** A hash of every life that was counted and every state that was judged, to compare runs by. */
  readonly digest = new Hasher();
  /** The sets of faults under which something was violated. */
  readonly violated: FaultSet[] = [];

  /** Each state that has been judged, together with the faults that left it. */
  readonly #seen = new Set<string>();
  /** The identities of the states that some fault left, whichever fault that was. */
  readonly #crashStates = new Set<string>();
  /** The identities of the states that some fault left, and that were covered. */
  readonly #coveredStates = new Set<string>();
  readonly #known: KnownStates;
  /** How many lives of each kind have been counted, which decides when one is repeated. */
  readonly #lives = new Map<string, number>();

  readonly #parts = new LossParts();
  readonly #underWay = new Map<string, Promise<unknown>>();

  constructor(
    private readonly run: Case,
    private readonly thrift: Thrift = {},
  ) {
    this.#known = new KnownStates(run.subject);
  }

  /** Whether some of these faults fail without the rest. The combination is then not worth trying. */
  isExplained(faults: FaultSet): boolean {
    return this.violated.some((part) => isProperSubset(part, faults));
  }

  /** Plainer stops that are worth a try, now that this one has been judged. */
  partsOf(stop: Stop): Stop[] {
    return this.#parts.of(stop);
  }

  /** Runs a life, and leaves its checks uncounted. */
  live(start: State, plan: LifePlan, schedule?: Choose): Promise<LifeRecord> {
    return this.#spend(start, plan, schedule && { schedule });
  }

  /** Runs a life, and learns the source line behind each of its calls. */
  survey({ start, plan }: Pick<LifeRecord, 'start' | 'plan'>): Promise<LifeRecord> {
    return this.#spend(start, plan, { sites: true });
  }

  /** Runs a life that is not to be judged. Gives the stacks at which it looked at its last error. */
  async scout(start: State, plan: LifePlan): Promise<{ record: LifeRecord; looks: string[] }> {
    const looks = new Set<string>();
    const record = await this.#spend(start, plan, { watcher: (error) => watchError(error, looks) });
    return { record, looks: [...looks] };
  }

  async #spend(start: State, plan: LifePlan, options?: LiveOptions): Promise<LifeRecord> {
    const startMs = performance.now();
    const record = await live(this.run, start, plan, options);
    // A real process is recorded once, so no deadline need allow for another such life.
    const isOnce = record.plan.transcript !== undefined && !plan.error;
    if (!isOnce) this.tally.slowestMs = Math.max(this.tally.slowestMs, performance.now() - startMs);
    this.tally.steps += costOf(this.run, record);
    this.tally.spun ||= record.spun;
    return record;
  }

  /** Runs a life whose operations overlap, and puts the order that they took into its plan. */
  async liveOverlapped(start: State, plan: LifePlan, interview: Interview): Promise<LifeRecord> {
    return this.live(start, { ...plan, schedule: interview.answers }, interview.choose);
  }

  /**
   * Counts the checks of a life. Gives whether they held, so that exploring may go on from the life.
   * Until the fault `since` strikes, the life only repeats another, so those checks are not counted.
   */
  async accept(record: LifeRecord, since?: Fault): Promise<boolean> {
    await this.#repeatSome(record);
    this.#absorb(record);
    for (const probe of new Set(probesIn(record))) this.tally.reach(probe);
    const { start, plan } = record;
    const checks = record.checks.filter(({ faults }) => !since || faults.includes(since));
    return checks.map((check) => this.#count([...start.plan, plan], check)).every(Boolean);
  }

  /** Judges a state. Gives `true` only if the state held, and had not been judged under its faults. */
  async reopen(state: State): Promise<boolean> {
    return (await this.verdictIfNew(state)) !== undefined;
  }

  /** As `reopen`, but gives the verdict in place of `true`. */
  verdictIfNew(state: State): Promise<Verdict | undefined> {
    const keyed = this.#known.keyed(state);
    if (!this.run.subject.lanes) return this.#reopen(keyed);
    // A state that is being judged in another lane is waited for, and then known.
    const earlier = this.#underWay.get(keyed.key) ?? Promise.resolve();
    const holds = earlier.then(() => this.#reopen(keyed));
    this.#underWay.set(keyed.key, holds);
    return holds;
  }

  async #reopen(keyed: Keyed): Promise<Verdict | undefined> {
    const { faults, disk } = keyed.state;
    const struck = `${faults.join()} ${hasAbandonedWrites(disk)} `;
    if (this.#seen.has(struck + this.#known.identify(keyed))) return undefined;
    this.digest.addText(keyed.key);
    const verdict = this.#recall(keyed, 'recover') ?? (await this.#recover(keyed, 'recover'));
    const { checks, isCovered } = verdict;
    // Only now is it known what the subject looks at in this state.
    const identity = this.#known.identify(keyed);
    this.#seen.add(struck + identity);
    if (faults.length > 0) (isCovered ? this.#coveredStates : this.#crashStates).add(identity);
    this.tally.crashStates = this.#crashStates.size;
    this.tally.coveredStates = this.#coveredStates.size;
    return checks.some((check) => isViolation(this.run.subject, check)) ? undefined : verdict;
  }

  /** How the subject recovered from a state. Gives `undefined` unless the state held and a pid may matter. */
  conductIn(state: State): Conduct | undefined {
    return this.#known.conductIn(state);
  }

  /** A state that passed or is covered is not reopened, but its checks count under each fault that leaves it. */
  #recall(keyed: Keyed, stage: 'recover' | 'inspect'): Verdict | undefined {
    const verdict = this.#known.passed(keyed, stage) ?? this.#cover(keyed, stage);
    for (const check of verdict?.checks ?? []) this.#tick(check, keyed.state.faults);
    return verdict;
  }

  /** A covered state is charged the steps that it saves, so that a budget ends where it would have. */
  #cover(keyed: Keyed, stage: 'recover' | 'inspect'): Verdict | undefined {
    const verdict = this.#known.covering(keyed, stage);
    if (!verdict) return undefined;
    this.#known.file(keyed, stage, verdict);
    this.tally.steps += verdict.steps;
    for (const probe of new Set([...probesAt(keyed.state), ...verdict.probes]))
      this.tally.reach(probe);
    return verdict;
  }

  async #recover(keyed: Keyed, stage: 'recover' | 'inspect'): Promise<Verdict> {
    const { state } = keyed;
    const { subject } = this.run;
    const stepsBefore = this.tally.steps;
    const record = await this.live(state, { stage });
    const checks = [...record.checks];
    const looks = new Set(record.looks);
    let later: Verdict | undefined;
    // A store that has taken a write is restarted once more, to show that it kept it.
    if ((await this.accept(record)) && stage === 'recover' && record.end.model !== state.model) {
      const next = this.#known.keyed(stateAfter(record, {}));
      later = this.#recall(next, 'inspect') ?? (await this.#recover(next, 'inspect'));
      checks.push(...later.checks);
      for (const look of this.#known.looksIn(next)) looks.add(look);
    }
    const holds = !checks.some((check) => isViolation(subject, check));
    const verdict = {
      checks,
      sights: sightsOf(subject, record, later),
      looks: looks.size > 0 ? looks : NO_LOOKS,
      conduct: holds && stage === 'recover' ? conductOf(record, looks) : undefined,
      repairs: repairsIn(record),
      probes: record.probes,
      steps: this.tally.steps - stepsBefore,
      isCovered: false,
    };
    this.#known.file(keyed, stage, verdict);
    return verdict;
  }

  /** A hash of each disk that was reopened after a fault. */
  get disks(): number[] {
    return [...this.#crashStates].map((identity) => parseInt(identity.slice(0, 8), 16));
  }

  async #repeatSome(record: LifeRecord): Promise<void> {
    const { slice, skipsRepeats } = this.thrift;
    // The short workloads show as well whether a subject repeats, at far less cost.
    if (skipsRepeats || isLong(this.run.workload)) return;
    const { start, plan, spun, ending } = record;
    const kind = `${plan.stage} ${record.end.faults.length} ${plan.schedule !== undefined} ${plan.processes?.length}`;
    const earlier = this.#lives.get(kind) ?? 0;
    this.#lives.set(kind, earlier + 1);
    if (earlier % REPEAT_EVERY !== 0 || spun || ending.kind === 'hung' || this.run.subject.native)
      return;
    if (slice && slice.msLeft < Infinity && this.tally.slowestMs > SLOW_LIFE_MS)
      return slice.noteCut();
    const { witness, exact } = this.run.isolation;
    assertRepeats(record, await live(this.run, start, plan, { restart: witness }), exact);
    this.tally.repeats++;
  }

  /** Adds a life to the digest, and notes in the tally how the life used the disk. */
  #absorb({ journal, plan, ending }: LifeRecord): void {
    const { tally, digest } = this;
    const isWork = plan.stage === 'work';
    for (const { event } of journal) {
      if (event.kind === 'call') {
        const { call } = event;
        digest
          .add(call.name.length)
          .add(call.after.step)
          .addText(call.error ?? (this.run.isolation.exact ? call.path : ''));
        if (this.run.syncAudit && event.trace && call.name.endsWith('sync'))
          tally.syncs.add(event.trace.place);
        if (isWork)
          tally.wrote ||=
            call.after.step !== call.before.step || (call.name === 'setattr' && !call.error);
        else tally.read ||= plan.stage !== 'setup';
      } else {
        digest.addText('text' in event ? event.text : event.kind);
      }
    }
    digest.addText(ending.kind);
  }

  #tick({ invariant, mattered, mismatch }: Check, faults: FaultSet): Cell {
    const cell = this.tally.cell(invariant, faults);
    cell.checks++;
    if (mattered || mismatch) cell.mattered++;
    return cell;
  }

  /** Counts a check and any violation. Gives whether the check held or is waived. */
  #count(plan: Plan, check: Check): boolean {
    const { invariant, faults, mismatch } = check;
    const cell = this.#tick(check, faults);
    if (!mismatch) return true;
    this.digest.addText(invariant);
    if (!isViolation(this.run.subject, check)) {
      cell.waived++;
      return true;
    }
    cell.violations++;
    const isKnown = this.violated.some((known) => known.join() === faults.join());
    if (!isKnown && !hasStall(plan)) this.violated.push(faults);
    const { seed, workload } = this.run;
    if (this.run.subject.native) this.#parts.noteFailure(plan, mismatch);
    this.tally.note({ invariant, faults, mismatch, seed, workload, plan });
    return false;
  }
}

/** Equal for lives that changed the disk by the same calls in the same order, on whatever files. */
function repairsIn({ journal }: LifeRecord): number {
  const hasher = new Hasher();
  for (const { event } of journal) {
    if (event.kind === 'call' && event.call.after !== event.call.before)
      hasher.addText(event.call.name);
  }
  return hasher.low;
}
