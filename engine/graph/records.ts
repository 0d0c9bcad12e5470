/** Entities and relations, and where they sit among the keys of the core. */
import type { Json, JsonObject } from '../core/commit.js';
import { keysUnder, membersOf, valuesOf, type Grouping, type View } from '../core/view.js';

/** Which reads list a record. Only the engine makes `system` records. */
export type Visibility = 'public' | 'internal' | 'system';

/** What entities and relations have in common. */
export interface GraphRecord {
  id: string;
  type: string;
  subtype?: string;
  /** Absent on public records. */
  visibility?: Exclude<Visibility, 'public'>;
  confidence?: number;
  weight?: number;
  service?: string;
  data?: Json;
  /** The caller's own fields, and never a reserved one. */
  metadata: JsonObject;
  /** The timestamp of the commit that made the record. */
  createdAt: number;
  /** The timestamp of the commit that last wrote it. */
  updatedAt: number;
  /** 1 at first, and higher with each write. An id never has the same one twice, even if it is removed. */
  _rev: number;
}

/** A node of the graph. */
export interface Entity extends GraphRecord {
  createdBy?: Json;
  vector?: number[];
}

/** A directed edge. No two have the same `from`, `to` and `type`. */
export interface Relation extends GraphRecord {
  from: string;
  to: string;
}

export const ENTITY = 'entity/';
export const RELATION = 'relation/';
/** Before the key of a record that was removed. */
export const RETIRED = 'retired/';

/** Ids that start with this belong to the engine. */
export const SYSTEM_PREFIX = 'powercut:';

/** The system entity that holds the size of this store's vectors, once there has been one. */
export const VECTOR_SPACE = `${SYSTEM_PREFIX}vector-space`;

const touching = (id: string) => `touching/${id}`;
const joining = (from: string, to: string) => `joining/${from}/${to}`;

const grouping: Grouping = (key, value) => {
  if (!key.startsWith(RELATION)) return [];
  const { from, to } = value as Relation;
  return [touching(from), touching(to), joining(from, to)];
};

export const GRAPH = { prefixes: [ENTITY, RELATION, RETIRED], grouping };

export function getEntity(view: View, id: string): Entity | undefined {
  return view.get(ENTITY + id) as Entity | undefined;
}

export function getRelation(view: View, id: string): Relation | undefined {
  return view.get(RELATION + id) as Relation | undefined;
}

export function dimensionsOf(view: View): number | undefined {
  return getEntity(view, VECTOR_SPACE)?.data as number | undefined;
}

/** In order of id. */
export function entities(view: View): Iterable<Entity> {
  return valuesOf(view, keysUnder(view, ENTITY));
}

/** In order of id. */
export function relations(view: View): Iterable<Relation> {
  return valuesOf(view, keysUnder(view, RELATION));
}

/** The relations with this entity at either end. */
export function relationsOf(view: View, id: string): Relation[] {
  return [...membersOf<Relation>(view, touching(id))].filter((r) => r.from === id || r.to === id);
}

export function relationsBetween(view: View, from: string, to: string): Relation[] {
  const candidates = [...membersOf<Relation>(view, joining(from, to))];
  return candidates.filter((relation) => relation.from === from && relation.to === to);
}

/** By UTF-16 code unit, which unlike a locale is the same everywhere. */
export function byId(a: { id: string }, b: { id: string }): number {
  return a.id < b.id ? -1 : a.id > b.id ? 1 : 0;
}
