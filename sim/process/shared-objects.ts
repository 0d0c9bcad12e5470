/**
 * The objects that every evaluation of a module shares: the globals, `process` and Node's own modules.
 * A new process would find them untouched, so what a module does to them has to be taken back.
 */
import type { EventEmitter } from 'node:events';

/** One difference between two moments, which can be taken back and made again. */
export interface Change {
  /** Does nothing, and gives `false`, if something else has changed the same place since. */
  undo(): boolean;
  redo(): void;
}

const CLASSES = [Object, Function, Array, String, Number, Promise, Error, RegExp, Map, Set, Date];

/** Node loads the code of a global such as `WebSocket` as soon as anybody looks at it, so those are left out. */
const OTHER_CLASSES = new Set<PropertyKey>(
  Object.getOwnPropertyNames(globalThis).filter(
    (key) => /^[A-Z]/.test(key) && !CLASSES.some(({ name }) => name === key),
  ),
);

/** The objects that a module which imports `builtins` is likely to patch. Each costs time in every reload. */
export function sharedObjects(builtins: readonly object[]): object[] {
  const exported = builtins.flatMap((module) =>
    Object.entries(Object.getOwnPropertyDescriptors(module)).flatMap(([name, { value }]) =>
      /^[A-Z]/.test(name) && typeof value === 'function' ? [value] : [],
    ),
  );
  const owners: object[] = [...CLASSES, Buffer, ...builtins];
  const prototypes = [...owners, ...exported].map((owner) => Reflect.get(owner, 'prototype'));
  const promised = builtins.map((module) => Reflect.get(module, 'promises'));
  const globals = [globalThis, process, process.env, console, JSON, Math, ...outputs()];
  return [...new Set([...globals, ...owners, ...prototypes, ...promised].filter(Boolean))];
}

/** A simulated process has its own listeners on `process`, but not on these. */
function outputs(): EventEmitter[] {
  return [process.stdout, process.stderr];
}

/** Notes the state of `objects`. The result gives what has changed since. */
export function snapshot(objects: readonly object[]): () => Change[] {
  const differences = [...objects.map(noteProperties), ...outputs().map(noteListeners)];
  return () => differences.flatMap((difference) => difference());
}

/** The fields in which an emitter or a stream keeps its own books change as it works, and must stay changed. */
function patchableKeys(owner: object): PropertyKey[] {
  const keys = Reflect.ownKeys(owner);
  if (owner === globalThis) return keys.filter((key) => !OTHER_CLASSES.has(key));
  if (owner === process) return keys.filter((key) => key !== '_events' && key !== '_eventsCount');
  if (owner !== process.stdout && owner !== process.stderr) return keys;
  return keys.filter((key) => typeof Reflect.get(owner, key) === 'function');
}

function noteProperties(owner: object): () => Change[] {
  const describe = (key: PropertyKey): PropertyDescriptor | undefined =>
    Object.getOwnPropertyDescriptor(owner, key);
  const keys = patchableKeys(owner);
  const noted = keys.map(describe);

  function change(key: PropertyKey, before: PropertyDescriptor | undefined): Change {
    const after = describe(key);
    const put = (descriptor: PropertyDescriptor | undefined): boolean =>
      descriptor
        ? Reflect.defineProperty(owner, key, descriptor)
        : Reflect.deleteProperty(owner, key);
    return { undo: () => isSame(describe(key), after) && put(before), redo: () => put(after) };
  }

  return () => {
    const changes: Change[] = [];
    patchableKeys(owner).forEach((key, i) => {
      if (key !== keys[i] && !keys.includes(key)) changes.push(change(key, undefined));
    });
    keys.forEach((key, i) => {
      if (!isSame(noted[i], describe(key))) changes.push(change(key, noted[i]));
    });
    return changes;
  };
}

function isSame(a: PropertyDescriptor | undefined, b: PropertyDescriptor | undefined): boolean {
  return a && b ? Object.is(a.value, b.value) && a.get === b.get && a.set === b.set : a === b;
}

function noteListeners(emitter: EventEmitter): () => Change[] {
  const listeners = (event: string | symbol) => emitter.rawListeners(event) as (() => void)[];
  const noted = new Map(emitter.eventNames().map((event) => [event, listeners(event)]));
  return () =>
    emitter.eventNames().flatMap((event) =>
      listeners(event)
        .filter((listener) => !noted.get(event)?.includes(listener))
        .map((listener) => ({
          undo: () => listeners(event).includes(listener) && Boolean(emitter.off(event, listener)),
          redo: () => emitter.on(event, listener),
        })),
    );
}
