import { copy } from '../core/commit.js';
import { SpeculativeOverlayError } from '../errors.js';
import { entities, getEntity, getRelation, relations } from '../graph/records.js';
import type { Entity, Relation } from '../graph/records.js';
import { list, refuse } from '../input.js';
import { queryVector, search, type SearchQuery, type SearchResult } from '../vectors/search.js';
import { aggregate, countOf, stats } from './aggregate.js';
import type { AggregateQuery, AggregateRow, Stats } from './aggregate.js';
import type { Filter, Tiers } from './filter.js';
import { find, findPage, type FindQuery, type Page, type PageQuery } from './find.js';
import { related, traverse, type Reached, type RelatedQuery, type TraverseQuery } from './graph.js';
import type { Source } from './source.js';

/**
 * The reads that a store and its views have in common. Each runs in one step against one state, so
 * no commit can come in between. Each gives copies, which the caller is free to change.
 */
export abstract class Reader {
  protected abstract source(): Source;

  /** The entity with this id, whatever its visibility, or `null`. */
  async get(id: string): Promise<Entity | null> {
    return copy(getEntity(this.source().view, idOf(id)) ?? null);
  }

  /** The relation with this id, whatever its visibility, or `null`. */
  async getRelation(id: string): Promise<Relation | null> {
    return copy(getRelation(this.source().view, idOf(id)) ?? null);
  }

  /** What `get` gives for each id, all from one generation. */
  async batchGet(ids: readonly string[]): Promise<(Entity | null)[]> {
    return Promise.all(list(ids, 'ids').map((id) => this.get(id as string)));
  }

  /** What `getRelation` gives for each id, all from one generation. */
  async batchGetRelations(ids: readonly string[]): Promise<(Relation | null)[]> {
    return Promise.all(list(ids, 'ids').map((id) => this.getRelation(id as string)));
  }

  /** The entities that match, in a total order. */
  async find(query: FindQuery = {}): Promise<Entity[]> {
    return copy(find(this.source().view, query));
  }

  /** `find`, a page at a time. A cursor belongs to one generation, so page through a view. */
  async findPage(query: PageQuery): Promise<Page> {
    return copy(findPage(this.#committed('findPage'), query));
  }

  /** The relations that match. An id alone is short for `{ from: id }`. */
  async related(query: RelatedQuery | string = {}): Promise<Relation[]> {
    return copy(related(this.source().view, typeof query === 'string' ? { from: query } : query));
  }

  /** The entities that can be reached from `start`, nearest first and then in order of id. */
  async traverse(query: TraverseQuery): Promise<Reached[]> {
    return copy(traverse(this.#committed('traverse').view, query));
  }

  /** One row, or with `groupBy` a row for each group, in order. */
  async aggregate(query: AggregateQuery): Promise<AggregateRow[]> {
    return copy(aggregate(this.#committed('aggregate').view, query));
  }

  /** Nearest neighbours by cosine similarity. */
  async search(query: SearchQuery): Promise<SearchResult> {
    const target = await queryVector(query, this.#committed('search').environment.embed);
    // The source is taken anew: while the embedder ran, an unpinned state may have been compacted.
    return copy(search(this.source(), target, query));
  }

  /** The number of entities that pass the filter. */
  async getNounCount(filter: Filter = {}): Promise<number> {
    return countOf(entities(this.source().view), filter);
  }

  /** The number of relations that pass the filter. */
  async getVerbCount(filter: Filter = {}): Promise<number> {
    return countOf(relations(this.source().view), filter);
  }

  /** Counts by type. They are taken from the records each time, so they cannot drift. */
  async stats(tiers: Tiers = {}): Promise<Stats> {
    const { view, generation } = this.source();
    return stats(view, generation, tiers);
  }

  #committed(method: string): Source {
    const source = this.source();
    if (source.speculative) throw new SpeculativeOverlayError(method);
    return source;
  }
}

function idOf(id: unknown): string {
  return typeof id === 'string' ? id : refuse('id', 'a string', id);
}
