import type { GraphRecord } from '../graph/records.js';
import * as check from '../input.js';
import { compileWhere, every, type Test, type Where } from './where.js';

/** Which hidden tiers a read takes in. Each has to be asked for by name. */
export interface Tiers {
  includeInternal?: boolean;
  includeSystem?: boolean;
}

/** Picks records. It applies before any limit or offset, so hidden records never shorten a page. */
export interface Filter extends Tiers {
  /** One type, or any of several. */
  type?: string | readonly string[];
  subtype?: string | readonly string[];
  where?: Where;
}

export const TIER_FIELDS = ['includeInternal', 'includeSystem'];
export const FILTER_FIELDS = ['type', 'subtype', 'where', ...TIER_FIELDS];

export function compileFilter(filter: Filter): Test<GraphRecord> {
  const shown = {
    public: true,
    internal: check.flag(filter.includeInternal ?? false, 'includeInternal'),
    system: check.flag(filter.includeSystem ?? false, 'includeSystem'),
  };
  const tests: Test<GraphRecord>[] = [({ visibility }) => shown[visibility ?? 'public']];
  for (const field of ['type', 'subtype'] as const) {
    if (filter[field] === undefined) continue;
    const wanted: unknown[] = [filter[field]].flat().map((name) => check.name(name, field));
    tests.push((record) => wanted.includes(record[field]));
  }
  if (filter.where !== undefined) tests.push(compileWhere(filter.where));
  return every(tests);
}

/** The records that pass, in no set order. */
export function select<T extends GraphRecord>(records: Iterable<T>, filter: Filter): T[] {
  return [...records].filter(compileFilter(filter));
}
