/** Holds a store to the states that the user's model allows. */
import { count } from '../../../sim/base/describe.js';
import type { Life, Mismatch } from '../../../sim/record/subject.js';
import { difference, same, show } from '../../../sim/base/difference.js';
import type { Client, Oracle } from '../../model/driver.js';
import { lostCalls } from '../../model/lost-calls.js';
import { groupsOf, together } from '../../model/overlap.js';
import { type Call, PossibleStates } from '../../model/possible-states.js';
import { load } from '../../../sim/base/saved-data.js';
import { outcomeOf, Session } from '../../model/session.js';
import type { Open } from '../store-host.js';
import { type Action, inputOf, type ModelState, type Rules, stateOf, unsavable } from './rules.js';
import type { Answer, ModelledStore } from './store.js';
import { parseWorkload, type Step, type Workload, workloads } from './workload.js';

/** Each write that throws doubles the possible states, and a store that has refused so many will refuse the rest. */
const MAX_FAILED = 3;
const MAX_TOLD = 3;
/** Longer alternatives than this are told by the part in which they differ. */
const MAX_SHOWN = 160;

type ModelCall = Call & Action;

interface Knowledge {
  readonly possible: PossibleStates<ModelState, ModelCall>;
  /** Every write so far. Those of one round were in flight together. */
  readonly rounds: readonly (readonly ModelCall[])[];
  readonly acknowledged: readonly number[];
  /** The serial of the last call, the last that is durable, and the last that had settled before the work. */
  readonly serial: number;
  readonly synced: number;
  readonly settled: number;
  /** The serial of the write after recovery. */
  readonly afterRecovery?: number;
}

export function modelOracle(rules: Rules): Oracle<Workload, Knowledge, Step, Open> {
  const possible = PossibleStates.of<ModelState, ModelCall>(rules.next, [rules.initial]);
  return {
    workloads: workloads(rules),
    schema: { parse: (data) => parseWorkload(rules, data) },
    initial: { possible, rounds: [], acknowledged: [], serial: 0, synced: 0, settled: 0 },
    expectation: (known) => known.possible.key,
    closed: (known) => ({ ...known, possible: known.possible.sync(), synced: known.serial }),
    settled: (known) => ({ ...known, settled: known.synced }),
    overlap: { groups: withPair, invariant: 'linearizability' },
    client: (life, open, workload) => new ModelClient(life, rules, open, workload),
  };
}

/** Where no step is marked to overlap, the last two do. */
function withPair(steps: readonly Step[]): [Step, ...Step[]][] {
  const [groups, last] = [groupsOf(steps), steps.at(-1)];
  return groups.length < steps.length || !last
    ? groups
    : groupsOf(steps.with(-1, { ...last, join: 'with' }));
}

class ModelClient extends Session<Knowledge> implements Client<Knowledge, Step> {
  #store!: ModelledStore;
  #isRight = true;

  constructor(
    life: Life<Knowledge>,
    private readonly rules: Rules,
    private readonly openStore: Open,
    private readonly workload: Workload,
  ) {
    super(life);
  }

  get canGoOn(): boolean {
    return this.model.possible.failed.length < MAX_FAILED;
  }

  async open(): Promise<ModelledStore> {
    this.update({ possible: this.model.possible.restart() });
    this.#store = (await this.perform('open', this.openStore)) as ModelledStore;
    // A setup that ends with no sync leaves open which operations the work can begin with.
    if (!this.isReopened && this.model.possible.states.length > 1) await this.audit();
    return this.#store;
  }

