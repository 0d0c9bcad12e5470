/**
 * Structured data as JSON that a person can read, for failure files and for real processes. What
 * JSON lacks becomes `{ "$": type, "of": contents }`. What would not come back the same is refused.
 */
import { isPlain } from './difference.js';

export type Saved = null | boolean | number | string | Saved[] | { [field: string]: Saved };

/** Says what a value holds that is no data, as in "a function at .callback". */
export class UnsavableError extends TypeError {}

const BYTES = {
  Uint8Array, Uint8ClampedArray, Int8Array, Uint16Array, Int16Array, Uint32Array, Int32Array,
  Float32Array, Float64Array, BigUint64Array, BigInt64Array,
}; // prettier-ignore

export function save(value: unknown, at = '', within: readonly unknown[] = []): Saved {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (value === undefined) return { $: 'undefined' };
  if (typeof value === 'bigint') return { $: 'bigint', of: String(value) };
  if (typeof value === 'number') {
    if (Object.is(value, -0)) return { $: 'number', of: '-0' };
    return Number.isFinite(value) ? value : { $: 'number', of: String(value) };
  }
  const refuse = (what: string): UnsavableError => new UnsavableError(what + (at && ` at ${at}`));
  if (typeof value !== 'object') throw refuse(`a ${typeof value}`);
  if (within.includes(value)) throw refuse('a circular reference');
  const inner = [...within, value];
  const items = (list: Iterable<unknown>): Saved[] =>
    Array.from(list, (item, i) => save(item, `${at}[${i}]`, inner));

  if (isPlain(value)) {
    const fields = Object.entries(value).map(([name, item]) => [
      name,
      save(item, `${at}.${name}`, inner),
    ]);
    return '$' in value ? { $: 'Object', of: fields } : Object.fromEntries(fields);
  }
  const type = value.constructor?.name;
  if (type === 'Array') return items(value as unknown[]);
  if (type === 'Map' || type === 'Set') return { $: type, of: items(value as Set<unknown>) };
  if (type === 'Date') return { $: type, of: (value as Date).toJSON() };
  if (ArrayBuffer.isView(value) && (type === 'Buffer' || type in BYTES)) {
    const bytes = Buffer.from(value.buffer, value.byteOffset, value.byteLength);
    return { $: type, of: bytes.toString('base64') };
  }
  throw refuse(`an instance of ${type || 'a class'}`);
}

/** Gives a new copy each time. Throws if `saved` did not come from {@link save}. */
export function load(saved: Saved): unknown {
  if (typeof saved !== 'object' || saved === null) return saved;
  if (Array.isArray(saved)) return saved.map(load);
  const fields = (entries: [string, Saved][]): unknown =>
    Object.fromEntries(entries.map(([name, item]) => [name, load(item)]));
  if (!('$' in saved)) return fields(Object.entries(saved));

  const { $: type, of = null } = saved;
  if (type === 'undefined') return undefined;
  if (type === 'bigint') return BigInt(of as string);
  if (type === 'number') return Number(of);
  if (type === 'Object') return fields(of as [string, Saved][]);
  if (type === 'Map') return new Map(load(of) as [unknown, unknown][]);
  if (type === 'Set') return new Set(load(of) as unknown[]);
  if (type === 'Date') return new Date((of as string | null) ?? Number.NaN);
  if (type !== 'Buffer' && !Object.hasOwn(BYTES, String(type))) {
    throw new TypeError(`there is no type ${JSON.stringify(type)}`);
  }
  const { buffer } = Uint8Array.from(Buffer.from(of as string, 'base64'));
  return type === 'Buffer' ? Buffer.from(buffer) : new BYTES[type as keyof typeof BYTES](buffer);
}
