import { crc32 } from 'node:zlib';
import { keysUnder, valuesOf, type View } from '../core/view.js';
import { GenerationConflictError } from '../errors.js';
import { byId, ENTITY, type Entity, type GraphRecord } from '../graph/records.js';
import * as check from '../input.js';
import { compileFilter, FILTER_FIELDS, select, type Filter } from './filter.js';
import type { Source } from './source.js';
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
  return list(view, ENTITY, query);
}

/**
 * The records under a prefix that a query picks. In order of id they come sorted, so it reads only
 * as far as it must, and can start `after` an id.
 */
export function list<T extends GraphRecord>(
  view: View,
  prefix: string,
  query: FindQuery,
  after?: string,
): T[] {
  const { descending, offset, limit } = parseSlice(query);
  const records = valuesOf<T>(view, keysUnder(view, prefix, { descending, after }));
  if (query.orderBy !== undefined) return arrange(records, query);
  const [passes, found] = [compileFilter(query), [] as T[]];
  for (const record of records) {
    if (passes(record) && found.push(record) >= offset + limit) break;
  }
  return found.slice(offset, offset + limit);
}

/** Filters, sorts and slices. */
export function arrange<T extends GraphRecord>(records: Iterable<T>, query: FindQuery): T[] {
  const field = check.optional(query.orderBy, 'orderBy', check.text);
  const { descending, offset, limit } = parseSlice(query);
  const sign = descending ? -1 : 1;
  return select(records, query)
    .map((record) => ({ record, key: field === undefined ? record.id : fieldOf(record, field) }))
    .toSorted((a, b) => sign * compare(a.key, b.key) || byId(a.record, b.record))
    .slice(offset, offset + limit)
    .map(({ record }) => record);
}

function parseSlice(query: FindQuery): { descending: boolean; offset: number; limit: number } {
  return {
    descending: check.oneOf(query.order ?? 'asc', 'order', ['asc', 'desc']) === 'desc',
    offset: check.count(query.offset ?? 0, 'offset'),
    limit: check.optional(query.limit, 'limit', check.count) ?? Infinity,
  };
}

/**
 * A generation never changes and its order is total, so a place in it is a stable cursor. In order
 * of id a page starts after the last id. In any other, all is sorted once and kept for the next page.
 */
export function findPage(source: Source, query: PageQuery): Page {
  check.fields(query, 'The query', [...PAGE_FIELDS, 'cursor']);
  const { view, generation } = source;
  const { cursor, limit, ...rest } = query;
  if (check.count(limit, 'limit') === 0) check.refuse('limit', '1 or more', limit);
  // Checks the filter, before anything that is no JSON is spelled out.
  compileFilter(rest);
  const asked = JSON.stringify(PAGE_FIELDS.map((field) => rest[field as keyof typeof rest]));
  const fingerprint = crc32(asked);
  const { start, after } = parseCursor(cursor, generation, fingerprint);

  // One more than the page, to tell whether it is the last.
  let found: Entity[];
  if (rest.orderBy === undefined) {
    found = list(
      view,
      ENTITY,
      { ...rest, offset: after ? 0 : start, limit: Math.min(limit, check.LIMITS.keys) + 1 },
      after,
    );
  } else {
    if (source.paged?.query !== asked) source.paged = { query: asked, entities: find(view, rest) };
    found = source.paged.entities.slice(start, start + limit + 1);
  }
  if (found.length <= limit) return { entities: found };
  const last = Buffer.from(found.at(-2)!.id, 'utf16le').toString('base64url');
  return {
    entities: found.slice(0, -1),
    cursor: `v1.${generation}.${fingerprint}.${start + limit}.${last}.end`,
  };
}

/** The cursors of release 0.1.0 have no id. An id that was cut short would name another place, hence `.end`. */
function parseCursor(
  cursor: string | undefined,
  generation: number,
  fingerprint: number,
): { start: number; after?: string | undefined } {
  if (cursor === undefined) return { start: 0 };
  const [, made, of, start, id] =
    /^v1\.(\d+)\.(\d+)\.(\d+)(?:\.([\w-]+)\.end)?$/.exec(check.text(cursor, 'cursor')) ?? [];
  if (Number(of) !== fingerprint) check.refuse('cursor', 'from a page of this query', cursor);
  if (Number(made) !== generation) throw new GenerationConflictError(Number(made), generation);
  return { start: Number(start), after: id && Buffer.from(id, 'base64url').toString('utf16le') };
}
