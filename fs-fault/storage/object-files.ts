/** How objects are kept as the files of one flat directory. */
import { createHash } from 'node:crypto';
import type { PutCondition } from './object-store.js';

const MAX_NAME_LENGTH = 255;
/** Capitals are escaped, since a filesystem may ignore case, and so is a first dot. */
const ESCAPED = /^\.|[^a-z0-9._/-]/g;

export function nameOfKey(key: string): string {
  if (typeof key !== 'string' || key === '') {
    throw new TypeError('The key of an object must be a non-empty string');
  }
  const name = key
    .replaceAll(ESCAPED, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
    .replaceAll('/', '+');
  if (name.length <= MAX_NAME_LENGTH) return name;
  throw new RangeError(
    `The key of an object is too long: its file name would have ${name.length} characters, and ${MAX_NAME_LENGTH} is the limit`,
  );
}

/** The keys with a prefix among these names. A name that no key would have is passed over. */
export function keysAmong(names: Iterable<string>, prefix: string): string[] {
  return [...names]
    .filter((name) => /^(?!\.)(?:[a-z0-9._+-]|%[0-9a-f]{4})+$/.test(name))
    .map((name) =>
      name
        .replaceAll('+', '/')
        .replaceAll(/%(.{4})/g, (_, hex) => String.fromCharCode(parseInt(hex, 16))),
    )
    .filter((key) => key.startsWith(prefix))
    .toSorted();
}

export function etagOf(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('base64url');
}

export function satisfies(current: Uint8Array | undefined, { ifMatch }: PutCondition): boolean {
  return (current ? etagOf(current) : null) === ifMatch;
}
