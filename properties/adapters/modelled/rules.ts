/** The pure half of a user's model. Each of its functions gets copies, and is refused if it changes them. */
import { types } from 'node:util';
import { Hasher } from '../../../fs-fault/disk/hasher.js';
import { describeError } from '../../../sim/base/describe.js';
import { same, show } from '../../../sim/base/difference.js';
import { InconclusiveError } from '../../../sim/base/inconclusive.js';
import { load, save, type Saved } from '../../../sim/base/saved-data.js';
import { showProgress } from '../../../sim/process/heartbeat.js';
import type { Mismatch } from '../../../sim/record/subject.js';
import type { Model, Operation } from '../model.js';
import { answerOf, dataIn } from './store.js';

/** How many steps from one state to the next are remembered. */
const MAX_REMEMBERED = 20_000;

export interface ModelState {
  readonly id: string;
  readonly saved: Saved;
  /** The length of `saved` as JSON. */
  readonly size: number;
  /** For comparing and showing. The user's code never sees this copy. */
  readonly value: unknown;
}

export interface Action {
  readonly op: string;
  readonly input?: Saved | undefined;
}

export class Rules {
  readonly initial: ModelState;
  readonly #steps = new Map<string, ModelState | undefined>();

  constructor(readonly model: Model) {
    this.initial = stateOf(dataIn(answerOf(model.initial), '`initial`'));
  }

  operation(name: string): Operation<unknown, unknown, unknown> {
    if (Object.hasOwn(this.model.operations, name)) return this.model.operations[name]!;
    throw new TypeError(`it calls ${name}, which is no operation of this model`);
  }

  isDurable(name: string): boolean {
    const { apply, returns, durable } = this.operation(name);
    return durable ?? Boolean(apply ?? !returns);
  }

  isWrite(name: string): boolean {
    return this.operation(name).apply !== undefined || this.isDurable(name);
  }

  describe({ op, input }: Action): string {
    return `${op}(${input === undefined ? '' : show(load(input))})`;
  }

  /** Gives `undefined` where `when` rules the action out. */
  readonly next = (state: ModelState, action: Action): ModelState | undefined => {
    const key = JSON.stringify([state.id, action.op, action.input]);
    if (this.#steps.has(key)) return this.#steps.get(key);
    if (this.#steps.size >= MAX_REMEMBERED) this.#steps.clear();
    showProgress();
    const { when, apply } = this.operation(action.op);
    const isAllowed = !when || this.#call('when', state, action);
    let after = isAllowed ? state : undefined;
    if (isAllowed && apply) after = stateOf(this.#saved('apply', state, action));
    this.#steps.set(key, after);
    return after;
  };

  returns(before: ModelState, action: Action): unknown {
    return load(this.#saved('returns', before, action));
  }

  /** Checks one of the user's invariants. A state from a store may be of any shape, so to throw is to fail. */
  breach(id: string, state: ModelState): Mismatch | undefined {
    const expected = `a state in which ${id} holds`;
    let verdict: unknown;
    try {
      verdict = this.model.invariants?.[id]?.(load(state.saved));
    } catch (error) {
      return {
        expected,
        found: `${show(state.value)}, on which it throws ${describeError(error)}`,
      };
    }
    if (types.isPromise(verdict)) {
      verdict.catch(() => {});
      throw new InconclusiveError(
        `The invariant ${id} gives a promise.`,
        'An invariant cannot be async.',
      );
    }
    const why = verdict === false ? '' : `, for which it gives ${show(verdict)}`;
    return verdict ? undefined : { expected, found: show(state.value) + why };
  }

  #saved(part: 'apply' | 'returns', state: ModelState, action: Action): Saved {
    const result = this.#call(part, state, action);
    return dataIn(answerOf(result), `What the \`${part}\` of ${action.op} gives`);
  }

  #call(part: 'when' | 'apply' | 'returns', state: ModelState, action: Action): unknown {
    const [{ op }, input] = [action, inputOf(action)];
    const [given, argument] = [load(state.saved), load(input)];
    const refuse = (what: string, cure: string): InconclusiveError =>
      new InconclusiveError(
        `The \`${part}\` of ${op} ${what}, for ${this.describe(action)} in the state ${show(state.value)}.`,
        cure,
      );
    let result: unknown;
    try {
      result = this.operation(op)[part]?.(given, argument);
    } catch (error) {
      const cure = 'Fix the model, or rule that state out with `when`.';
      throw refuse(`throws ${describeError(error)}`, cure);
    }
    if (!same(given, state.value) || !same(argument, load(input))) {
      const cure = 'It must be pure: make a copy, as in [...items, item], and change that.';
      throw refuse('changes its argument', cure);
    }
    if (types.isPromise(result)) {
      result.catch(() => {});
      throw refuse('gives a promise', 'Of an operation, only `run` may be async.');
    }
    if (part === 'apply' && result === undefined && state.value !== undefined) {
      const cure = 'Have it return the new state. For a state of "nothing", use null.';
      throw refuse('gives undefined', cure);
    }
    return result;
  }
}

export function inputOf({ input = save(undefined) }: Action): Saved {
  return input;
}

export function stateOf(saved: Saved): ModelState {
  const text = JSON.stringify(saved);
  return { id: String(new Hasher().addText(text)), saved, size: text.length, value: load(saved) };
}
