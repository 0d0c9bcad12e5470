/** Takes a key-value store through its steps, one after another or overlapping. */
import type { Oracle } from '../../model/driver.js';
import { groupsOf, together } from '../../model/overlap.js';
import type { Group } from '../../model/script.js';
import type { Offered } from '../adapter.js';
import type { Open } from '../store-host.js';
import { audit, report } from './audit.js';
import { KeyValueClient, RECOVERY_KEY } from './client.js';
import { describeAll, mismatchesIn } from './judge-values.js';
import { isLinearizable, type Timed } from './linearizability.js';
import { EMPTY_MODEL, expectation, type Model, settle, type Values } from './model.js';
import { Pins } from './pins.js';
import { keysOf, parseWorkload, type Step, type Workload, workloads } from './workload.js';

export const KEY_VALUE_PROBES = {
  'unacknowledged-write-kept': 'A write that was never acknowledged was there after a restart.',
  'unacknowledged-write-lost': 'A write that was never acknowledged was gone after a restart.',
};

const MAX_AUDITS = 16;

/** What one step wrote or read. */
type Touched = Pick<Timed, 'writes' | 'reads'>;

export function keyValueOracle(offered: Offered, processes = 1): Oracle<Workload, Model, Open> {
  return {
    workloads: workloads(offered, processes),
    schema: { parse: (data) => parseWorkload(data, offered) },
    initial: EMPTY_MODEL,
    expectation,
    settled: settle,
    overlap: { groups: withReader, invariant: 'linearizability' },
    Client: Stages,
  };
}

class Stages extends KeyValueClient {
  readonly #pins = new Pins(this);

  audit(): Promise<void> {
    return audit(this);
  }

  async writeAfterRecovery(): Promise<boolean> {
    if (!(await this.write({ op: 'put', key: RECOVERY_KEY, bytes: 8 }))) return false;
    const answers = await this.read('recovery', [RECOVERY_KEY]);
    const mismatches = mismatchesIn(this.model, answers);
    if (mismatches.length > 0) report(this, answers, mismatches);
    return mismatches.length === 0 && answers.size > 0;
  }

  async take(group: Group<Step>): Promise<void> {
    const [step] = group;
    const touched = await (this.isAlone ? this.#step(step) : this.#together(group));
    if (step.op === 'get' && touched?.reads)
      report(this, touched.reads, mismatchesIn(this.model, touched.reads));
    if (step.op !== 'snapshot') await this.#pins.check();
    // A generation can be held to a state only if that state has been read.
    if (this.#auditsEachStep && this.life.stage !== 'setup') await this.audit();
  }

  override async review(): Promise<void> {
    await this.#pins.release();
    if (!this.#auditsEachStep) await this.audit();
  }

  /** In a long stage, so many audits would take quadratic time. */
  get #auditsEachStep(): boolean {
    const { long, work } = this.workload;
    return this.store.generation !== undefined && !(long && work.length > MAX_AUDITS);
  }

  async #step(step: Step): Promise<Touched | undefined> {
    const invariant = this.isAlone ? 'recovery' : 'linearizability';
    switch (step.op) {
      case 'get': {
        const returned = this.life.invoke(`get ${step.key}`, true);
        const reads = await this.read(invariant, [step.key]);
        returned();
        return { reads };
      }
      case 'snapshot': {
        // The pin is read later. Its answers must fit the moment at which it was taken.
        const pin = await this.#pins.take();
        return pin && { reads: pin.answers };
      }
      case 'compact': {
        this.#pins.noteCompaction();
        const { error } = await this.attempt('compact', () => this.store.compact!());
        return error && void this.blame(invariant, 'compact', error);
      }
      default: {
        const writes = await this.write(step);
        return writes && { writes };
      }
    }
  }

  async #together(group: readonly Step[]): Promise<undefined> {
    const before = this.model;
    const history: Timed[] = [];
    let now = 0;
    const timed = async (act: () => Promise<Touched | undefined>): Promise<void> => {
      const began = now++;
      const touched = await act();
      if (touched) history.push({ began, ended: now++, ...touched });
    };
    // Each caller reads its own write back, while the others may still be at work.
    const call = async (step: Step): Promise<void> => {
      await timed(() => this.#step(step));
      const [key] = keysOf(step);
      if (key && step.op !== 'get') await timed(() => this.#step({ op: 'get', key }));
    };

    await Promise.all([together(this.life, group, call), this.#pins.check()]);
    await this.#pins.check();
    await timed(async () => ({ reads: await this.read('linearizability') }));
    this.#judgeGroup(history, before);
  }

  #judgeGroup(history: readonly Timed[], before: Model): void {
    const { model } = this;
    const readings = history.flatMap(({ reads }) => (reads ? [reads] : []));
    const last = readings.at(-1)!;
    const torn = readings
      .flatMap((reads) => mismatchesIn(model, reads))
      .find(({ invariant }) => invariant === 'atomicity');
    this.count('atomicity', torn && { ...torn.mismatch, advice: undefined });

    if (!torn) {
      const told = readings.map((reads) => describeReads(model, reads, reads === last));
      const expected = 'answers that fit one order of the overlapping operations';
      const mismatch = { expected, found: `the reads give ${told.join(', then ')}` };
      const hasClash = history.some((a) => history.some((b) => a !== b && clash(a, b)));
      const isExplained = isLinearizable(history, before, model);
      this.count('linearizability', isExplained ? undefined : mismatch, hasClash);
    }
    for (const [key, answer] of last) this.learn(key, answer);
  }
}

function clash(write: Timed, other: Timed): boolean {
  const touched = other.writes ?? other.reads;
  const overlap = write.began < other.ended && other.began < write.ended;
  return overlap && [...(write.writes?.keys() ?? [])].some((key) => touched?.has(key));
}

function describeReads(model: Model, reads: Values, isLast: boolean): string {
  const [only] = reads;
  if (reads.size === 1 && only![1] === undefined) return `{${only![0]}: nothing}`;
  return `${isLast ? 'at the end ' : ''}${describeAll(model, reads)}`;
}

/** Where no step is marked to overlap, the last write gets a reader beside it. */
function withReader(steps: readonly Step[]): Group<Step>[] {
  const groups = groupsOf(steps);
  if (groups.length < steps.length) return groups;
  const group = groups.findLast(([step]) => step.op !== 'get' && keysOf(step).length > 0);
  group?.push({ op: 'get', key: keysOf(group[0])[0]!, join: 'amid' });
  return groups;
}
