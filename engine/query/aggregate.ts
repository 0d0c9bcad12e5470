import type { Json } from '../core/commit.js';
import type { View } from '../core/view.js';
import { dimensionsOf, entities, relations, type GraphRecord } from '../graph/records.js';
import * as check from '../input.js';
import { FILTER_FIELDS, select, TIER_FIELDS, type Filter, type Tiers } from './filter.js';
import { arrange } from './find.js';
import { compare, fieldOf } from './values.js';

/** One figure over the entities that pass the filter, or one for each value of `groupBy`. */
export interface AggregateQuery extends Filter {
  op: 'count' | 'sum' | 'avg' | 'min' | 'max';
  /** Needed by all but `count`. Values that are not numbers are passed over. */
  field?: string;
  groupBy?: string;
}

/** One figure of an aggregate. */
export interface AggregateRow {
  /** Absent without `groupBy`, and for the entities that lack that field. */
  group?: Json;
  /** `null` for the `avg`, `min` or `max` of no numbers. */
  value: number | null;
}

/** The size of a view. */
export interface Stats {
  generation: number;
  entities: number;
  relations: number;
  entitiesByType: Record<string, number>;
  relationsByType: Record<string, number>;
  /** The entities that have a vector. */
  vectors: number;
  /** The length of every vector, or `null` if there has been none. */
  dimensions: number | null;
}

const sum = (numbers: number[]) => numbers.reduce((total, number) => total + number, 0);

const FOLDS = {
  sum,
  avg: (numbers: number[]) => sum(numbers) / numbers.length,
  min: (numbers: number[]) => numbers.reduce((a, b) => Math.min(a, b)),
  max: (numbers: number[]) => numbers.reduce((a, b) => Math.max(a, b)),
};

export function aggregate(view: View, query: AggregateQuery): AggregateRow[] {
  check.fields(query, 'The query', ['op', 'field', 'groupBy', ...FILTER_FIELDS]);
  const op = check.oneOf(query.op, 'op', ['count', 'sum', 'avg', 'min', 'max']);
  const field = op === 'count' ? '' : check.text(query.field, 'field');
  const groupBy = check.optional(query.groupBy, 'groupBy', check.text);
  const fold = (records: GraphRecord[]) => {
    if (op === 'count') return records.length;
    const numbers = records.map((r) => fieldOf(r, field)).filter((v) => typeof v === 'number');
    return numbers.length > 0 || op === 'sum' ? FOLDS[op](numbers) : null;
  };

  // Sorted even when there are no groups: a floating-point sum depends on the order of its terms.
  const sorted = arrange(entities(view), { ...query, orderBy: groupBy });
  if (groupBy === undefined) return [{ value: fold(sorted) }];
  const rows: AggregateRow[] = [];
  for (let start = 0, end = 0; start < sorted.length; start = end) {
    const group = fieldOf(sorted[start]!, groupBy);
    while (end < sorted.length && compare(fieldOf(sorted[end]!, groupBy), group) === 0) end++;
    const value = fold(sorted.slice(start, end));
    rows.push(group === undefined ? { value } : { group, value });
  }
  return rows;
}

export function countOf(records: Iterable<GraphRecord>, filter: Filter): number {
  check.fields(filter, 'The filter', FILTER_FIELDS);
  return select(records, filter).length;
}

export function stats(view: View, generation: number, tiers: Tiers): Stats {
  check.fields(tiers, 'options', TIER_FIELDS);
  const nodes = select(entities(view), tiers);
  const edges = select(relations(view), tiers);
  return {
    generation,
    entities: nodes.length,
    relations: edges.length,
    entitiesByType: countByType(nodes),
    relationsByType: countByType(edges),
    vectors: nodes.filter(({ vector }) => vector).length,
    dimensions: dimensionsOf(view) ?? null,
  };
}

function countByType(records: readonly GraphRecord[]): Record<string, number> {
  const counts = new Map<string, number>();
  for (const { type } of records) counts.set(type, (counts.get(type) ?? 0) + 1);
  return Object.fromEntries([...counts].toSorted(([a], [b]) => compare(a, b)));
}
