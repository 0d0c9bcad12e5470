/**
 * Notes where a subject looks at what tells one error from another. A subject that never looks
 * cannot branch on a code. Only lives that are not judged are watched, since the watch puts
 * accessors in place of plain properties.
 */
import { inspect } from 'node:util';
import { directCaller } from '../base/sites.js';

const TELLING = ['code', 'errno', 'message'];

/** Adds the stack of each look to `looks`. The error compares, prints and copies as before. */
export function watchError(error: Error, looks: Set<string>): void {
  const plain = Object.getOwnPropertyDescriptors(error);
  const note = (accessor: () => unknown): void => {
    const stack = directCaller(accessor);
    if (stack !== undefined) looks.add(stack);
  };

  for (const key of TELLING) {
    const property = plain[key];
    if (!property) continue;
    const get = (): unknown => (note(get), property.value);
    const set = (value: unknown): void => void (property.value = value);
    Object.defineProperty(error, key, { get, set });
  }

  // `inspect` would print an accessor as one, so the watch ends there.
  const endWatch = (): Error => {
    note(endWatch);
    for (const key of TELLING) {
      const isWatched = Object.getOwnPropertyDescriptor(error, key)?.get !== undefined;
      if (isWatched) Reflect.defineProperty(error, key, { ...plain[key] });
    }
    Reflect.deleteProperty(error, inspect.custom);
    return error;
  };
  Object.defineProperty(error, inspect.custom, { value: endWatch, configurable: true });
}
