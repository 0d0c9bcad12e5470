/** Holds a store to the states that the user's model allows. */
import { noneOf, same, show } from '../../../sim/base/difference.js';
import { load } from '../../../sim/base/saved-data.js';
import type { Oracle } from '../../model/driver.js';
import { groupsOf, together } from '../../model/overlap.js';
import type { Group } from '../../model/script.js';
import { outcomeOf } from '../../model/session.js';
import { type Open, StoreClient } from '../store-host.js';
import { explain, type WrongAnswer } from './explain.js';
import { acknowledged, begun, callOf, firstKnowledge, type Knowledge } from './knowledge.js';
import { inputOf, type ModelState, type Rules, stateOf } from './rules.js';
import { dataIn, type ModelledStore } from './store.js';
import { parseWorkload, type Step, type Workload, workloads } from './workload.js';

/** Each write that throws doubles the possible states, and a store that has refused so many will refuse the rest. */
const MAX_FAILED = 3;

export function modelOracle(rules: Rules): Oracle<Workload, Knowledge, Open> {
  return {
    workloads: workloads(rules),
    schema: { parse: (data) => parseWorkload(rules, data) },
    initial: firstKnowledge(rules),
    expectation: (known) => known.possible.key,
    bereft: (known) => ({ possible: known.possible.mayHaveLost() }),
    closed: (known) => ({ possible: known.possible.sync(), synced: known.serial }),
    settled: (known) => ({ settled: known.synced }),
    overlap: { groups: withPair, invariant: 'linearizability' },
    Client: ModelClient,
  };
}

/** Where no step is marked to overlap, the last two do. */
function withPair(steps: readonly Step[]): Group<Step>[] {
  const [groups, last] = [groupsOf(steps), steps.at(-1)];
  return groups.length < steps.length || !last
    ? groups
    : groupsOf(steps.with(-1, { ...last, join: 'with' }));
}

class ModelClient extends StoreClient<Workload, Knowledge, ModelledStore> {
  /** Whether each call since the write after recovery began has succeeded, with a right answer. */
  #isRight = true;

  override canGoOn(): boolean {
    return this.model.possible.failed.length < MAX_FAILED;
  }

  override async open(): Promise<ModelledStore> {
    this.update({ possible: this.model.possible.restart() });
    await super.open();
    // A setup that ends with no sync leaves open which operations the work can begin with.
    if (!this.isReopened && this.model.possible.states.length > 1) await this.audit();
    return this.store;
  }

  async audit(): Promise<void> {
    const { value: answer, error } = await outcomeOf(() => this.store.read());
    if (error) return this.#fails('read', error);
    const found = stateOf(dataIn(answer, 'What `read` gives'));
    this.life.observe(`read gives ${show(found.value)}`);

    const { possible, rules } = this.model;
    const matches = (state: ModelState): boolean => same(state.value, found.value);
    const narrowed = possible.observe(matches);
    const values = possible.states.map(({ value }) => value);
    const mismatch = narrowed ? undefined : noneOf('read', values, found.value);
    this.#judge(mismatch && { mismatch, matches });
    for (const id of this.isDamaged ? [] : Object.keys(rules.model.invariants ?? {})) {
      this.count(id, rules.breach(id, found));
    }
    // What one of several processes gives may be stale, so it settles nothing for a restart.
    if (!this.life.isShared) this.update({ possible: narrowed ?? possible.adopt(found) });
  }

  async writeAfterRecovery(): Promise<boolean> {
    const { rules, possible, serial } = this.model;
    const { afterRecovery } = this.workload;
    const allowed = afterRecovery.filter((step) => this.#allows([step]));
    const changes = (step: Step): boolean =>
      possible.likely.every((state) => rules.next(state, step)?.id !== state.id);
    const write = allowed.find(changes) ?? allowed.find(({ op }) => rules.operation(op).apply);
    if (!write) return false;
    this.#isRight = true;
    this.update({ afterRecovery: serial + 1 });
    await this.#call(write);
    const sync = afterRecovery.findLast(({ op }) => rules.isDurable(op));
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

  override review(): Promise<void> {
    return this.audit();
  }

  #allows(steps: readonly Step[]): boolean {
    return this.model.possible.allows(steps.map((step) => callOf(this.model, step)));
  }

  async #call(step: Step): Promise<void> {
    const { rules } = this.model;
    const call = callOf(this.model, step);
    const text = rules.describe(call);
    const hasAnswer = rules.operation(call.op).returns !== undefined;
    let wrong: WrongAnswer | undefined;

    const { error } = await this.attempt(text, () => this.store.run(call.op, inputOf(call)), {
      quiet: !call.isWrite,
      begun: (known) => begun(known, call),
      failed: ({ possible }) => ({ possible: possible.fail(call) }),
      acknowledged(known, answer) {
        const value = load(dataIn(answer, `What the \`run\` of ${call.op} gives`));
        const due = (before: ModelState): unknown => rules.returns(before, call);
        const explains = (before: ModelState): boolean => !hasAnswer || same(due(before), value);
        const narrowed = known.possible.acknowledge(call, explains);
        if (!narrowed) {
          wrong = {
            mismatch: noneOf(text, known.possible.statesBefore(call).map(due), value),
            matches: (state) => Boolean(rules.next(state, call)) && explains(state),
            by: call,
          };
        }
        return acknowledged(known, call, narrowed);
      },
    });
    if (error) this.#fails(text, error, call.isWrite);
    else if (hasAnswer) this.#judge(wrong);
  }

  #fails(text: string, error: Error, isWrite = false): void {
    this.#isRight = false;
    if (isWrite) this.blameWrite(text, error);
    else this.blame(this.isAlone ? 'recovery' : 'linearizability', text, error);
  }

  /** Counts the checks that one answer bears on. */
  #judge(wrong: WrongAnswer | undefined): void {
    const { model, isReopened } = this;
    this.#isRight &&= !wrong;
    if (this.isDamaged) return this.count('corruption-detection', wrong?.mismatch);
    const hasWrites = Boolean(model.rounds.last()?.length);
    if (!this.isAlone) return this.count('linearizability', wrong?.mismatch, hasWrites);

    const blame = wrong && explain(model, wrong);
    const situations = {
      atomicity: model.possible.states.length > 1,
      durability: isReopened && model.synced > 0,
      ...(model.settled > 0 && { 'settled-data': isReopened }),
      ...(blame?.broken.includes('recovery') && { recovery: true }),
    };
    for (const [id, mattered] of Object.entries(situations)) {
      this.count(id, blame?.broken.includes(id) ? blame.told : undefined, mattered);
    }
  }
}
