/** The oracle for filters and orders, written from the manual and with no thought of speed. */
import type { Entity, Relation } from '../../../engine/index.js';
import { same } from '../../../sim/base/difference.js';
import type { Filter, Slice } from './queries.js';

export type Row = Entity | Relation;

const KINDS = ['undefined', 'null', 'boolean', 'number', 'string', 'array', 'object'];

export function valueIn(row: Row, field: string): unknown {
  if (field === ('from' in row ? 'verb' : 'noun')) return row.type;
  if (field === 'visibility') return row.visibility ?? 'public';
  const isReserved = field === 'subtype' || field === 'confidence' || field === '_rev';
  return isReserved ? row[field] : new Map(Object.entries(row.metadata)).get(field);
}

export function passes(row: Row, filter: Filter): boolean {
  const { type = row.type, subtype = row.subtype, where = {} }: Record<string, unknown> = filter;
  if (row.visibility === 'internal' && !filter.includeInternal) return false;
  if (row.visibility === 'system' && !filter.includeSystem) return false;
  return (
    [type].flat().includes(row.type) && [subtype].flat().includes(row.subtype) && meets(row, where)
  );
}

export function tiersOf({ includeInternal, includeSystem }: Filter): Filter {
  return { includeInternal, includeSystem };
}

function meets(row: Row, where: unknown): boolean {
  return Object.entries(where as object).every(([field, test]) => {
    if (field === 'not') return !meets(row, test);
    if (field === 'allOf') return test.every((part: unknown) => meets(row, part));
    if (field === 'anyOf') return test.some((part: unknown) => meets(row, part));
    const tests = Object.entries(kindOf(test) === 'object' ? test : { eq: test });
    return tests.every(([operator, operand]) => holds(valueIn(row, field), operator, operand));
  });
}

function holds(value: unknown, operator: string, operand: unknown): boolean {
  const items = Array.isArray(operand) ? operand : [];
  const areTexts = typeof value === 'string' && typeof operand === 'string';
  switch (operator) {
    case 'eq':
      return same(value, operand);
    case 'ne':
      return !same(value, operand);
    case 'in':
      return items.some((item) => same(value, item));
    case 'between':
      return holds(value, 'gte', items[0]) && holds(value, 'lte', items[1]);
    case 'contains':
      return Array.isArray(value)
        ? holds(operand, 'in', value)
        : areTexts && value.includes(operand);
    case 'exists':
      return operand === (value !== undefined);
    case 'startsWith':
      return areTexts && value.indexOf(operand) === 0;
    default: {
      const signs = { gt: [1], gte: [0, 1], lt: [-1], lte: [-1, 0] }[operator]!;
      return kindOf(value) === kindOf(operand) && signs.includes(order(value, operand));
    }
  }
}

/** -1, 0 or 1. */
export function order(a: unknown, b: unknown): number {
  if (same(a, b)) return 0;
  if (kindOf(a) !== kindOf(b))
    return Math.sign(KINDS.indexOf(kindOf(a)) - KINDS.indexOf(kindOf(b)));
  if (typeof a !== 'object') return (a as string) < (b as string) ? -1 : 1;
  const [left = [], right = []] = [a, b].map((one) =>
    Array.isArray(one) ? one : Object.entries(one as object).toSorted(([x], [y]) => order(x, y)),
  );
  return order(left[0], right[0]) || order(left.slice(1), right.slice(1));
}

/** `rows` are in order of id, and the sort is stable. */
export function sliced<T extends Row>(rows: readonly T[], slice: Slice = {}): T[] {
  const { orderBy, offset = 0, limit = Infinity } = slice;
  const keyOf = (row: Row): unknown => (orderBy ? valueIn(row, orderBy) : row.id);
  const sign = slice.order === 'desc' ? -1 : 1;
  return rows
    .toSorted((a, b) => sign * order(keyOf(a), keyOf(b)))
    .slice(offset)
    .slice(0, limit);
}

function kindOf(value: unknown): string {
  return value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value;
}
