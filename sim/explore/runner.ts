/** Runs the lives of one exploration, counts their checks, and repeats a sample of the lives. */
import type { Choose, Interview } from '../../fs-fault/faults/choices.js';
import { hasAbandonedWrites } from '../../fs-fault/disk/disk.js';
import type { Fault } from '../../fs-fault/faults/faults.js';
import { Hasher } from '../../fs-fault/disk/hasher.js';
import { fingerprint, inodeAt, ROOT } from '../../fs-fault/disk/tree.js';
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
} from '../record/plan.js';
import { probesIn } from '../record/probes.js';
import { assertRepeats } from '../record/repeat.js';
import { type Case, live, type LiveOptions, stateAfter } from '../record/simulation.js';
import { isViolation } from '../record/subject.js';
import { costOf } from './cost.js';
import { type Conduct, conductOf } from './pid-trials.js';
import { type Cell, Tally } from './tally.js';
import { viewOf } from './views.js';

/** The first life of each kind in a run is repeated, and then one in this many. */
const REPEAT_EVERY = 64;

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
  /** Many states have one model, and to spell out what a model expects is slow. */
  readonly #expectations = new Map<unknown, string>();
  /** The checks of each state that had no mismatch, by stage, unseen damage and identity. */
  readonly #passed = new Map<string, Check[]>();
  /** What the subject has looked at in states with the same files and expectations, by their key. */
  readonly #looks = new Map<string, Set<Look>>();
  /** How the subject recovered from each state that held, by identity, where a pid may have swayed it. */
  readonly #conducts = new Map<string, Conduct>();
  /** How many lives of each kind have been counted, which decides when one is repeated. */
  readonly #lives = new Map<string, number>();

  readonly #underWay = new Map<string, Promise<unknown>>();

  constructor(private readonly run: Case) {}

  /** Whether some of these faults fail without the rest. The combination is then not worth trying. */
  isExplained(faults: FaultSet): boolean {
    return this.violated.some((part) => isProperSubset(part, faults));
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
    const record = await live(this.run, start, plan, options);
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
    const key = this.#keyOf(state);
    if (!this.run.subject.lanes) return this.#reopen(state, key);
    // A state that is being judged in another lane is waited for, and then known.
    const earlier = this.#underWay.get(key) ?? Promise.resolve();
    const holds = earlier.then(() => this.#reopen(state, key));
    this.#underWay.set(key, holds);
    return holds;
  }

  async #reopen(state: State, key: string): Promise<boolean> {
    const struck = `${state.faults.join()} ${hasAbandonedWrites(state.disk)} `;
    if (this.#seen.has(struck + this.#identify(state, key))) return false;
    this.digest.addText(key);
    const checks = await this.#recover(state, 'recover', key);
    // Only now is it known what the subject looks at in this state.
    const identity = this.#identify(state, key);
    this.#seen.add(struck + identity);
    if (state.faults.length > 0) this.tally.crashStates = this.#crashStates.add(identity).size;
    return !checks.some((check) => isViolation(this.run.subject, check));
  }

  /** How the subject recovered from a state. Gives `undefined` unless the state held and a pid may matter. */
  conductIn(state: State): Conduct | undefined {
    if (this.#conducts.size === 0) return undefined;
    return this.#conducts.get(this.#identify(state, this.#keyOf(state)));
  }

  /** Equal for states with one key that also agree in all else that the subject looks at. */
  #identify(state: State, key: string): string {
    return key + viewOf(state, this.#looks.get(key));
  }

  /** Equal for states that have the same files and must meet the same expectations. */
  #keyOf({ disk, model, faults }: State): string {
    const damaged = faults.includes('corruption') ? 'damaged' : '';
    let expected = this.#expectations.get(model);
    if (expected === undefined) {
      expected = String(new Hasher().addText(this.run.subject.expectation(model)));
      this.#expectations.set(model, expected);
    }
    return fingerprint(disk.tree) + damaged + expected + inodeAt(disk.tree, ROOT).attributes.mode;
  }

  /** A state that passed is not reopened again, but its checks count under each fault that leaves it. */
  async #recover(state: State, stage: 'recover' | 'inspect', key: string): Promise<Check[]> {
    const kind = `${stage} ${state.unseen !== undefined} `;
    const passed = this.#passed.get(kind + this.#identify(state, key));
    if (passed) {
      for (const check of passed) this.#tick(check, state.faults);
      return passed;
    }
    const record = await this.live(state, { stage });
    const checks = [...record.checks];
    const looks = new Set(record.looks);
    // A store that has taken a write is restarted once more, to show that it kept it.
    if ((await this.accept(record)) && stage === 'recover' && record.end.model !== state.model) {
      const next = stateAfter(record, {});
      const nextKey = this.#keyOf(next);
      checks.push(...(await this.#recover(next, 'inspect', nextKey)));
      for (const look of this.#looks.get(nextKey) ?? []) looks.add(look);
    }
    if (looks.size > 0) this.#looks.set(key, new Set([...(this.#looks.get(key) ?? []), ...looks]));
    const identity = this.#identify(state, key);
    const holds = !checks.some((check) => isViolation(this.run.subject, check));
    const conduct = holds && stage === 'recover' && conductOf(record, looks);
    if (conduct) this.#conducts.set(identity, conduct);
    if (!checks.some(({ mismatch }) => mismatch)) this.#passed.set(kind + identity, checks);
    return checks;
  }

  /** A hash of each disk that was reopened after a fault. */
  get disks(): number[] {
    return [...this.#crashStates].map((identity) => parseInt(identity.slice(0, 8), 16));
  }

  async #repeatSome(record: LifeRecord): Promise<void> {
    // The short workloads show as well whether a subject repeats, at far less cost.
    if (isLong(this.run.workload)) return;
    const { start, plan, spun, ending } = record;
    const kind = `${plan.stage} ${record.end.faults.length} ${plan.schedule !== undefined} ${plan.processes?.length}`;
    const earlier = this.#lives.get(kind) ?? 0;
    this.#lives.set(kind, earlier + 1);
    if (earlier % REPEAT_EVERY !== 0 || spun || ending.kind === 'hung' || this.run.subject.native)
      return;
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
    this.tally.note({ invariant, faults, mismatch, seed, workload, plan });
    return false;
  }
}
