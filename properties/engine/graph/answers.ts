/** The oracle for queries: the plainest way to each answer. It covers what the workloads ask. */
import type { Db, Entity, Relation, Store } from '../../../engine/index.js';
import type { State } from './state.js';
import type { Filter, Query } from './workload.js';

type Row = Entity | Relation;

/** Asks a store or a view, and gives the answer in the form of {@link answer}. */
export async function ask(reader: Store | Db, query: Query): Promise<unknown> {
  const { filter } = query;
  switch (query.read) {
    case 'find':
      return reader.find({ ...filter, ...query.slice });
    case 'pages': {
      const pages = [await reader.findPage({ ...filter, limit: 2 })];
      for (let cursor; (cursor = pages.at(-1)!.cursor);)
        pages.push(await reader.findPage({ ...filter, limit: 2, cursor }));
      return pages.flatMap(({ entities }) => entities);
    }
    case 'related':
      return reader.related({ ...filter, from: query.from });
    case 'traverse':
      return (await reader.traverse({ ...tiersOf(filter), start: query.from, depth: 2 })).map(
        ({ entity, depth }) => `${entity.id}@${depth}`,
      );
    case 'sum':
      return reader.aggregate({ ...filter, op: 'sum', field: 'n', groupBy: 'noun' });
    case 'counts':
      return [
        await reader.getNounCount(filter),
        await reader.getVerbCount(filter),
        (await reader.stats(tiersOf(filter))).entities,
      ];
    case 'search': {
      const { hits } = await reader.search({ ...filter, vector: query.vector, limit: 1 });
      // Of two that are equally near, an index may give either.
      return hits.map(({ entity }) => nearness(entity, query.vector));
    }
  }
}

export function answer(state: State, query: Query): unknown {
  const { filter } = query;
  const entities = state.entities.filter((row) => passes(row, filter));
  const relations = state.relations.filter((row) => passes(row, filter));
  const shown = (row: Row): boolean => passes(row, tiersOf(filter));
  switch (query.read) {
    case 'find': {
      const { order, offset, limit } = query.slice;
      const rank = (row: Row): number => (order === 'asc' ? 1 : -1) * (numberIn(row) ?? -1);
      return entities.toSorted((a, b) => rank(a) - rank(b)).slice(offset, offset + limit);
    }
    case 'pages':
      return entities;
    case 'related':
      return relations.filter(({ from }) => from === query.from);
    case 'traverse': {
      const beyond = (ids: string[]): string[] =>
        state.entities
          .filter((entity) => shown(entity) && entity.id !== query.from && !ids.includes(entity.id))
          .filter(({ id }) =>
            state.relations.some((r) => shown(r) && r.to === id && ids.includes(r.from)),
          )
          .map(({ id }) => id);
      const near = beyond([query.from]);
      return [...near.map((id) => `${id}@1`), ...beyond(near).map((id) => `${id}@2`)];
    }
    case 'sum': {
      const sumOf = (group: string): number =>
        entities.reduce((sum, row) => sum + (row.type === group ? (numberIn(row) ?? 0) : 0), 0);
      const groups = [...new Set(entities.map(({ type }) => type))].toSorted();
      return groups.map((group) => ({ group, value: sumOf(group) }));
    }
    case 'counts':
      return [entities.length, relations.length, state.entities.filter(shown).length];
    case 'search':
      return entities
        .flatMap((entity) => (entity.vector ? [nearness(entity, query.vector)] : []))
        .toSorted((a, b) => b - a)
        .slice(0, 1);
  }
}

/** The one field of metadata that queries filter, sort and sum by. */
function numberIn({ metadata }: Row): number | undefined {
  return metadata['n'] as number | undefined;
}

function tiersOf({ includeInternal, includeSystem }: Filter): Filter {
  return { includeInternal, includeSystem };
}

function passes(row: Row, { includeInternal, includeSystem, type, where }: Filter): boolean {
  if (row.visibility === 'internal' && !includeInternal) return false;
  if (row.visibility === 'system' && !includeSystem) return false;
  if (type !== undefined && row.type !== type) return false;
  const n = numberIn(row);
  if (where === undefined) return true;
  if ('not' in where) return n !== where.not.n;
  return typeof where.n === 'number' ? n === where.n : n !== undefined && n >= where.n.gte;
}

/** The cosine of the two vectors, times the length of the query, in millionths. */
function nearness({ vector }: Entity, [x, y]: readonly [number, number]): number {
  const [a, b] = vector as [number, number];
  return Math.round((1e6 * (a * x + b * y)) / Math.hypot(a, b)) + 0;
}
