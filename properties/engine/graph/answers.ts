/** The oracle for queries: the plainest way to each answer. */
import type { Db, Entity, Filter, FindQuery, SearchResult, Store } from '../../../engine/index.js';
import { same } from '../../../sim/base/difference.js';
import { spoiled } from '../engine.js';
import { order, passes, type Row, sliced, tiersOf, valueIn } from './filters.js';
import type { Query, QueryOf } from './queries.js';
import { dimensionsIn, type State } from './state.js';

const SUM = { op: 'sum', field: 'n', groupBy: 'noun' } as const;
/** More pages than any state has records, so that a cursor that goes nowhere is a wrong answer. */
const MAX_PAGES = 20;

/** How a store searches where more vectors pass the filter than are wanted. */
export type Searching = SearchResult['method'];

/** Asks a store or a view, and gives the answer in the form of {@link answer}. */
export async function ask(reader: Store | Db, query: Query): Promise<unknown> {
  const { read: _read, filter: given, ...rest } = query;
  const filter = given as Filter;
  // A field that is `undefined` is as good as none, which the schema's types cannot say.
  const all = { ...filter, ...rest } as never;
  switch (query.read) {
    case 'find':
      return spoiled(await reader.find({ ...filter, ...(query.slice as FindQuery) }));
    case 'pages': {
      const asked = { limit: 2, ...(all as object) };
      const pages = [await reader.findPage(asked)];
      for (let cursor; (cursor = pages.at(-1)!.cursor) && pages.length < MAX_PAGES;)
        pages.push(await reader.findPage({ ...asked, cursor }));
      return spoiled(pages.map(({ entities }) => entities));
    }
    case 'related': {
      const { from, to, slice } = query;
      return spoiled(await reader.related({ ...filter, from, to, ...slice }));
    }
    case 'traverse': {
      const { from: start, direction, depth, limit } = query;
      return spoiled(await reader.traverse({ ...filter, start, direction, depth, limit }));
    }
    case 'sum':
      return reader.aggregate({ ...filter, ...SUM });
    case 'aggregate':
      return spoiled(await reader.aggregate(all));
    case 'counts': {
      const { generation, ...stats } = await reader.stats(tiersOf(given));
      const own = typeof reader.generation === 'number' ? reader.generation : reader.generation();
      const counts = [await reader.getNounCount(filter), await reader.getVerbCount(filter)];
      const types = [stats.entitiesByType, stats.relationsByType].map(Object.keys);
      return { counts, stats, types, isOwnGeneration: generation === own };
    }
    case 'search': {
      const { method, hits } = spoiled(await reader.search({ limit: 1, ...(all as object) }));
      const records = await reader.batchGet(hits.map(({ entity }) => entity.id));
      return {
        method,
        scores: hits.map(({ score }) => rounded(score)),
        nearness: hits.map(({ entity }) => nearness(entity, query.vector)),
        // Of two that are equally near, an index may give either.
        ids: method === 'exact' ? hits.map(({ entity }) => entity.id) : undefined,
        areVisible: hits.every(
          ({ entity }, n) => same(entity, records[n]) && passes(entity, given),
        ),
      };
    }
    case 'get':
      return spoiled([
        await reader.batchGet([query.id, 'none']),
        await reader.batchGetRelations(['r1', query.id, 'r2']),
        await reader.related(query.id),
      ]);
  }
}

export function answer(state: State, query: Query, searching?: Searching): unknown {
  const { filter } = query;
  const entities = state.entities.filter((row) => passes(row, filter));
  const relations = state.relations.filter((row) => passes(row, filter));
  switch (query.read) {
    case 'find':
      return sliced(entities, query.slice);
    case 'pages': {
      const { limit = 2, ...by } = query;
      const [rest, pages] = [sliced(entities, by), [] as Entity[][]];
      do pages.push(rest.splice(0, limit));
      while (rest.length > 0);
      return pages;
    }
    case 'related': {
      const { from, to, slice } = query;
      return sliced(
        relations.filter((r) => (!from || r.from === from) && (!to || r.to === to)),
        slice,
      );
    }
    case 'traverse':
      return walk({ ...state, relations }, query);
    case 'sum':
    case 'aggregate':
      return aggregated(entities, query.read === 'sum' ? SUM : query);
    case 'counts':
      return {
        counts: [entities.length, relations.length],
        ...statsOf(state, query),
        isOwnGeneration: true,
      };
    case 'search':
      return searched(entities, query, searching);
    case 'get': {
      const byId = (rows: readonly Row[]) => (id: string) =>
        rows.find((row) => row.id === id) ?? null;
      return [
        [query.id, 'none'].map(byId(state.entities)),
        ['r1', query.id, 'r2'].map(byId(state.relations)),
        state.relations.filter((row) => row.from === query.id && passes(row, {})),
      ];
    }
  }
}

