import type { Json } from '../core/commit.js';
import type { Embed } from '../environment.js';
import { InvalidInputError } from '../errors.js';
import type { Vector } from '../graph/operations.js';
import { byId, dimensionsOf, entities, getEntity, type Entity } from '../graph/records.js';
import * as check from '../input.js';
import { compileFilter, FILTER_FIELDS, type Filter } from '../query/filter.js';
import type { Source } from '../query/source.js';
import { ProviderFeed } from './provider.js';

/** The entities nearest to `vector`, or to what `embed` makes of `query`, among those that pass. */
export interface SearchQuery extends Filter {
  vector?: Vector;
  query?: Json;
  /** 10 by default. */
  limit?: number;
  offset?: number;
  /** Compares every vector, however many there are. */
  exact?: boolean;
}

/** What a search found, and how. */
export interface SearchResult {
  /** `hnsw` is the default index, and `provider` that of the `indexProvider` option. Both may miss a neighbour. */
  method: 'exact' | 'hnsw' | 'provider';
  /** Best first, with ties in order of id. `score` is the cosine similarity. */
  hits: { entity: Entity; score: number }[];
}

const SEARCH_FIELDS = ['vector', 'query', 'limit', 'offset', 'exact', ...FILTER_FIELDS];

export async function queryVector(query: SearchQuery, embed: Embed | undefined): Promise<number[]> {
  check.fields(query, 'The query', SEARCH_FIELDS);
  if ((query.vector === undefined) === (query.query === undefined)) {
    throw new InvalidInputError("A search takes either 'vector' or 'query'");
  }
  if (query.query === undefined) return check.vector(query.vector, 'vector');
  if (!embed) throw new InvalidInputError("A search by 'query' needs the 'embed' option");
  const data = new check.Intake().json(query.query, 'query');
  return check.vector(await embed(data), 'the result of embed()');
}

export function search(source: Source, target: number[], query: SearchQuery): SearchResult {
  const { view, generation, indexes } = source;
  const offset = check.count(query.offset ?? 0, 'offset');
  const wanted = offset + check.count(query.limit ?? 10, 'limit');
  const exact = check.flag(query.exact ?? false, 'exact') || wanted === 0;
  const passes = compileFilter(query);
  const eligible = (entity: Entity | undefined): entity is Entity =>
    entity?.vector !== undefined && passes(entity);
  const dimensions = dimensionsOf(view) ?? target.length;
  if (target.length !== dimensions) {
    check.refuse('The length of a vector in this store', `${dimensions}`, target.length);
  }
  const rank = (method: SearchResult['method'], candidates: Entity[]): SearchResult => ({
    method,
    hits: candidates
      .map((entity) => ({ entity, score: cosine(entity.vector!, target) }))
      .toSorted((a, b) => b.score - a.score || byId(a.entity, b.entity))
      .slice(offset, wanted),
  });

  const fewAtMost = Math.max(source.environment.exactSearchLimit, wanted);
  if (!exact && hasMore(entities(view), eligible, fewAtMost)) {
    const isProvided = indexes instanceof ProviderFeed;
    const index = isProvided ? indexes.current() : (source.index ??= indexes.of(view, generation));
    const ids = index.search(generation, [...target], wanted, (id) =>
      eligible(getEntity(view, id)),
    );
    const found = [...new Set(ids)].map((id) => getEntity(view, id)).filter(eligible);
    if (found.length >= wanted) return rank(isProvided ? 'provider' : 'hnsw', found);
  }
  return rank('exact', [...entities(view)].filter(eligible));
}

function hasMore<T>(items: Iterable<T>, test: (item: T) => boolean, count: number): boolean {
  for (const item of items) if (test(item) && --count < 0) return true;
  return false;
}

function cosine(a: readonly number[], b: readonly number[]): number {
  let dot = 0;
  let aa = 0;
  let bb = 0;
  for (let index = 0; index < a.length; index++) {
    dot += a[index]! * b[index]!;
    aa += a[index]! * a[index]!;
    bb += b[index]! * b[index]!;
  }
  return dot / Math.sqrt(aa * bb);
}
