/** The reference engine: generational MVCC over entities and relations. */
export { load, open, type OpenOptions } from './open.js';
export type { Compaction, LogEntry, Retention, Store, TransactOptions } from './store.js';
export type { Changed, Db, Receipt } from './db.js';
export type { Embed, EnvironmentOptions } from './environment.js';
export type { Json, JsonObject } from './core/commit.js';
export type { ProtocolName } from './protocols/open-directory.js';
export type * from './graph/operations.js';
export type { Entity, Relation, Visibility } from './graph/records.js';
export { RESERVED_ENTITY_FIELDS, RESERVED_RELATION_FIELDS } from './graph/reserved-fields.js';
export type { EntityMetadata, RelationMetadata } from './graph/reserved-fields.js';
export { LIMITS } from './input.js';
export * from './errors.js';
