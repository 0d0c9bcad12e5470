import type { View } from '../core/view.js';
import { byId, getEntity, RELATION, relationsOf } from '../graph/records.js';
import type { Entity, Relation } from '../graph/records.js';
import * as check from '../input.js';
import { compileFilter, FILTER_FIELDS, type Filter } from './filter.js';
import { arrange, FIND_FIELDS, list, type FindQuery } from './find.js';

/** Picks relations, by their ends as well as by their fields. */
export interface RelatedQuery extends FindQuery {
  from?: string;
  to?: string;
}

/** A walk from one entity. The filter picks the relations that it may follow. */
export interface TraverseQuery extends Filter {
  start: string;
  /** `out` by default. */
  direction?: 'out' | 'in' | 'both';
  /** The most relations on a path. 1 by default. */
  depth?: number;
  limit?: number;
}

/** An entity that a walk came to, and the length of the shortest path there. */
export interface Reached {
  entity: Entity;
  depth: number;
}

export function related(view: View, query: RelatedQuery): Relation[] {
  check.fields(query, 'The query', ['from', 'to', ...FIND_FIELDS]);
  const from = check.optional(query.from, 'from', check.text);
  const to = check.optional(query.to, 'to', check.text);
  const end = from ?? to;
  if (end === undefined) return list(view, RELATION, query);
  const joins = (r: Relation) => r.from === (from ?? r.from) && r.to === (to ?? r.to);
  return arrange(relationsOf(view, end).filter(joins), query);
}

/** Breadth first. A hidden entity is neither listed nor walked through. */
export function traverse(view: View, query: TraverseQuery): Reached[] {
  check.fields(query, 'The query', ['start', 'direction', 'depth', 'limit', ...FILTER_FIELDS]);
  const direction = check.oneOf(query.direction ?? 'out', 'direction', ['out', 'in', 'both']);
  const maxDepth = check.count(query.depth ?? 1, 'depth');
  const limit = check.optional(query.limit, 'limit', check.count) ?? Infinity;
  const follows = compileFilter(query);
  const { includeInternal, includeSystem } = query;
  const shown = compileFilter({ includeInternal, includeSystem });

  let frontier = [check.text(query.start, 'start')];
  const seen = new Set(frontier);
  const reached: Reached[] = [];
  for (let depth = 1; depth <= maxDepth && frontier.length > 0 && reached.length < limit; depth++) {
    const level: Entity[] = [];
    for (const id of frontier) {
      for (const { from, to } of relationsOf(view, id).filter(follows)) {
        const next = from === id ? to : from;
        if (seen.has(next) || direction === (from === id ? 'in' : 'out')) continue;
        seen.add(next);
        const entity = getEntity(view, next)!;
        if (shown(entity)) level.push(entity);
      }
    }
    for (const entity of level.toSorted(byId)) reached.push({ entity, depth });
    frontier = level.map(({ id }) => id);
  }
  return reached.slice(0, limit);
}
