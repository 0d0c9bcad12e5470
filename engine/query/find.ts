import { crc32 } from 'node:zlib';
import type { View } from '../core/view.js';
import { GenerationConflictError } from '../errors.js';
import { byId, entities, type Entity, type GraphRecord } from '../graph/records.js';
import * as check from '../input.js';
import { FILTER_FIELDS, select, type Filter } from './filter.js';
import { compare, fieldOf } from './values.js';

/** A filter, an order and a slice of the result. */
export interface FindQuery extends Filter {
  /** A field. Ties, and all records when it is left out, are in order of id. */
  orderBy?: string;
  /** `desc` reverses the order of `orderBy`, or that of the ids if there is no `orderBy`. */
  order?: 'asc' | 'desc';
  /** No limit by default. */
  limit?: number;
  offset?: number;
}

/** A query that is read a page at a time. */
export interface PageQuery extends Omit<FindQuery, 'offset'> {
  limit: number;
  /** From the page before, of the same query at the same generation. */
  cursor?: string;
}

/** Some entities, and where to carry on. */
export interface Page {
  entities: Entity[];
  /** Absent on the last page. */
  cursor?: string;
}

const PAGE_FIELDS = [...FILTER_FIELDS, 'orderBy', 'order', 'limit'];
export const FIND_FIELDS = [...PAGE_FIELDS, 'offset'];

export function find(view: View, query: FindQuery): Entity[] {
  check.fields(query, 'The query', FIND_FIELDS);
  return arrange(entities(view), query);
}

/** Filters, sorts and slices. */
export function arrange<T extends GraphRecord>(records: Iterable<T>, query: FindQuery): T[] {
  const field = check.optional(query.orderBy, 'orderBy', check.text);
  const sign = check.oneOf(query.order ?? 'asc', 'order', ['asc', 'desc']) === 'asc' ? 1 : -1;
  const offset = check.count(query.offset ?? 0, 'offset');
  const limit = check.optional(query.limit, 'limit', check.count) ?? Infinity;
  return select(records, query)
    .map((record) => ({ record, key: field === undefined ? record.id : fieldOf(record, field) }))
    .toSorted((a, b) => sign * compare(a.key, b.key) || byId(a.record, b.record))
    .slice(offset, offset + limit)
    .map(({ record }) => record);
}

/** A generation never changes and its order is total, so an offset into it is a stable cursor. */
export function findPage(view: View, generation: number, query: PageQuery): Page {
  check.fields(query, 'The query', [...PAGE_FIELDS, 'cursor']);
  const { cursor, limit, ...rest } = query;
  if (check.count(limit, 'limit') === 0) check.refuse('limit', '1 or more', limit);
  const all = arrange(entities(view), rest);
  const asked = PAGE_FIELDS.map((field) => rest[field as keyof typeof rest]);
  const fingerprint = crc32(JSON.stringify(asked));

  let start = 0;
  if (cursor !== undefined) {
    const parts = /^v1\.(\d+)\.(\d+)\.(\d+)$/.exec(check.text(cursor, 'cursor'))?.map(Number);
    if (parts?.[2] !== fingerprint) check.refuse('cursor', 'from a page of this query', cursor);
    if (parts[1] !== generation) throw new GenerationConflictError(parts[1]!, generation);
    start = parts[3]!;
  }
  const end = start + limit;
  const page = { entities: all.slice(start, end) };
  return end < all.length ? { ...page, cursor: `v1.${generation}.${fingerprint}.${end}` } : page;
}
