import * as check from '../input.js';
import type { Document } from './events.js';
import { byCausalOrder } from './merge.js';
import { VALUE_TYPES, type ValueType } from './values.js';

interface Plan {
  readonly filters: readonly ((document: Document) => boolean)[];
  readonly order: 'key' | 'causalEvent';
  readonly limit: number;
}

/** Builds a query. Each method gives a new builder, and all filters must hold. */
export class QueryBuilder {
  /** Builders come from `query`. `source` gives the documents in order of key. */
  constructor(
    private readonly source: () => Document[],
    private readonly plan: Plan = { filters: [], order: 'key', limit: Infinity },
  ) {}

  filter(test: (document: Document) => boolean): QueryBuilder {
    check.callable(test, 'The filter');
    return this.#with({ filters: [...this.plan.filters, test] });
  }

  keyPrefix(prefix: string): QueryBuilder {
    if (typeof prefix !== 'string') check.refuse('The prefix', 'a string', prefix);
    return this.filter(({ key }) => key.startsWith(prefix));
  }

  typeEquals(wanted: ValueType): QueryBuilder {
    check.oneOf(wanted, 'The type', VALUE_TYPES);
    return this.filter(({ type }) => type === wanted);
  }

  /** By `key` unless told otherwise. */
  orderBy(order: Plan['order']): QueryBuilder {
    return this.#with({ order: check.oneOf(order, 'The order', ['key', 'causalEvent']) });
  }

  limit(count: number): QueryBuilder {
    return this.#with({ limit: check.count(count, 'The limit') });
  }

  execute(): Document[] {
    const { filters, order, limit } = this.plan;
    const found = this.source().filter((document) => filters.every((test) => test(document)));
    return (order === 'key' ? found : found.toSorted(byCausalOrder)).slice(0, limit);
  }

  #with(changes: Partial<Plan>): QueryBuilder {
    return new QueryBuilder(this.source, { ...this.plan, ...changes });
  }
}
