/** What a transaction is made of. */
import type { Json } from '../core/commit.js';
import type { EntityMetadata, RelationMetadata } from './reserved-fields.js';

/** A point in the space that `search` looks through. All in one store have the same length. */
export type Vector = readonly number[] | Float32Array | Float64Array;

interface Attributes {
  subtype?: string;
  /** `internal` keeps the record out of lists and counts that do not ask for it. */
  visibility?: 'public' | 'internal';
  /** From 0 to 1. */
  confidence?: number;
  weight?: number;
  data?: Json;
}

interface Conditional {
  /** Refuses the whole transaction unless the record has this `_rev`. 0 means that it is absent. */
  ifRev?: number;
}

/** Stores an entity. One that has the same id is replaced, and keeps its relations. */
export interface AddParams extends Attributes, Conditional {
  /** Made up if left out. */
  id?: string;
  type: string;
  metadata?: EntityMetadata;
  /** If left out, the store's `embed` makes one from `data`. */
  vector?: Vector;
  service?: string;
  createdBy?: Json;
}

/** Changes the given fields of an entity, which must exist. `metadata` is merged, one level deep. */
export interface UpdateParams extends Attributes, Conditional {
  id: string;
  type?: string;
  metadata?: EntityMetadata;
  vector?: Vector;
}

/** Joins two entities. If they are already joined by this type, that relation is left as it is. */
export interface RelateParams extends Attributes {
  /** Made up if left out. */
  id?: string;
  from: string;
  to: string;
  type: string;
  metadata?: RelationMetadata;
  service?: string;
}

/** Changes the given fields of a relation, which must exist. Its ends and type are fixed. */
export interface UpdateRelationParams extends Attributes, Conditional {
  id: string;
  metadata?: RelationMetadata;
}

/** One step of a transaction. Removing what is not there does nothing. */
export type Operation =
  | ({ op: 'add' } & AddParams)
  | ({ op: 'update' } & UpdateParams)
  | ({ op: 'remove'; id: string } & Conditional)
  | ({ op: 'relate' } & RelateParams)
  | ({ op: 'updateRelation' } & UpdateRelationParams)
  | ({ op: 'unrelate'; id: string } & Conditional);
