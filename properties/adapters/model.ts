/** The contract between powercut and a store that is described by its own operations. */
import type { Arbitrary } from 'fast-check';
import type { Awaitable, OpenContext, Traits } from './adapter.js';

/** One thing that the store can be asked to do. All but `run` are pure, and see only the model's state. */
export interface Operation<State, System, Input> {
  /** Generates the second argument of the functions below. It is shrunk, and saved in failure files. */
  readonly input?: Arbitrary<Input>;
  /** The operation is made only where this holds. */
  when?(state: State, input: Input): boolean;
  /** Calls the store. The operation is acknowledged when this returns, or its promise resolves. */
  run(system: System, input: Input): unknown;
  /** Gives the state afterwards, and leaves its arguments as they are. Left out, nothing changes. */
  apply?(state: State, input: Input): State;
  /** What `run` must give, from the state before. With no `apply`, this makes the operation a read. */
  returns?(state: State, input: Input): unknown;
  /**
   * With `false`, a crash may lose the operation, and those after it, until a later durable one or
   * `close` succeeds. By default every operation is durable, except a read.
   */
  readonly durable?: boolean;
}

/** Teaches powercut to work a store, and what to expect of it. It is the default export of a model file. */
export interface Model<
  State = unknown,
  System = unknown,
  Inputs = Record<string, unknown>,
> extends Traits {
  /** The state of a new store: plain objects, arrays, Maps, Sets, Dates, bigints, bytes and primitives. */
  readonly initial: State;
  /** Called at each start and restart, on whatever the store left on disk before. */
  open(context: OpenContext): Awaitable<System>;
  /** Called at a clean stop, and never after a crash. */
  close?(system: NoInfer<System>): unknown;
  /** The whole state, in the model's terms. It is called only while no operation is in flight. */
  read(system: NoInfer<System>): Awaitable<State>;
  readonly operations: {
    readonly [Name in keyof Inputs]: Operation<NoInfer<State>, NoInfer<System>, Inputs[Name]>;
  };
  /** What holds for every state that is read, by name. */
  readonly invariants?: Readonly<Record<string, (state: NoInfer<State>) => boolean>>;
}

/** Adds types to a model, and does nothing else. */
export function defineModel<State, System, Inputs>(
  model: Model<State, System, Inputs>,
): Model<State, System, Inputs> {
  return model;
}