function walk({ entities, relations }: State, query: QueryOf<'traverse'>): unknown[] {
  const { direction = 'out', depth: most = 1, limit, filter } = query;
  const joins = (a: string, b: string): boolean =>
    relations.some(({ from, to }) => from === a && to === b);
  const leads = (a: string, b: string): boolean =>
    (direction !== 'in' && joins(a, b)) || (direction !== 'out' && joins(b, a));
  const [seen, reached] = [[query.from], [] as unknown[]];
  for (let depth = 1; depth <= most; depth++) {
    const level = entities
      .filter((entity) => passes(entity, tiersOf(filter)) && !seen.includes(entity.id))
      .filter(({ id }) => seen.some((other) => leads(other, id)));
    seen.push(...level.map(({ id }) => id));
    reached.push(...level.map((entity) => ({ entity, depth })));
  }
  return reached.slice(0, limit);
}

function aggregated(
  rows: Row[],
  { op, field, groupBy }: Pick<QueryOf<'aggregate'>, 'op' | 'field' | 'groupBy'>,
): unknown[] {
  const figure = (some: Row[]): number | null => {
    const numbers = some.map((row) => valueIn(row, field)).filter((one) => typeof one === 'number');
    const sum = numbers.reduce((a, b) => a + b, 0);
    if (op === 'count' || op === 'sum') return op === 'count' ? some.length : sum;
    if (numbers.length === 0) return null;
    return op === 'avg' ? sum / numbers.length : Math[op](...numbers);
  };
  if (!groupBy) return [{ value: figure(rows) }];
  const all = rows.map((row) => ({ group: valueIn(row, groupBy) }));
  return all
    .filter((one, n) => all.findIndex((other) => same(one, other)) === n)
    .toSorted((a, b) => order(a.group, b.group))
    .map(({ group }) => ({
      group,
      value: figure(rows.filter((row) => same(valueIn(row, groupBy), group))),
    }));
}

function statsOf(state: State, { filter }: Query): object {
  const entities = state.entities.filter((row) => passes(row, tiersOf(filter)));
  const relations = state.relations.filter((row) => passes(row, tiersOf(filter)));
  const typesOf = (rows: Row[]): string[] => [...new Set(rows.map(({ type }) => type))].toSorted();
  const byType = (rows: Row[]): object =>
    Object.fromEntries(
      typesOf(rows).map((one) => [one, rows.filter(({ type }) => type === one).length]),
    );
  const stats = {
    entities: entities.length,
    relations: relations.length,
    entitiesByType: byType(entities),
    relationsByType: byType(relations),
    vectors: entities.filter(({ vector }) => vector).length,
    dimensions: dimensionsIn(state.entities) ?? null,
  };
  return { stats, types: [typesOf(entities), typesOf(relations)] };
}

function searched(entities: Entity[], query: QueryOf<'search'>, searching?: Searching): object {
  const { offset = 0, limit = 1, exact, vector } = query;
  const all = entities.filter((entity) => entity.vector);
  const hits = all
    .toSorted((a, b) => nearness(b, vector) - nearness(a, vector))
    .slice(offset, offset + limit);
  const isIndexed = searching && !exact && offset + limit > 0 && all.length > offset + limit;
  const method = isIndexed ? searching : 'exact';
  const scores = hits.map((entity) => nearness(entity, vector));
  const ids = method === 'exact' ? hits.map(({ id }) => id) : undefined;
  return { method, scores, nearness: scores, ids, areVisible: true };
}

function nearness({ vector = [] }: Entity, target: readonly number[]): number {
  const dot = vector.reduce((sum, x, n) => sum + x * target[n]!, 0);
  return rounded(dot / Math.hypot(...vector) / Math.hypot(...target));
}

/** In millionths. */
function rounded(cosine: number): number {
  return Math.round(1e6 * cosine) + 0;
}
