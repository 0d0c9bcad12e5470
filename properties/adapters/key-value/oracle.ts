/** Takes a key-value store through its steps, one after another or overlapping. */
import type { Life } from '../../../sim/record/subject.js';
import type { Client, Oracle } from '../../model/driver.js';
import { groupsOf, together } from '../../model/overlap.js';
import { Session } from '../../model/session.js';
import type { Capability, KeyValueStore } from '../adapter.js';
import type { Open } from '../store-host.js';
import { audit, RECOVERY_KEY, report } from './audit.js';
import { describeAll, read, write } from './calls.js';
import { mismatchesIn } from './judge-values.js';
import { isLinearizable, type Timed } from './linearizability.js';
import { EMPTY_MODEL, expectation, learn, type Model, settle, type Values } from './model.js';
import { Pins } from './pins.js';
import { keysIn, keysOf, parseWorkload, type Step, type Workload, workloads } from './workload.js';

export const KEY_VALUE_PROBES = {
  'unacknowledged-write-kept': 'A write that was never acknowledged was there after a restart.',
  'unacknowledged-write-lost': 'A write that was never acknowledged was gone after a restart.',
};

type Effect = Pick<Timed, 'writes' | 'reads'>;

export function keyValueOracle(
  offered: ReadonlySet<Capability>,
): Oracle<Workload, Model, Step, Open> {
  return {
    workloads: workloads(offered),
    schema: { parse: (data) => parseWorkload(data, offered) },
    initial: EMPTY_MODEL,
    expectation,
    settled: settle,
    overlap: { groups: withReader, invariant: 'linearizability' },
    client: (life, open, workload) =>
      new KeyValueClient(life, open, [...keysIn(workload).add(RECOVERY_KEY)]),
  };
}

class KeyValueClient extends Session<Model> implements Client<Model, Step> {
  #store!: KeyValueStore;
  #pins!: Pins;

  constructor(
    life: Life<Model>,
    private readonly openStore: Open,
    /** Every key that the workload uses. */
    private readonly keys: readonly string[],
  ) {
    super(life);
  }

  async open(): Promise<KeyValueStore> {
    this.#store = (await this.perform('open', this.openStore)) as KeyValueStore;
    this.#pins = new Pins(this, this.#store, this.keys);
    return this.#store;
  }

  audit(): Promise<void> {
    return audit(this, this.#store, this.keys);
  }

  async writeAfterRecovery(): Promise<boolean> {
    if (!(await write(this, this.#store, { op: 'put', key: RECOVERY_KEY, bytes: 8 }))) return false;
    const answers = await read(this, this.#store, [RECOVERY_KEY]);
    const mismatches = mismatchesIn(this.model, answers);
    if (mismatches.length > 0) report(this, answers, mismatches);
    return mismatches.length === 0 && answers.size > 0;
  }

  async take(group: readonly [Step, ...Step[]]): Promise<void> {
    const [step] = group;
    const effect = await (this.isAlone ? this.#step(step) : this.#together(group));
    if (step.op === 'get' && effect?.reads)
      report(this, effect.reads, mismatchesIn(this.model, effect.reads));
    if (step.op !== 'snapshot') await this.#pins.check();
    // A generation can be held to a state only if that state has been read.
    if (this.#store.generation && this.life.stage !== 'setup') await this.audit();
  }

  async review(): Promise<void> {
    await this.#pins.release();
    if (!this.#store.generation) await this.audit();
  }

  async #step(step: Step): Promise<Effect | undefined> {
    const store = this.#store;
    const invariant = this.isAlone ? 'recovery' : 'linearizability';
    switch (step.op) {
      case 'get': {
        const returned = this.life.invoke(`get ${step.key}`, true);
        const reads = await read(this, store, [step.key], invariant);
        returned();
        return { reads };
      }
      case 'snapshot': {
        // Its answers come later. They must fit the moment at which it was taken.
        const pin = await this.#pins.take();
        return pin && { reads: pin.answers };
      }
      case 'compact': {
        this.#pins.noteCompaction();
        const { error } = await this.attempt('compact', () => store.compact!());
        return error && void this.blame(invariant, 'compact', error);
      }
      default: {
        const writes = await write(this, store, step);
        return writes && { writes };
      }
    }
  }

  async #together(group: readonly Step[]): Promise<undefined> {
    const before = this.model;
    const history: Timed[] = [];
    let now = 0;
    const timed = async (act: () => Promise<Effect | undefined>): Promise<void> => {
      const began = now++;
      const effect = await act();
      if (effect) history.push({ began, ended: now++, ...effect });
    };
    // Each caller reads its own write back, while the others may still be at work.
    const call = async (step: Step): Promise<void> => {
      await timed(() => this.#step(step));
      const [key] = keysOf(step);
      if (key && step.op !== 'get') await timed(() => this.#step({ op: 'get', key }));
    };

    await Promise.all([together(this.life, group, call), this.#pins.check()]);
    await this.#pins.check();
    await timed(async () => ({
      reads: await read(this, this.#store, this.keys, 'linearizability'),
    }));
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
      this.count(
        'linearizability',
        isLinearizable(history, before, model) ? undefined : mismatch,
        hasClash,
      );
    }
    for (const [key, answer] of last) this.life.model = learn(this.model, key, answer);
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
function withReader(steps: readonly Step[]): [Step, ...Step[]][] {
  const groups = groupsOf(steps);
  if (groups.length < steps.length) return groups;
  const group = groups.findLast(([step]) => step.op !== 'get' && keysOf(step).length > 0);
  group?.push({ op: 'get', key: keysOf(group[0])[0]!, join: 'amid' });
  return groups;
}
