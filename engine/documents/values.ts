/** The nine kinds of value, and their one canonical form as JSON, which is what is stored and hashed. */
import { createHash } from 'node:crypto';
import type { Json } from '../core/commit.js';
import * as check from '../input.js';

/** Points at other content by its hash. */
export class Ref {
  constructor(readonly hash: string) {
    if (!/^[0-9a-f]{64}$/.test(check.text(hash, 'The hash')))
      check.refuse('The hash', '64 hex digits', hash);
  }
}

/** A `bigint` is a signed 64-bit integer, and a `number` any float. */
export type DocumentValue =
  | string
  | Uint8Array
  | bigint
  | number
  | boolean
  | null
  | Ref
  | readonly DocumentValue[]
  | { readonly [field: string]: DocumentValue };

export const VALUE_TYPES = [
  'string',
  'bytes',
  'integer',
  'float',
  'bool',
  'map',
  'vec',
  'null',
  'ref',
] as const;
export type ValueType = (typeof VALUE_TYPES)[number];

export type Encoded = readonly [type: ValueType, content: Json];

export function encode(value: unknown, intake = new check.Intake(), depth = 0): Encoded {
  intake.charge(8 + (typeof value === 'string' || value instanceof Uint8Array ? value.length : 0));
  if (value === null) return ['null', null];
  if (typeof value === 'string') return ['string', value];
  if (typeof value === 'boolean') return ['bool', value];
  // As text, since JSON has no NaN, no infinity, no -0 and no integer above 2^53.
  if (typeof value === 'number') return ['float', Object.is(value, -0) ? '-0' : String(value)];
  if (typeof value === 'bigint') {
    return BigInt.asIntN(64, value) === value
      ? ['integer', String(value)]
      : check.refuse('An integer', 'within 64 bits', String(value));
  }
  if (value instanceof Uint8Array) return ['bytes', Buffer.from(value).toString('base64')];
  if (value instanceof Ref) return ['ref', value.hash];
  if (depth === check.LIMITS.depth)
    check.refuse('A value', `at most ${depth} levels deep, and not circular`, value);
  const inner = (item: unknown): Encoded => encode(item, intake, depth + 1);
  if (Array.isArray(value)) return ['vec', Array.from(value, inner)];
  if (!check.isPlainObject(value))
    check.refuse('A value', `one of the types ${VALUE_TYPES.join(', ')}`, value);
  const fields = Object.keys(value).toSorted();
  intake.charge(fields.join('').length);
  return ['map', fields.map((field) => [field, inner(value[field])])];
}

export function decode([type, content]: Encoded): DocumentValue {
  switch (type) {
    case 'float':
      return Number(content);
    case 'integer':
      return BigInt(content as string);
    case 'bytes':
      return Uint8Array.from(Buffer.from(content as string, 'base64'));
    case 'ref':
      return new Ref(content as string);
    case 'vec':
      return (content as Encoded[]).map(decode);
    case 'map':
      return Object.fromEntries(
        (content as [string, Encoded][]).map(([field, item]) => [field, decode(item)]),
      );
    default:
      return content as string | boolean | null;
  }
}

export function hashOf(canonical: unknown): string {
  return createHash('sha256').update(JSON.stringify(canonical)).digest('hex');
}

/** The hash that a document with this value has. */
export function contentHash(value: DocumentValue): string {
  return hashOf(encode(value));
}
