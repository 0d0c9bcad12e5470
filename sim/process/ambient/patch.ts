/** Replacing Node's functions for simulated code alone, and putting them back. */
import { currentProcess, type SimulatedProcess } from '../process.js';
import { withCopy } from './sandbox.js';

// Hooks forward whatever they are given, to functions of every signature.
// oxlint-disable-next-line typescript/no-explicit-any
export type AnyFunction = (...args: any[]) => any;

/** Stands in for a function. `original` is the real one, bound to the same `this`. */
export type Simulated = (
  process: SimulatedProcess,
  args: Parameters<AnyFunction>,
  original: AnyFunction,
  self: unknown,
) => unknown;

export class Patches {
  readonly #undo: (() => void)[] = [];

  /** A library that keeps hold of the hook can use it for ever, in simulations and outside them. */
  hook(owner: object, name: PropertyKey, simulated: Simulated, properties: object = {}): void {
    for (const one of withCopy(owner)) this.#hook(one, name, simulated, properties);
  }

  #hook(owner: object, name: PropertyKey, simulated: Simulated, properties: object): void {
    const original: unknown = Reflect.get(owner, name);
    if (typeof original !== 'function') return;
    function hooked(this: unknown, ...args: unknown[]): unknown {
      const process = currentProcess();
      if (!process) return Reflect.apply(original as AnyFunction, this, args);
      return simulated(process, args, (original as AnyFunction).bind(this), this);
    }
    const { prototype: _, ...inherited } = Object.getOwnPropertyDescriptors(original);
    const own = Object.getOwnPropertyDescriptors(properties);
    this.set(owner, name, Object.defineProperties(hooked, { ...inherited, ...own }));
  }

  set(owner: object, name: PropertyKey, value: unknown): void {
    this.define(owner, name, { value, writable: true });
  }

  define(owner: object, name: PropertyKey, descriptor: PropertyDescriptor): void {
    const before = Object.getOwnPropertyDescriptor(owner, name);
    if (before && !before.configurable) return;
    const enumerable = before?.enumerable ?? false;
    Object.defineProperty(owner, name, { ...descriptor, enumerable, configurable: true });
    this.onRestore(() => {
      if (before) Object.defineProperty(owner, name, before);
      else Reflect.deleteProperty(owner, name);
    });
  }

  onRestore(undo: () => void): void {
    this.#undo.push(undo);
  }

  restore(): void {
    for (const undo of this.#undo.splice(0).toReversed()) undo();
  }
}
