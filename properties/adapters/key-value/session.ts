/** Takes an open store through the steps of a workload, one after another or overlapping. */
import type { Life } from '../../../sim/record/subject.js';
import type { KeyValueStore } from '../adapter.js';
import { perform } from '../../model/calls.js';
import { groupsOf, together } from '../../model/overlap.js';
import { audit, report } from './audit.js';
import { describeAll, read, write } from './client.js';
import { problemsIn } from './judge-values.js';
import { isLinearizable, type Timed } from './linearizability.js';
import { learn, type Model, type Values } from './model.js';
import { Pins } from './pins.js';
import { keysOf, type Step } from './workload.js';

type Effect = Pick<Timed, 'writes' | 'reads'>;

export class Session {
  readonly #pins: Pins;

  constructor(
    private readonly life: Life<Model>,
    private readonly store: KeyValueStore,
    /** Every key that the workload uses. */
    private readonly keys: readonly string[],
  ) {
    this.#pins = new Pins(life, store, keys);
  }

  async run(steps: readonly Step[]): Promise<void> {
    const { life, store, keys } = this;
    for (const group of life.overlap ? withReader(steps) : steps.map((step) => [step])) {
      const [step] = group as [Step];
      if (group.length > 1) {
        await this.#together(group);
      } else if (step.op === 'get') {
        const answers = await this.#get(step.key, 'recovery');
        report(life, answers, problemsIn(life.model, answers));
      } else {
        await this.#step(step, false);
      }
      if (step.op !== 'snapshot') await this.#pins.check();
      // A generation can be held to a state only if that state has been read.
      if (store.generation && life.stage !== 'setup') await audit(life, store, keys);
    }
    await this.#pins.release();
  }

  async #step(step: Step, overlaps: boolean): Promise<Effect | undefined> {
    const { life, store } = this;
    switch (step.op) {
      case 'get':
        return { reads: await this.#get(step.key, 'linearizability') };
      case 'snapshot': {
        // Its answers come later. They must fit the moment at which it was taken.
        const pin = await this.#pins.take(overlaps);
        return pin && { reads: pin.answers };
      }
      case 'compact':
        this.#pins.noteCompaction();
        await perform(
          life,
          'compact',
          () => store.compact!(),
          overlaps ? 'linearizability' : 'recovery',
        );
        return undefined;
      default: {
        const writes = await write(life, store, step, overlaps);
        return writes && { writes };
      }
    }
  }

  async #get(key: string, invariant: string): Promise<Values> {
    const returned = this.life.invoke(`get ${key}`, true);
    const answers = await read(this.life, this.store, [key], invariant);
    returned();
    return answers;
  }

  async #together(group: readonly Step[]): Promise<void> {
    const { life, store, keys } = this;
    const before = life.model;
    const history: Timed[] = [];
    let now = 0;
    const timed = async (act: () => Promise<Effect | undefined>): Promise<void> => {
      const began = now++;
      const effect = await act();
      if (effect) history.push({ began, ended: now++, ...effect });
    };
    // Each caller reads its own write back, while the others may still be at work.
    const call = async (step: Step): Promise<void> => {
      await timed(() => this.#step(step, true));
      const [key] = keysOf(step);
      if (key && step.op !== 'get') await timed(() => this.#step({ op: 'get', key }, true));
    };

    await Promise.all([together(life, group, call), this.#pins.check()]);
    await this.#pins.check();
    await timed(async () => ({ reads: await read(life, store, keys, 'linearizability') }));
    this.#judgeGroup(history, before);
  }

  #judgeGroup(history: readonly Timed[], before: Model): void {
    const { life } = this;
    const readings = history.flatMap(({ reads }) => (reads ? [reads] : []));
    const last = readings.at(-1)!;
    const torn = readings
      .flatMap((reads) => problemsIn(life.model, reads))
      .find(({ invariant }) => invariant === 'atomicity');
    life.check('atomicity', torn && { expected: torn.expected, found: torn.found });

    if (!torn) {
      const found = `the reads give ${readings.map((reads) => describeReads(life.model, reads, reads === last)).join(', then ')}`;
      const mismatch = {
        expected: 'answers that fit one order of the overlapping operations',
        found,
      };
      life.check(
        'linearizability',
        isLinearizable(history, before, life.model) ? undefined : mismatch,
        history.some((one) => history.some((other) => one !== other && clash(one, other))),
      );
    }
    for (const [key, answer] of last) life.model = learn(life.model, key, answer);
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
function withReader(steps: readonly Step[]): Step[][] {
  const groups = groupsOf(steps);
  if (groups.length < steps.length) return groups;
  const group = groups.findLast(([step]) => step!.op !== 'get' && keysOf(step!).length > 0);
  group?.push({ op: 'get', key: keysOf(group[0]!)[0]!, join: 'amid' });
  return groups;
}