  async audit(): Promise<void> {
    const { life } = this;
    const { value: answer, error } = await outcomeOf(() => this.#store.read());
    if (error) return this.#fails('read', error);
    if ('unsavable' in answer) throw unsavable('What `read` gives', answer.unsavable);
    const found = stateOf(answer.data);
    life.observe(`read gives ${show(found.value)}`);

    const { possible } = this.model;
    const matches = (state: ModelState): boolean => same(state.value, found.value);
    const narrowed = possible.observe(matches);
    const values = possible.states.map(({ value }) => value);
    this.#judge(narrowed ? undefined : mismatchOf('read', values, found.value), matches);
    for (const id of this.isDamaged ? [] : Object.keys(this.rules.model.invariants ?? {})) {
      this.count(id, this.rules.breach(id, found));
    }
    this.update({ possible: narrowed ?? possible.adopt(found) });
  }

  async writeAfterRecovery(): Promise<boolean> {
    const { rules, model, workload } = this;
    const allowed = workload.afterRecovery.filter((step) => this.#allows([step]));
    const changes = (step: Step): boolean =>
      model.possible.likely.every((state) => rules.next(state, step)?.id !== state.id);
    const write = allowed.find(changes) ?? allowed.find(({ op }) => rules.operation(op).apply);
    if (!write) return false;
    this.#isRight = true;
    this.update({ afterRecovery: model.serial + 1 });
    await this.#call(write);
    const sync = workload.afterRecovery.findLast(({ op }) => rules.isDurable(op));
    if (sync && !rules.isDurable(write.op) && this.#allows([sync])) await this.#call(sync);
    await this.audit();
    return this.#isRight;
  }

  async take(group: readonly Step[]): Promise<void> {
    const failures = this.model.possible.failed.length;
    if (this.#allows(group)) {
      await together(this.life, group, (step) => this.#call(step));
      if (group.length > 1 || this.model.possible.failed.length > failures) await this.audit();
    } else if (group.length > 1) {
      this.isAlone = true;
      for (const step of group) await this.take([step]);
    }
  }

  review(): Promise<void> {
    return this.audit();
  }

  #allows(steps: readonly Step[]): boolean {
    return this.model.possible.allows(steps.map((step) => this.#callOf(step)));
  }

  #callOf({ op, input }: Step): ModelCall {
    const [isWrite, isDurable] = [this.rules.isWrite(op), this.rules.isDurable(op)];
    return { op, input, serial: this.model.serial + 1, isWrite, isDurable };
  }

  async #call(step: Step): Promise<void> {
    const { rules } = this;
    const call = this.#callOf(step);
    const text = rules.describe(call);
    const hasAnswer = rules.operation(call.op).returns !== undefined;
    let wrong: [Mismatch, (before: ModelState) => boolean] | undefined;

    const { error } = await this.attempt(text, () => this.#store.run(call.op, inputOf(call)), {
      quiet: !call.isWrite,
      begun: (known) => begun(known, call),
      failed: (known) => ({ ...known, possible: known.possible.fail(call) }),
      acknowledged: (known, answer: Answer) => {
        if ('unsavable' in answer)
          throw unsavable(`What the \`run\` of ${call.op} gives`, answer.unsavable);
        const value = load(answer.data);
        const explains = (before: ModelState): boolean =>
          !hasAnswer || same(rules.returns(before, call), value);
        const possible = known.possible.acknowledge(call, explains);
        if (possible) return acknowledged(known, call, possible);
        const expected = known.possible
          .statesBefore(call)
          .map((before) => rules.returns(before, call));
        wrong = [
          mismatchOf(text, expected, value),
          (state) => Boolean(rules.next(state, call)) && explains(state),
        ];
        return acknowledged(
          known,
          call,
          known.possible.acknowledge(call, () => true)!,
        );
      },
    });
    if (error) this.#fails(text, error, call.isWrite);
    else if (hasAnswer) this.#judge(wrong?.[0], wrong?.[1], call);
  }

  #fails(text: string, error: Error, isWrite = false): void {
    this.#isRight = false;
    if (isWrite) this.blameWrite(text, error);
    else this.blame(this.isAlone ? 'recovery' : 'linearizability', text, error);
  }

  /** Counts the checks that one answer bears on. `matches` says which states would have given that answer. */
  #judge(
    mismatch: Mismatch | undefined,
    matches?: (state: ModelState) => boolean,
    by?: ModelCall,
  ): void {
    const { model, isReopened } = this;
    this.#isRight &&= !mismatch;
    if (this.isDamaged) return this.count('corruption-detection', mismatch);
    if (!this.isAlone)
      return this.count('linearizability', mismatch, (model.rounds.at(-1)?.length ?? 0) > 0);

    const [blamed, told]: [string[], Mismatch?] =
      mismatch && matches ? this.#explain(mismatch, matches, by) : [[]];
    const situations = {
      atomicity: model.possible.states.length > 1,
      durability: isReopened && model.synced > 0,
      ...(model.settled > 0 && { 'settled-data': isReopened }),
      ...(blamed.includes('recovery') && { recovery: true }),
    };
    for (const [id, mattered] of Object.entries(situations)) {
      this.count(id, blamed.includes(id) ? told : undefined, mattered);
    }
  }

