/** How queries find a field in a record, and how they compare what they find. */
import type { Json, JsonObject } from '../core/commit.js';
import type { GraphRecord } from '../graph/records.js';
import { RESERVED_ENTITY_FIELDS, RESERVED_RELATION_FIELDS } from '../graph/reserved-fields.js';

/** `undefined` stands for a field that is not there. */
export type Value = Json | undefined;

/** A reserved name is read from the record itself, and any other from its `metadata`. */
export function fieldOf(record: GraphRecord, field: string): Value {
  const reserved: readonly string[] =
    'from' in record ? RESERVED_RELATION_FIELDS : RESERVED_ENTITY_FIELDS;
  if (!reserved.includes(field)) {
    return Object.hasOwn(record.metadata, field) ? record.metadata[field] : undefined;
  }
  if (field === 'noun' || field === 'verb') return record.type;
  if (field === 'visibility') return record.visibility ?? 'public';
  return record[field as keyof GraphRecord];
}

/** A total order: absent, `null`, booleans, numbers, strings, arrays, objects. */
export function compare(a: Value, b: Value): number {
  if (a === b) return 0;
  if (rank(a) !== rank(b)) return rank(a) - rank(b);
  if (typeof a !== 'object') return a! < b! ? -1 : 1;
  const [left, right] = [items(a!), items(b as JsonObject)];
  for (let index = 0; index < left.length || index < right.length; index++) {
    const order = compare(left[index], right[index]);
    if (order !== 0) return order;
  }
  return 0;
}

function rank(value: Value): number {
  if (value === undefined) return 0;
  if (value === null) return 1;
  if (typeof value === 'object') return Array.isArray(value) ? 5 : 6;
  return typeof value === 'boolean' ? 2 : typeof value === 'number' ? 3 : 4;
}

/** An object counts as its sorted entries, so the order in which it was written does not matter. */
function items(value: readonly Json[] | JsonObject): readonly Json[] {
  if (Array.isArray(value)) return value;
  return Object.entries(value).toSorted(([a], [b]) => compare(a, b));
}