  /** The invariants that a wrong answer breaks, and the mismatch with the operations that seem lost. */
  #explain(
    mismatch: Mismatch,
    matches: (state: ModelState) => boolean,
    by?: ModelCall,
  ): [string[], Mismatch] {
    const { rules, model } = this;
    const rounds = model.rounds.map((calls) => calls.filter((call) => call !== by));
    const isSettled = ({ serial }: Call): boolean => serial <= model.settled;
    const costOf = (call: Call): number =>
      model.acknowledged.includes(call.serial) ? (isSettled(call) ? 1000 : 1) : 0;
    const { lost = [], isExhaustive } = lostCalls(
      { initial: rules.initial, rounds, next: rules.next },
      costOf,
      matches,
    );
    if (lost.length === 0) {
      // Where a loss could not be ruled out, a store that is allowed losses gets the benefit of the doubt.
      const mayLose =
        !isExhaustive && rules.model.waive?.some((one) => one.split('/')[0] === 'durability');
      return [[mayLose ? 'durability' : 'atomicity'], mismatch];
    }
    const named = listOf(
      lost.map((call) => rules.describe(call)),
      'and',
    );
    const told = { ...mismatch, found: `${mismatch.found}, as if ${named} had not happened` };
    if (lost.some(isSettled)) return [['durability', 'settled-data'], told];
    return [
      [lost.every(({ serial }) => serial === model.afterRecovery) ? 'recovery' : 'durability'],
      told,
    ];
  }
}

function begun(known: Knowledge, call: ModelCall): Knowledge {
  const { possible, rounds } = known;
  const writes = call.isWrite ? [call] : [];
  const isJoining = possible.inFlight.length > 0;
  return {
    ...known,
    serial: call.serial,
    possible: possible.begin(call),
    rounds: isJoining ? rounds.with(-1, [...rounds.at(-1)!, ...writes]) : [...rounds, writes],
  };
}

function acknowledged(
  known: Knowledge,
  call: ModelCall,
  possible: Knowledge['possible'],
): Knowledge {
  const synced = call.isDurable ? Math.max(known.synced, call.serial) : known.synced;
  return { ...known, possible, synced, acknowledged: [...known.acknowledged, call.serial] };
}

function mismatchOf(what: string, allowed: readonly unknown[], found: unknown): Mismatch {
  const [options, shown] = [[...new Set(allowed.map(show))], show(found)];
  const listed = listOf(options, 'or');
  if (listed.length <= MAX_SHOWN && !options.includes(shown))
    return { expected: `${what} to give ${listed}`, found: shown };
  const part = difference(`the answer of ${what}`, allowed[0], found) ?? {
    expected: listed,
    found: shown,
  };
  const others =
    allowed.length > 1 ? `, or one of ${count(allowed.length - 1, 'other answer')}` : '';
  return { expected: part.expected + others, found: part.found };
}

function listOf(items: readonly string[], word: 'and' | 'or'): string {
  const more = items.length > MAX_TOLD ? [`${items.length - MAX_TOLD} more`] : [];
  return [...items.slice(0, MAX_TOLD), ...more].join(` ${word} `);
}
